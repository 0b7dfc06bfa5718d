"""What a model is given at one geometry. Whatever reads the caller's per-atom input is collective."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qte._precision import MOVE_ALLOWANCE
from qte._types import Floats
from qte.equations.curvature import CurvatureTest
from qte.equations.memory import Memory
from qte.errors import InputError, QteWarning
from qte.interactions.coulomb import Coulomb
from qte.interactions.field import open_field, potential
from qte.interactions.hardness import Hardness
from qte.interactions.laplacian import FlowNetwork
from qte.interactions.pair_operator import PairOperator
from qte.parallel.batch import Extras
from qte.parallel.ledger import Ledger
from qte.parallel.placement import Placement
from qte.parallel.space import DistributedSpace
from qte.parameters import Parameters
from qte.solvers.energy_functions import EnergyFunction, Nonlinear, Quadratic, Supplied
from qte.solvers.links import Links
from qte.solvers.newton import Newton
from qte.solvers.protocols import NonlinearEnergy, Operator, Solution
from qte.solvers.stopping import Stop


@dataclass(frozen=True)
class Conditions:
    """The settings that are not the model's own."""

    parameters: Parameters
    coulomb: Coulomb
    field: Floats | None
    total_charge: float | None  # in the weights of `DistributedSpace`
    tolerance: float | None
    max_iterations: int | None


@dataclass
class Problem:
    """All arrays are by owned atom, unless they say otherwise."""

    conditions: Conditions
    placement: Placement
    xyz: Floats  # the sites, as the kernels take them
    space: DistributedSpace
    chi: Floats  # χ⁰
    hardness: Hardness
    network: PairOperator | None
    ledger: Ledger | None
    memory: Memory  # what the model kept last time
    curvature_test: CurvatureTest
    supplied: Operator | None  # the caller's ∂U/∂q
    dt: float | None  # fs since the last call, if the model needs it
    at_rest: bool  # the last geometry again: a solver that would take a step with every call must take none
    engine_field: Floats | None  # adds to the field in χ, but not in the forces
    starting_total: float  # of the caller's charges
    nonlinear: NonlinearEnergy | None = None  # the force field's, if its energy is not quadratic in q
    inflow: Floats | float = 0.0  # e; by how much the starting charges have changed since the last call
    warnings: list[QteWarning] = field(default_factory=list)

    @property
    def extras(self) -> Extras:
        """The caller's optional arrays, in the caller's order."""
        return self.placement.batch.extras

    @cached_property
    def initial_charges(self) -> Floats:
        return self.placement.send_to_owners(self.placement.batch.charges)

    @cached_property
    def frozen(self) -> Floats | None:
        """1 where a charge is frozen, or None if the caller has frozen none."""
        frozen = self.extras.frozen
        return None if frozen is None else self.placement.send_to_owners(frozen)

    @cached_property
    def free(self) -> Floats:
        """1 where a charge may change, 0 where it is frozen."""
        return self.space.ones if self.frozen is None else 1.0 - self.frozen

    @cached_property
    def user_potential(self) -> Floats:
        values = self.extras.potential
        return np.zeros(len(self.chi)) if values is None else self.placement.send_to_owners(values)

    @cached_property
    def neutral_chi(self) -> Floats:
        """χ⁰ + Φ in V."""
        chi = self.chi + self.user_potential
        if self.polarising_field is None:
            return chi
        uniform = open_field(self.polarising_field, self.placement.batch.lattice)
        return chi + potential(uniform, self.placement.positions)

    @property
    def polarising_field(self) -> Floats | None:
        ours, engines = self.conditions.field, self.engine_field
        return ours if engines is None else engines if ours is None else ours + engines

    @property
    def has_potential(self) -> bool:
        """Whether Φ has a part besides the settings' field: the caller's, or an engine's field."""
        return self.engine_field is not None or self.extras.potential is not None

    @cached_property
    def own_field(self) -> Floats | None:
        """The settings' field in V/Å. It alone exerts forces here, and must lie along the open axes."""
        uniform = self.conditions.field
        return None if uniform is None else open_field(uniform, self.placement.batch.lattice)

    @property
    def total_charge(self) -> float:
        wanted = self.conditions.total_charge
        return self.starting_total if wanted is None else wanted

    def with_frozen(self, charges: Floats) -> Floats:
        """These charges, but for frozen atoms, which have their starting charges."""
        return charges if self.frozen is None else np.where(self.free, charges, self.initial_charges)

    def spread_to_total(self, charges: Floats, total: float | None) -> Floats:
        """Spread evenly over the free atoms what the charges lack of a total."""
        if total is None:
            return charges
        present, count = self.space.dots((charges, self.space.ones), (self.free, self.space.ones))
        lack = total - present
        if not count:
            require_no_lack(lack)
            return charges
        if abs(lack) > 1e-6:
            self.warnings.append(
                QteWarning(
                    "the total_charge differs from the sum of the charges that this model starts from, so "
                    f"{lack / count:.3g} e is added to every free atom. Separate fragments keep their "
                    "shares. Under QTE, QTE+ and SQE, set initial charges to say where the charge sits",
                    kind="spread total",
                )
            )
        return charges + self.free * (lack / count)

    def stop(self, tolerance: float, max_iterations: int) -> Stop:
        """The caller's stopping rule, or else these defaults."""
        wanted = self.conditions
        return Stop(
            tolerance if wanted.tolerance is None else wanted.tolerance,
            max_iterations if wanted.max_iterations is None else wanted.max_iterations,
        )

    def quadratic_energy(self, neutral_chi: Floats, correction: Operator | None = None) -> Quadratic:
        """χ = neutral_chi + the cores' potential + (H + correction) q"""
        if self.supplied:
            raise InputError(
                "electronegativities from a function need a damped solver: QEq, exQEq, QTPIE, QEqR, fixed "
                "fragments, or QTE or QTE+ without relaxation"
            )
        if self.nonlinear:
            raise InputError("this model needs an energy that is quadratic in q, unlike the force field's")
        return self._quadratic_part(neutral_chi, correction)

    def _quadratic_part(self, neutral_chi: Floats, correction: Operator | None) -> Quadratic:
        hardness, bias = self.hardness, neutral_chi + self.hardness.core_potential
        if correction is None:
            return Quadratic(bias, hardness.exact, hardness)
        return Quadratic(
            bias, lambda q: hardness.exact(q) + correction(q), lambda q: hardness(q) + correction(q)
        )

    def differentiable_energy(
        self, neutral_chi: Floats, correction: Operator | None = None
    ) -> Quadratic | Nonlinear:
        """The `quadratic_energy`, with the force field's nonlinear part if it has one."""
        if self.nonlinear is None:
            return self.quadratic_energy(neutral_chi, correction)
        given = [name for name in ("chi", "hardness") if name in self.extras.given]
        if given or self.supplied:
            what = f"a {given[0]} for each atom" if given else "electronegativities from a function"
            raise InputError(f"this force field has a ∂U/∂q of its own, so it cannot take {what}")
        return Nonlinear(self._quadratic_part(neutral_chi, correction), self.nonlinear)

    def energy_function(self, neutral_chi: Floats, correction: Operator | None = None) -> EnergyFunction:
        """The `differentiable_energy`, unless a supplied function takes the place of χ⁰ + H q."""
        supplied, shift = self.supplied, neutral_chi - self.chi
        if supplied is None or self.nonlinear:
            return self.differentiable_energy(neutral_chi, correction)

        def chi(q: Floats) -> Floats:
            self.hardness.fill()  # refuses coincident atoms
            return supplied(q) + shift + (correction(q) if correction else 0)

        return Supplied(chi)

    def refine(self, solve: Callable[[Solution, Stop], Solution], start: Solution, stop: Stop) -> Solution:
        """Solve again for as long as the charges moved so far that a rounded H could matter."""
        rounding = 0.0 if self.supplied else self.hardness.rounding
        while True:
            solution = solve(start, stop)
            stop = stop._replace(spent=stop.spent + solution.iterations)
            distance = solution.distance if rounding and solution.iterations else 0.0
            if distance == np.inf:  # the solver has not measured it
                distance = self.space.largest(solution.charges - start.charges)
            if rounding * distance <= MOVE_ALLOWANCE * stop.tolerance:
                return solution._replace(iterations=stop.spent)
            start = solution

    def links(self, tau: float, rounded: Operator | None = None) -> Links:
        """The filled network for a step of length τ. A `rounded` product serves unless links are weak."""
        assert isinstance(self.network, FlowNetwork)
        weak = self.network.weak_links(self.hardness.own_hardness, tau)
        return Links(rounded if rounded and not weak else self.network, weak)

    def solve_by(self, newton: Newton, first: Solution, stop: Stop) -> Solution:
        """Run Newton's method from a start with its exact χ, and `refine` the solution."""

        def solve(start: Solution, stop: Stop) -> Solution:
            if start is not first:
                start = start._replace(electronegativities=newton.energy.chi(start.charges))
            return newton.solve(start, stop)

        return self.refine(solve, first, stop)


def require_no_lack(lack: float) -> None:
    if abs(lack) > 1e-8:
        raise InputError(
            f"a total charge is missed by {abs(lack):.3g} e, but all its atoms are frozen or held neutral"
        )
