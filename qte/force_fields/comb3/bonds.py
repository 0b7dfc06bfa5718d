"""The bonds of COMB3 on a halo: repulsion, attraction and bending. Their passes are in _kernels/comb3/."""

from functools import lru_cache

import numpy as np

from qte._kernels.comb3.bonds import BondParameters, BondRows
from qte._types import Floats
from qte.force_fields.comb3.file import Comb3File
from qte.force_fields.comb3.library import Library
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.terms.tally import Tally

TERMS = "repulsion", "attraction", "bending"


class Bonds:
    """E = Σ_i weight_i (½ Σ_j (a_ij u_i u_j − b_ij B_ij v_i v_j) + U_bend,i) over the owned atoms.

    `file` has the layout's kinds. `factors` are those of `BondFactors`, spread over the halo's sites.
    All ranks call the methods together, and other arrays are by owned atom.
    """

    def __init__(self, layout: Layout, file: Comb3File, library: Library | None) -> None:
        self._weights, self._has_carbon = layout.weights, library is not None
        self._parameters = _parameters(file, library)
        self._cutoffs = file.pair("R") + file.pair("D")
        self._axes = np.where(file.pair("T_table") > 0, self._cutoffs, 0)  # the bonds that have torsions
        # A torsion reaches as far as the bonds of its axis's other end.
        chains = (self._axes + self._cutoffs.max(axis=1)) * (self._axes > 0)
        self.halo = layout.full_halo(float(max(self._cutoffs.max(), chains.max())))
        self._rows: BondRows | None = None

    def move_to(self, placement: Placement) -> None:
        halo = self.halo
        rows = self._rows = self._rows or self._make_rows()
        self._sites = halo.site_positions(placement.positions, placement.batch.lattice)
        rows.find(self._sites)
        self.counts: Floats = rows.counts[: halo.n_owned]  # [atom, class]: N^c
        self.strengths: Floats = rows.strengths  # Σ_j B_ij in eV
        if self._has_carbon:
            conjugations = rows.sum_conjugations(halo.spread(self.counts.sum(axis=1)))
            rows.add_pi(halo.spread(conjugations[: halo.n_owned]))

    def differentiate(self, factors: Floats) -> tuple[Floats, Floats]:
        """∂E/∂q, and the diagonal part of the Hessian that `couple` lacks."""
        assert self._rows
        sums = self.halo.fold(self._rows.differentiate_by_charges(factors))
        return sums[:, 0] / self._weights, sums[:, 1] / self._weights

    def couple(self, factors: Floats, change: Floats) -> Floats:
        """What a change of the charges does to ∂E/∂q through the other end of each bond."""
        assert self._rows
        return self.halo.fold(self._rows.couple_charges(factors, self.halo.spread(change))) / self._weights

    def tally(self, factors: Floats, by_counts: Floats, virial_by_atom: bool) -> Tally:
        """The tally, with the forces of other terms too whose derivatives by `counts` are `by_counts`."""
        halo, rows = self.halo, self._rows
        assert rows
        if self._has_carbon:
            by_total, by_conjugation = halo.fold(rows.differentiate_pi(factors)).T.copy()
            by_total += halo.fold(rows.differentiate_conjugations(by_conjugation))
            by_counts = by_counts + by_total[:, None]
        by_site, virials = rows.sum_forces(factors, by_counts, virial_by_atom), None
        virial = self._sites.T @ by_site[:, :3]
        if virial_by_atom:
            virials = halo.fold_vectors(by_site[:, 6:].reshape(-1, 3, 3).copy())
            by_site = by_site[:, :6].copy()
        by_atom = halo.fold_vectors(by_site)  # the energies travel with the force
        energies = by_atom[:, 3:].T.copy()
        terms = dict(zip(TERMS, energies.sum(axis=1).tolist(), strict=True))
        return Tally(terms, energies.sum(axis=0), by_atom[:, :3].copy(), virial, virials)

    def release(self) -> None:
        self._rows = None

    def _make_rows(self) -> BondRows:
        halo = self.halo
        with halo.comm.profile.phase("rebuild"):
            has_row = np.arange(halo.n_sites) < halo.n_owned
            if self._axes.any():
                has_row[halo.neighbours(self._axes).partners] = True
            offsets, partners = halo.neighbours(self._cutoffs, has_row)
            kinds, weights, threads = halo.site_kinds, halo.site_weights, halo.context.threads
            with halo.comm.agree():  # one rank alone may run out of memory
                return BondRows(self._parameters, offsets, partners, kinds, weights, halo.n_owned, threads)


@lru_cache(maxsize=8)
def _parameters(file: Comb3File, library: Library | None) -> BondParameters:
    def stacked(*names: str) -> Floats:
        return np.stack([file.pair(name) for name in names], axis=-1)

    bending = np.stack([file.triple(f"l{power}") for power in range(7)], axis=-1)
    members = {
        "inner": file.pair("R") - file.pair("D"),
        "outer": file.pair("R") + file.pair("D"),
        "A": file.pair("A"),
        "decay": file.pair("lambda"),
        "B": stacked("B1", "B2", "B3"),
        "alpha": stacked("alpha1", "alpha2", "alpha3"),
        "beta": file.pair("beta"),
        "g": stacked(*(f"g{power}" for power in range(7))),
        "c": stacked("c0", "c1", "c2", "c3"),
        "straight_bend": np.einsum("ijjn->ij", bending),
        **{
            name.lower(): file.pair(name).astype(int) for name in ("angular", "P_table", "R_table", "T_table")
        },
    }
    pairs = np.ndindex(bending.shape[:2])
    types = [{name: values[pair].tolist() for name, values in members.items()} for pair in pairs]
    return BondParameters(types, file.atom("class").astype(np.int32) - 1, file.atom("n"), bending, library)
