OPENMP: bool
INSTRUCTION_SETS: tuple[str, ...]

def use(name: str) -> None: ...
