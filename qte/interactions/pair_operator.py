"""What all pair sums share: a table on a neighbour list, applied across ghosts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE
from qte._kernels.matrix import PairMatrix
from qte._types import Bools, Float32s, Floats, Indices, Ints
from qte.interactions.table import Table
from qte.parallel.layout import Layout
from qte.terms.tally import Tally

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FROZEN_WEIGHT = -3.0  # outweighs any two of `Layout.end_weights`, so that the pair weighs 0


@dataclass(frozen=True)
class Pairs:
    """The non-zero elements of a filled operator. Each pair stands once."""

    i: Ints  # owned atoms
    j: Ints  # sites
    values: Floats  # weights included


class PairOperator:
    """A symmetric matrix on a half list, which lives as long as its layout.

    At each geometry it is placed, and then filled by its first sum. Whatever sums over ghosts is
    collective. With `float32_storage` the elements are stored as float32, and with a `float32_table` they
    are computed so too. A `listed` cutoff puts the operator on the list of another, which reaches as far
    or farther. `site_kinds` are places in the table, where those are not the layout's kinds.
    """

    matrix: PairMatrix  # missing while it is released
    _is_released: bool
    _half = 0.5  # the factor on an element whose pair weighs ½

    def __init__(
        self,
        layout: Layout,
        table: Table,
        float32_storage: bool = False,
        listed: float | None = None,
        float32_table: Table | None = None,
        site_kinds: Indices | None = None,
    ) -> None:
        self._site_kinds = layout.site_kinds if site_kinds is None else site_kinds
        self.layout, self.table, self.float32_storage, self.float32_table = (
            layout,
            table,
            float32_storage,
            float32_table,
        )
        self._phase, self._listed = layout.comm.profile.phase, listed or table.cutoff
        self._end_weights = layout.end_weights(self._half) if layout.context.mirror else None
        self._allocate()

    def place(self, xyz: Floats, frozen: Floats | None = None) -> None:
        """Set the sites [cluster, axis, lane]. The pairs of frozen atoms are left out."""
        self._xyz, layout, end_weights = xyz, self.layout, self._end_weights
        if frozen is not None:
            end_weights = layout.end_weights(self._half) + FROZEN_WEIGHT * layout.spread(frozen)
        if self._is_released:
            self._allocate()
        self.matrix.place(xyz, end_weights)

    def release(self) -> None:
        """Give back the matrix's memory until it is next placed, on all ranks."""
        if not self._is_released:
            self._is_released = True
            del self.matrix
            self._xyz = np.empty(0)

    def _allocate(self) -> None:
        layout, threads = self.layout, self.layout.context.threads
        with self._phase("rebuild"), layout.comm.agree():  # one rank alone may run out of memory
            self.matrix = PairMatrix(
                *layout.neighbours(self._listed),
                self._site_kinds,
                self.table,
                self.float32_table,
                self.float32_storage,
                threads,
            )
        self._is_released = False

    @property
    def sites(self) -> Floats:
        """The positions of the sites, [site, axis]."""
        return self._xyz.transpose(0, 2, 1).reshape(-1, 3)

    @property
    def nearest(self) -> Floats:
        """The smallest r² in each row of the half list."""
        return self.matrix.nearest

    def row_sums(self) -> Floats:
        """Fill, and return Σ_j a_ij."""
        ones = np.ones(self.layout.n_sites)
        with self._phase("overlap"):
            return self._per_atom(self.matrix.fill_product(ones, ones))

    def factorise(self, diagonal: Floats) -> tuple[Indices, Float32s]:
        """The factor of a sparse approximate inverse of this filled matrix plus a diagonal."""
        layout = self.layout
        on_sites = layout.spread(diagonal)
        on_sites[layout.mirrored] = 0  # they are listed from both sides, so G would not be triangular
        return self.matrix.factorise(on_sites)

    def inverse_from(self, factors: tuple[Indices, Float32s]) -> Callable[[Floats], Floats]:
        """The product with GᵀG. G may come from `factorise` of any operator on this list."""
        layout = self.layout

        def inverse(x: Floats) -> Floats:
            with self._phase("preconditioner"):
                return layout.fold(self.matrix.precondition(layout.spread(x), *factors))

        if layout.context.mirror is None:
            return inverse
        root = np.sqrt(layout.weights)
        return lambda x: inverse(x * root) / root

    def sibling(self, table: Table) -> "PairOperator":
        """Another function on the same list and at the same geometry, stored as float32."""
        operator = PairOperator(self.layout, table, True, self._listed)
        operator.place(self._xyz)
        return operator

    def pairs(self, touching: Bools | None = None) -> Pairs:
        """The non-zero pairs: all, or at least those that have one of the sites `touching`."""
        chosen = np.ones(self.layout.n_sites, bool) if touching is None else touching
        rows, segments = self.matrix.segments_touching(chosen)
        values = self.matrix.values[segments]
        segment, lane = np.nonzero(values)
        j = self.matrix.columns[segments[segment]].astype(np.int64) * CLUSTER_SIZE + lane
        return Pairs(rows[segment], j, values[segment, lane].astype(float))

    def partners_of(self, atoms: Ints) -> tuple[Ints, Ints, Floats]:
        """The atom, the site and r² of each pair in these rows of the filled matrix; perhaps of some more."""
        starts, stops = self.matrix.ranges[:, atoms]
        counts = stops - starts
        segments = np.arange(counts.sum()) + np.repeat(stops - np.cumsum(counts), counts)
        rows, clusters = np.repeat(atoms, counts), self.matrix.columns[segments].astype(np.int64)
        own = self._xyz[rows // CLUSTER_SIZE, :, rows % CLUSTER_SIZE]
        squared = np.square(self._xyz[clusters] - own[..., None]).sum(axis=1)
        j = clusters[:, None] * CLUSTER_SIZE + np.arange(CLUSTER_SIZE)
        segment, lane = np.nonzero(j != rows[:, None])
        return rows[segment], j[segment, lane], squared[segment, lane]

    def sparse(self, power: int = 1) -> "csr_array":
        """a_ij ** power between the atoms of a single rank, summed over images."""
        from scipy.sparse import csr_array

        pairs, n = self.pairs(), self.layout.n_owned
        j = self.layout.spread(np.arange(n))[pairs.j]
        rows, columns = np.concatenate([pairs.i, j]), np.concatenate([j, pairs.i])
        values = np.tile(pairs.values**power, 2) / self.layout.weights[rows]
        return csr_array((values, (rows, columns)), shape=(n, n))

    def _per_atom(self, sites: Floats) -> Floats:
        """Fold sums by site into sums by atom. An atom on the mirror plane has collected only half."""
        sums = self.layout.fold(sites)
        return sums / self.layout.weights if self.layout.context.mirror else sums

    def _apply(self, kernel: Callable[[Floats], Floats], x: Floats) -> Floats:
        with self._phase("products"):
            return self._per_atom(kernel(self.layout.spread(x)))

    def _pair_forces(self, rows: Sequence[Floats], columns: Sequence[Floats], virial_by_atom: bool) -> Tally:
        """The forces and virial of Σ_pairs a_ij Σ_n rows[n][i] columns[n][j], with factors on the sites."""
        if virial_by_atom:
            forces, by_site = self.matrix.forces_and_virials(np.array(rows), np.array(columns))
            virials = self.layout.fold_vectors(by_site)
        else:
            forces, virials = self.matrix.forces(np.array(rows), np.array(columns)), None
        virial = np.einsum("na,nb->ab", self.sites, forces)
        return Tally(forces=self.layout.fold_vectors(forces), virial=virial, virials=virials)
