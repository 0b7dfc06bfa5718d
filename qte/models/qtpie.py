"""QTPIE (Chen and Martínez): QEq with electronegativities that count only against overlapping neighbours."""

from dataclasses import dataclass

import numpy as np

from qte._checks import one_of, settle
from qte.equations.averaged import solve_with_averages
from qte.equations.equalisation import SOLVERS
from qte.equations.model import Model, Network, Outcome
from qte.equations.options import ByPair, pair_matrix, validate_by_pair, validate_overlap
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.interactions.averages import Averages
from qte.interactions.bonds import covalent_lengths
from qte.interactions.overlap import Overlap, overlap_table
from qte.parameters import Parameters
from qte.parameters.kinds import elements_of


@dataclass(frozen=True)
class QTPIE(Model):
    """Replaces χ⁰_i + Φ_i by Σ_j c_ij S_ij (χ⁰_i − χ⁰_j + Φ_i − Φ_j).

    - normalisation: "c2" for c = 1 / Σ_k S_ik, the atom itself included, or "c1" for c = 1 / S_ij(r₀).
    - bond_lengths: r₀ in Å, one number or by pair as in {"C-O": 1.13}; by default sums of covalent radii.
    """

    overlap: Overlap | None = None
    normalisation: str = "c2"
    bond_lengths: ByPair | None = None
    solver: str = "cg"
    names = ("qtpie",)
    has_history = False
    keeps_starting_charges = False
    adds_energy = True
    uses_elements = True
    averages_potential = True

    def __post_init__(self) -> None:
        one_of("solver", self.solver, SOLVERS)
        one_of("normalisation", self.normalisation, ["c1", "c2"])
        settle(self, overlap=validate_overlap(self.overlap))
        if self.bond_lengths is not None:
            if self.normalisation != "c1":
                raise InputError('bond_lengths belong to the normalisation "c1"')
            settle(self, bond_lengths=validate_by_pair("bond_lengths", self.bond_lengths))

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        table = overlap_table(validate_overlap(self.overlap), parameters, symbols)
        if self.normalisation == "c2":
            return Averages, table
        given, symbols = self.bond_lengths, elements_of(symbols, parameters)
        lengths = covalent_lengths(symbols) if given is None else pair_matrix("bond_lengths", given, symbols)
        distinct, places = np.unique(lengths, return_inverse=True)
        at_bonds = np.take_along_axis(table.function(distinct), places.reshape(*lengths.shape, 1), axis=2)
        if at_bonds.min() < 1e-6:
            raise InputError(
                "the orbitals hardly overlap at the bond_lengths, so c1 cannot normalise by that"
            )
        return Averages, table.raise_to_power("overlap", 1, 1 / at_bonds[..., 0])

    def equilibrate(self, problem: Problem) -> Outcome:
        return solve_with_averages(
            problem, self.solver, averages_chi=True, normalised=self.normalisation == "c2"
        )
