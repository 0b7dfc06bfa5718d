"""The hardness matrix H: J_i on the diagonal, plus the Coulomb interaction with all atoms and images."""

from collections.abc import Callable

import numpy as np

from qte._kernels.vectors import largest
from qte._precision import HARDNESS_MATH_ERROR, HARDNESS_STORAGE_ERROR
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.close_pairs import ClosePairs
from qte.interactions.cores import CorePotential
from qte.interactions.coulomb_terms import PLATEAU, CoulombTerms, LongRange
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.parameters.elements import symbol_of
from qte.terms.tally import Tally

DENSE_UP_TO = 64  # atoms


class Hardness(PairOperator):
    """H on one layout. Vectors are by owned atom, in e and V. Products and forces are collective."""

    def __init__(
        self,
        layout: Layout,
        terms: CoulombTerms,
        own_hardness: Floats,
        float32_storage: bool,
        listed: float | None = None,
        float32_table: Table | None = None,
    ) -> None:
        super().__init__(layout, terms.pairs, float32_storage, listed, float32_table)
        self.terms, self._hardness_of_kinds = terms, own_hardness
        self._cores: list[CorePotential] = []
        if terms.cores:
            self._cores = [CorePotential(layout, terms.cores, self._listed, end) for end in (True, False)]
        self._long_range: LongRange | None = None
        self.close_pairs = ClosePairs(layout, terms.levelling) if terms.levelling else None

    def move_to(self, placement: Placement, xyz: Floats) -> None:
        """Go to a geometry, at which the matrix is not yet filled. Collective."""
        self.placement, layout, context = placement, self.layout, self.layout.context
        given = placement.batch.extras.hardness
        self.own_hardness = self._hardness_of_kinds if given is None else placement.send_to_owners(given)
        self.diagonal = self.own_hardness + self.terms.self_term
        for operator in (self, *self._cores):
            operator.place(xyz)
        self._is_filled = False
        self.core_potential = sum((cores.potential() for cores in self._cores), 0.0)
        if self.terms.long_range:
            with self._phase("long range"):
                self._long_range = self.terms.long_range(
                    layout.comm,
                    placement.positions,
                    layout.weights,
                    placement.batch.lattice,
                    context.mirror,
                    context.threads,
                )

    def exact(self, q: Floats) -> Floats:
        """H q, without the `rounding`. The first call at a geometry fills the matrix."""
        if self._is_filled and (self.float32_table or not self.float32_storage):
            return self._add_diagonal_and_long_range(self._apply(self.matrix.product, q), q)
        with self._phase("coulomb"):
            matrix, sites = self.matrix, self.layout.spread(q)
            sums = (
                matrix.float32_fill_product(sites)
                if self.float32_table
                else matrix.fill_product(sites, sites)
            )
            pairs = self._per_atom(sums)
            self.accept_fill()
        return self._add_diagonal_and_long_range(pairs, q)

    def fill(self) -> None:
        """Fill the matrix, unless a pass has done so at this geometry. Collective."""
        if not self._is_filled:
            self.exact(np.ones(self.layout.n_owned))

    def accept_fill(self) -> None:
        """Note that a pass has filled the matrix, and refuse atoms that it found to coincide."""
        self._is_filled = True
        with self.layout.comm.agree_later():
            if self.nearest.min(initial=np.inf) < self.terms.closest**2:
                raise self._too_close(int(np.argmin(self.nearest)))

    def __call__(self, change: Floats) -> Floats:
        """H times a change of the charges, once the matrix is filled."""
        matrix = self.matrix
        product = (lambda x: matrix.float32_product(x, largest(x))) if self.float32_table else matrix.product
        return self._add_diagonal_and_long_range(self._apply(product, change), change)

    @property
    def rounding(self) -> float:
        """The error of a call, in V for each e of the largest change."""
        return (
            HARDNESS_MATH_ERROR
            if self.float32_table
            else HARDNESS_STORAGE_ERROR
            if self.float32_storage
            else 0.0
        )

    def nearest_at(self, xyz: Floats) -> Floats:
        """What `nearest` would be with the sites elsewhere."""
        return self.matrix.nearest_at(xyz)

    def lowest_eigenvalue(self) -> float | None:
        """The lowest eigenvalue of a lone molecule's filled H. None without a small dense matrix."""
        layout = self.layout
        is_molecule = layout.comm.size == 1 and not (layout.n_ghosts or layout.context.mirror)
        if not is_molecule or layout.n_owned > DENSE_UP_TO or self.float32_storage or self._long_range:
            return None
        upper = self.matrix.dense()[:, : layout.n_owned]
        np.fill_diagonal(upper, self.diagonal)
        return float(np.linalg.eigvalsh(upper, "U")[0])

    def stiffest(self) -> float:
        """Gershgorin's bound on the largest eigenvalue, as far as the pairs go. Collective."""
        rows = self.diagonal + self._apply(self.matrix.product, np.ones(self.layout.n_owned))
        return self.layout.comm.highest(np.maximum(rows, self.own_hardness).max(initial=0))

    def approximate_inverse(self) -> Callable[[Floats], Floats]:
        """A preconditioner from today's near pairs, which serves for as long as the layout."""
        with self._phase("preconditioner"):
            if self.terms.unscreened is None:
                return self.inverse_from(self.factorise(np.maximum(self.diagonal, self.own_hardness / 10)))
            whole = self.sibling(self.terms.unscreened)
            whole.row_sums()
            return self.inverse_from(whole.factorise(self.own_hardness + PLATEAU))

    def forces(self, q: Floats, virial_by_atom: bool = False) -> Tally:
        """The forces of ½ q·H·q and the cores' potential, at fixed charges."""
        sites = [self.layout.spread(q)]
        parts = [cores.forces(q, virial_by_atom) for cores in self._cores]
        if self._long_range:
            if virial_by_atom:
                raise InputError("the exact sum has no virial by atom: choose a summation with a cutoff")
            forces, virial = self._long_range.forces_and_virial(q)
            parts.append(Tally(forces=forces, virial=virial))
        return sum(parts, self._pair_forces(sites, sites, virial_by_atom))

    def _add_diagonal_and_long_range(self, pairs: Floats, q: Floats) -> Floats:
        pairs += self.diagonal * q
        if self._long_range:
            with self._phase("long range"):
                pairs += self._long_range(q)
        return pairs

    def _too_close(self, atom: int) -> InputError:
        layout, sites = self.layout, self.sites
        distances = np.linalg.norm(sites - sites[atom], axis=1)
        distances[atom] = np.inf
        pair = sorted([atom, int(np.argmin(distances))], key=lambda site: layout.site_tags[site])
        names = (f"{{}} ({symbol_of(layout.elements[layout.site_kinds[s]])})" for s in pair)
        image = "" if np.array_equal(*layout.site_images[pair]) else ", through an image"
        return InputError(
            f"atoms {' and '.join(names)} coincide{image}: they are {distances.min():.2g} Å apart, "
            f"and this Coulomb kernel needs at least {self.terms.closest:g} Å",
            tags=layout.site_tags[pair],
        )
