"""The coupling of `attach` through the compiled fix."""

from typing import Any

from qte._run.run import Run
from qte.lammps import refusals
from qte.lammps.attachment import properties
from qte.lammps.attachment.attached_fix import AttachedFix
from qte.lammps.attachment.coupling import Coupling
from qte.lammps.compiled.bridge import Bridge
from qte.lammps.compiled.host import Host
from qte.lammps.fix.charge_fix import ChargeFix
from qte.lammps.fix.kinds import Kinds
from qte.lammps.loading import MAKERS
from qte.lammps.setup import Setup

_KEYS = "qte_keys"  # a fix with the property d_qte_key, which lets a later attachment know the atoms again


class CompiledCoupling(Coupling):
    """Defines `fix qte all qte`, with an `AttachedFix` as its listener."""

    def __init__(self, lmp: Any, run: Run, kinds: Kinds, bridge: Bridge) -> None:
        super().__init__(lmp, run)
        self._kinds = kinds
        for name in "qte", "qte_stop":
            self.unfix(name)
        properties.define(lmp)
        if not lmp.has_id("fix", _KEYS):
            type(lmp).command(lmp, f"fix {_KEYS} all property/atom d_qte_key writedata no")
        bridge.install(lmp, MAKERS | {"fix": self._fix_for})
        try:
            type(lmp).command(lmp, "fix qte all qte")
        except Exception as error:
            self.unfix("qte")
            raise (self.failure or error) from None
        finally:
            bridge.install(lmp, MAKERS)

    def setup(self) -> Setup:
        return self._fix.host.setup()

    def check(self, setup: Setup) -> None:
        refusals.check_fixes(setup, self.run.settings.model.has_history)

    def _fix_for(self, host: Host) -> ChargeFix:
        self._fix = AttachedFix(host, self, self._kinds)
        return self._fix
