"""Picks the inner loops for this CPU when the module loads."""

cdef const Loops *chosen

OPENMP = bool(HAS_OPENMP)
INSTRUCTION_SETS = tuple(
    [name for name in ("avx512", "avx2", "baseline") if loops_for(name.encode()) != NULL]
)


cdef const Loops *loops() noexcept nogil:
    return chosen


def use(str name):
    """Switch to one of INSTRUCTION_SETS, to test or time it."""
    global chosen
    if name not in INSTRUCTION_SETS:
        raise ValueError(f"{name!r} is not among {INSTRUCTION_SETS}")
    chosen = loops_for(name.encode())


use(INSTRUCTION_SETS[0])
