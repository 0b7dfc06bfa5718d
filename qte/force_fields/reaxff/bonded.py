"""ReaxFF's terms that depend on bond orders. Their formulas are in qte/_kernels/reaxff/, a file for each."""

from dataclasses import dataclass

import numpy as np

from qte._kernels.reaxff.network import BondNetwork
from qte._types import Floats, Ints
from qte.force_fields.reaxff.entries import BondedParameters
from qte.force_fields.reaxff.units import KCAL_PER_MOL
from qte.parallel.halo import Halo
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.terms.tally import Tally

# In the order of the kernels' sums.
TERMS = (
    *("bond", "coordination", "lone_pair"),
    *("angle", "penalty", "coalition"),
    *("hydrogen_bond", "torsion", "conjugation"),
)


@dataclass(frozen=True)
class BondOrders:
    """The bonds of the atoms that this rank's caller passed, in their order."""

    partners: Ints  # [atom, bond]: tags, and then zeros
    orders: Floats  # [atom, bond]
    total: Floats  # the sum of all its orders, however weak
    lone_pairs: Floats


class Bonded:
    """A `Term`. Ghosts are sent their sums of bond orders, so they need no neighbours of their own."""

    def __init__(self, layout: Layout, parameters: BondedParameters) -> None:
        self._layout, self._parameters, self._phase = layout, parameters, layout.comm.profile.phase
        self._halo: Halo | None = None
        self._network: BondNetwork | None = None

    def move_to(self, placement: Placement, xyz: Floats) -> None:
        self._placement = placement

    def release(self) -> None:
        self._halo = self._network = None

    def tally(self, q: Floats, virial_by_atom: bool) -> Tally:
        if not (self._halo and self._network):
            with self._phase("rebuild"):
                self._halo, self._network = self._make_network()
        halo, network, placement = self._halo, self._network, self._placement
        with self._phase("bond orders"):
            positions = halo.site_positions(placement.positions, placement.batch.lattice)
            raw_totals = halo.spread(network.find_bonds(positions))
            self._bonding = network.correct_orders(raw_totals)
        with self._phase("bonded terms"):
            by_total = halo.fold(network.add_terms(halo.spread(self._bonding), virial_by_atom))
        with self._phase("bond orders"):
            by_raw_total, moments = network.differentiate_corrections(by_total)
            moments = None if moments is None else halo.fold_vectors(moments)
            terms, virial, site_sums, virials = network.add_forces(halo.fold(by_raw_total), moments)
            sums = halo.fold_vectors(site_sums)
            virials = None if virials is None else halo.fold_vectors(virials)
            named = dict(zip(TERMS, terms.tolist(), strict=True))
            return KCAL_PER_MOL * Tally(named, sums[:, 3], sums[:, :3], virial, virials)

    def bond_orders(self, cutoff: float) -> BondOrders:
        """The bonds of an order above the cutoff, as the last tally found them. All ranks call this."""
        assert self._halo
        assert self._network
        layout, send_to_caller = self._layout, self._placement.send_to_caller
        centres, sites, orders = self._network.list_bonds(cutoff)
        counts = np.bincount(centres, minlength=layout.n_owned)
        shape = layout.n_owned, int(layout.comm.highest(counts.max(initial=1)))
        is_bond = np.arange(shape[1]) < counts[:, None]
        partners, padded_orders = np.zeros(shape, np.int64), np.zeros(shape)
        partners[is_bond], padded_orders[is_bond] = self._halo.site_tags[sites], orders
        total, missing, _ = self._bonding.T
        lone_pairs = self._parameters.optimal_lone_pairs[layout.site_kinds[: layout.n_owned]] - missing
        return BondOrders(
            send_to_caller(partners),
            send_to_caller(padded_orders),
            send_to_caller(total.copy()),
            send_to_caller(lone_pairs),
        )

    def _make_network(self) -> tuple[Halo, BondNetwork]:
        layout, parameters, comm = self._layout, self._parameters, self._layout.comm
        halo = layout.full_halo(parameters.depth)
        candidates = halo.neighbours(parameters.bond_reach)
        if parameters.has_torsions.any():  # a ghost at the far end of a torsion's axis needs its bonds too
            centres, kinds = np.arange(halo.n_sites) < halo.n_owned, halo.site_kinds
            near_kinds = np.repeat(kinds, np.diff(candidates.offsets))
            is_axis = parameters.has_torsions[near_kinds, kinds[candidates.partners]]
            centres[candidates.partners[is_axis]] = True
            candidates = halo.neighbours(parameters.bond_reach, centres)
        # An atom's periodic images have its number, but its mirror image has another.
        numbers = halo.spread(comm.size * np.arange(halo.n_owned, dtype=np.float64) + comm.rank)
        identities = 2 * numbers + halo.site_images[:, 3]
        acceptors = halo.neighbours(parameters.hydrogen_reach)
        with comm.agree():  # one rank alone may run out of memory
            return halo, BondNetwork(
                parameters.entries,
                candidates,
                acceptors,
                halo.site_kinds,
                identities,
                halo.site_weights,
                halo.n_owned,
                layout.context.threads,
            )
