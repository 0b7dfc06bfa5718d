OPENMP: bool
INSTRUCTION_SETS: tuple[str, ...]

def use(instruction_set: str) -> None: ...
