"""Picks the inner loops for this CPU when the module loads."""

cdef const Loops *chosen
cdef bytes chosen_name

OPENMP = bool(HAS_OPENMP)
INSTRUCTION_SETS = tuple(
    [name for name in ("avx512", "avx2", "baseline") if loops_for(name.encode()) != NULL]
)


cdef const Loops *loops() noexcept nogil:
    return chosen


cdef const char *instruction_set() noexcept:
    """The name of the one in use, for kernels that have loops of their own."""
    return chosen_name


def use(str name):
    """Switch to one of INSTRUCTION_SETS, to test or time it."""
    global chosen, chosen_name
    if name not in INSTRUCTION_SETS:
        raise ValueError(f"{name!r} is not among {INSTRUCTION_SETS}")
    chosen_name = name.encode()
    chosen = loops_for(chosen_name)


use(INSTRUCTION_SETS[0])
