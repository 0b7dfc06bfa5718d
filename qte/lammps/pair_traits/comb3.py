"""The traits of pair_style comb3 and comb3/qte, whose energy is not quadratic in the charges."""

from qte._run.settings import Settings
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.pair_traits.base import Gradient, PairTraits
from qte.lammps.pair_traits.comb3_gradient import Comb3Gradient

LAMMPS_FORCES = (
    "Those of LAMMPS's comb3 are not: they are off by 0.03 eV/Å and 2.4 GPa in rutile, and by 1 to 3 eV/Å "
    "where Ti or Zn loses its anions or a bond of carbon breaks"
)


class Comb3Traits(PairTraits):
    prefix = "comb3"
    is_charge_model = True

    def gradient(self, host: Host, settings: Settings) -> Gradient | None:
        """LAMMPS's ∂U/∂q, unless the run has qte's COMB3, which brings its Hessian too."""
        if self.is_own:
            if not settings.force_field:
                raise InputError(
                    "the charges of pair_style comb3/qte need its force field: run with `pre yes`"
                )
            return None
        host.log_once(
            f"the forces of comb3/qte are the gradient of the energy. {LAMMPS_FORCES}", is_warning=True
        )
        return None if settings.force_field else Comb3Gradient(host)

    def check(self) -> None:
        if self.setup.pair("hybrid/scaled"):
            raise InputError("qte cannot tell how pair_style hybrid/scaled weights COMB3")
        if self.setup.units != "metal":
            raise InputError("COMB3 needs `units metal`")
        if not self.is_own:
            check_order_of_names(self.pair.elements)


def check_order_of_names(names: list[str]) -> None:
    """LAMMPS's style makes its tables for n elements from the first n types, whatever those are."""
    elements = list(dict.fromkeys(name for name in names if name != "NULL"))
    if names[: len(elements)] != elements:
        raise InputError(
            f"LAMMPS's pair_style comb3 gives wrong energies for `pair_coeff … {' '.join(names)}`: number "
            f"the types so that it begins with `{' '.join(elements)}`, or let pair_style comb3/qte serve"
        )
