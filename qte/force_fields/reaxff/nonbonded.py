"""ReaxFF's terms that need no bond order: van der Waals, Coulomb and each charge's self energy."""

from qte._kernels.matrix import VOIGT
from qte._kernels.pair_sum import PairSum
from qte._types import Floats
from qte.force_fields.reaxff.radial import nonbonded_table
from qte.force_fields.reaxff.units import SELF_ENERGY_PER_EV
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.parameters.reaxff import ReaxFFFile
from qte.terms.tally import Tally


class Nonbonded:
    """One pass over the half list that H is on. `places` has each kind's index in the file."""

    def __init__(
        self, layout: Layout, file: ReaxFFFile, places: list[int], with_electrostatics: bool
    ) -> None:
        self._layout, self._with_electrostatics = layout, with_electrostatics
        self._table = nonbonded_table(file, tuple(places), with_electrostatics)
        kinds = layout.site_kinds[: layout.n_owned]
        # The file has χ and half the hardness as an element's numbers 14 and 15.
        self._chi_of_kinds = file.elements[places, 14][kinds]
        self._hardness_of_kinds = 2 * file.elements[places, 15][kinds]
        self._pairs: PairSum | None = None

    def move_to(self, placement: Placement, xyz: Floats) -> None:
        layout, extras = self._layout, placement.batch.extras
        if self._pairs is None:
            end_weights = layout.end_weights() if layout.context.mirror else None
            with layout.comm.profile.phase("rebuild"), layout.comm.agree():
                neighbours = layout.neighbours(self._table.cutoff)
                self._pairs = PairSum(
                    *neighbours, layout.site_kinds, end_weights, self._table, layout.context.threads
                )
        self._xyz = xyz
        self._chi, self._hardness = self._chi_of_kinds, self._hardness_of_kinds
        if extras.chi is not None:
            self._chi = placement.send_to_owners(extras.chi)
        if extras.hardness is not None:
            self._hardness = placement.send_to_owners(extras.hardness)

    def tally(self, q: Floats, virial_by_atom: bool) -> Tally:
        layout, virials = self._layout, None
        assert self._pairs is not None
        with layout.comm.profile.phase("nonbonded"):
            charges = layout.spread(q) if self._with_electrostatics else None
            van_der_waals, coulomb, virial, by_site = self._pairs.evaluate(self._xyz, charges, virial_by_atom)
            if virial_by_atom:
                virials = layout.fold_vectors(by_site.take(3 + VOIGT, axis=1))
                by_site = by_site.take([0, 1, 2, -1], axis=1)
            by_atom = layout.fold_vectors(by_site)  # the energy travels with the force
            terms, energies = {"van_der_waals": van_der_waals}, by_atom[:, 3].copy()
            if self._with_electrostatics:
                own = SELF_ENERGY_PER_EV * layout.weights * q * (self._chi + self._hardness * q / 2)
                terms |= {"coulomb": coulomb, "self": float(own.sum())}
                energies += own
            return Tally(terms, energies, by_atom[:, :3].copy(), virial, virials)

    def release(self) -> None:
        self._pairs = None
