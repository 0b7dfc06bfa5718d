from qte._types import Bools, Floats, Indices

class Entries:
    def __init__(
        self,
        *,
        general: Floats,
        elements: Floats,
        bonds: Floats,
        pairs: dict[str, Floats | Bools],
        angles: Floats,
        angle_ranges: Indices,
        torsions: Floats,
        torsion_places: Indices,
        hydrogen_bonds: Floats,
        strong_order: float,
        least_angle_product: float,
        counts_lone_atoms: bool,
    ) -> None: ...
