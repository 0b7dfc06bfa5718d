"""The traits of pair_style coul/streitz, the electrostatics of StreitzTraits and Mintmire."""

from typing import Any

from qte.lammps.pair_traits.base import PairTraits, Values


class StreitzTraits(PairTraits):
    prefix = "coul/streitz"

    def parameters_by_type(self) -> list[Values | None]:
        return self._by_type({"chi": "chi", "hardness": "eta", "zeta": "zeta", "core_charge": "zcore"})

    def common_parameters(self) -> dict[str, Any]:
        if self.setup.has_kspace:
            summation = {"summation": "exact", "accuracy": 1e-6}
        else:
            summation = {"summation": "wolf"} | {name: self.pair.values[name] for name in ("alpha", "cutoff")}
        return {"coulomb_form": {"kernel": "streitz"} | summation}
