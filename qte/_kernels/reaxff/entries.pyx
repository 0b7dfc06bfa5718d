"""ReaxFF's parameters, as the loops read them."""

import numpy as np

from libc.stdint cimport int32_t

from qte._kernels.memory cimport address
from qte._kernels.reaxff.structures cimport (
    AngleEntry, BondEntry, Element, General, HydrogenBondEntry, Pair, Parameters, TorsionEntry,
)


cdef class Entries:
    """The arguments are the members of `Parameters` in parameters.h, as C-contiguous arrays.

    `pairs` has an array [kind, kind] for each member of `Pair`.
    """

    def __init__(self, *, general, elements, bonds, dict pairs, angles, angle_ranges, torsions,
                 torsion_places, hydrogen_bonds, double strong_order, double least_angle_product,
                 bint counts_lone_atoms):
        n_kinds = len(elements)
        memory = np.empty((n_kinds**2, sizeof(Pair)), np.uint8)
        cdef Pair *by_pair = <Pair *> address(memory)
        for n in range(n_kinds**2):
            by_pair[n] = {name: float(values.flat[n]) for name, values in pairs.items()}
        self.arrays = (
            general, elements, bonds, memory, angles, angle_ranges, torsions, torsion_places, hydrogen_bonds
        )
        self.parameters = Parameters(
            general=<General *> address(general), n_kinds=n_kinds, n_angles=len(angles),
            n_torsions=len(torsions), elements=<Element *> address(elements),
            bonds=<BondEntry *> address(bonds), pairs=by_pair, angles=<AngleEntry *> address(angles),
            angle_ranges=<int32_t *> address(angle_ranges), torsions=<TorsionEntry *> address(torsions),
            torsion_places=<int32_t *> address(torsion_places),
            hydrogen_bonds=<HydrogenBondEntry *> address(hydrogen_bonds), strong_order=strong_order,
            least_angle_product=least_angle_product, counts_lone_atoms=counts_lone_atoms,
        )
