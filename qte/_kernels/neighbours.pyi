from qte._types import Bools, Floats, Indices, Ints

def find_neighbours(
    xyz: Floats,
    n_owned: int,
    n_ghosts: int,
    reach: float,
    site_extra_skins: Floats,
    max_row: int,
    threads: int,
) -> tuple[Ints, Indices] | None: ...
def find_partners(
    xyz: Floats,
    n_owned: int,
    n_ghosts: int,
    reaches: Floats,
    kinds: Indices,
    is_centre: Bools,
    site_extra_skins: Floats,
    max_row: int,
    threads: int,
) -> tuple[Ints, Indices] | None: ...
