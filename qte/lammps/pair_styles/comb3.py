"""pair_style comb3, whose energy is not quadratic in the charges."""

from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.pair_styles.comb3_gradient import Comb3Gradient
from qte.lammps.pair_styles.plain import Gradient, Plain


class Comb3(Plain):
    prefix = "comb3"
    is_charge_model = True

    def gradient(self, host: Host) -> Gradient | None:
        return Comb3Gradient(host)

    def check(self) -> None:
        if self.setup.pair("hybrid/scaled"):
            raise InputError("qte cannot tell how pair_style hybrid/scaled weights COMB3")
        if self.setup.units != "metal":
            raise InputError("COMB3 needs `units metal`")
