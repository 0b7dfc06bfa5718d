"""ReaxFF's own χ⁰·q + ½ q·H·q, which the fix subtracts where qte's takes its place."""

import numpy as np

from qte._run.totals import Totals, collect
from qte._types import Floats, Ints
from qte.equations.problem import Problem
from qte.interactions.coulomb import Coulomb
from qte.interactions.coulomb_terms import coulomb_terms
from qte.interactions.pair_operator import FROZEN_WEIGHT, PairOperator
from qte.lammps.fix.parameters import by_kind
from qte.lammps.pair_traits import PairTraits
from qte.parallel.layout import Layout
from qte.parameters import Parameters
from qte.terms.tally import Tally


class ReplacedElectrostatics:
    """The pair style's electrostatics, as a term of weight −1 on the layout of the fix's run.

    That layout must reach `cutoff`. The term has kinds of its own, since two types that are one kind for
    the charge model may differ for the pair style. LAMMPS's own style sees no mirror.
    """

    def __init__(self, style: PairTraits) -> None:
        values = style.parameters_by_type()
        elements = ["H" if own else None for own in values]  # the sum takes no notice of them
        self._parameters, self._names = by_kind(elements, values, style.common_parameters())
        self._is_reflected = style.is_own
        self._sum: _Electrostatics | None = None
        self.cutoff = Coulomb(**self._parameters.coulomb_form).cutoff

    def evaluate(self, problem: Problem, q: Floats, types: Ints, virial_by_atom: bool) -> Totals:
        """Minus the energy, forces and virial. `q` is by owned atom, and `types` by LAMMPS's. Collective."""
        placement, layout = problem.placement, problem.placement.layout
        types, last = placement.send_to_owners(types.astype(np.int64)), self._sum
        if not last or last.layout is not layout or layout.comm.any(not np.array_equal(types, last.types)):
            last = self._sum = None  # frees the old matrix first
            last = self._sum = _Electrostatics(
                layout, self._parameters, self._names, types, self._is_reflected
            )
        last.place(problem.xyz)
        return collect(placement, -1.0 * last.tally(q, virial_by_atom), is_reflected=self._is_reflected)


class _Electrostatics(PairOperator):
    """χ⁰·q + ½ q·H·q for owned atoms of these types, whose `names` are those in `parameters`."""

    def __init__(
        self, layout: Layout, parameters: Parameters, names: list[str | None], types: Ints, is_reflected: bool
    ) -> None:
        self.types = types
        present = np.flatnonzero(layout.comm.sum(np.bincount(types, minlength=len(names) + 1)))
        symbols = [str(names[number - 1]) for number in present]
        kinds = present.searchsorted(types)  # each type that is present is a kind
        self._chi, self._hardness = (parameters.column(key, symbols)[kinds] for key in ("chi", "hardness"))
        table = coulomb_terms(Coulomb(**parameters.coulomb_form), parameters, symbols).pairs
        # No product follows the fill, so the stored elements may be rounded.
        super().__init__(
            layout, table, float32_storage=True, site_kinds=layout.spread(kinds).astype(np.int32)
        )
        self._weights = layout.weights if is_reflected else 1.0
        if layout.context.mirror and not is_reflected:
            # A pair of real atoms weighs 1, also on the plane, and a pair with a mirror image 0.
            self._end_weights = np.full(layout.n_sites, 0.5)
            self._end_weights[layout.mirrored] = FROZEN_WEIGHT

    def tally(self, q: Floats, virial_by_atom: bool) -> Tally:
        """An atom has its self energy and half that of its pairs."""
        sites = self.layout.spread(q)
        from_others = self.layout.fold(self.matrix.fill_product(sites, sites))  # has the pairs' weights
        return (
            Tally.of_energies("self", self._weights * q * (self._chi + self._hardness * q / 2))
            + Tally.of_energies("coulomb", q * from_others / 2)
            + self._pair_forces([sites], [sites], virial_by_atom)
        )
