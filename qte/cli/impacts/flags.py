"""The flags of `qte impacts`, and the settings of a campaign that they give."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from qte._checks import finite, not_negative, positive, whole
from qte._run.settings import MODELS
from qte.cli.arguments import Subparsers, UsageError, given
from qte.cli.inputs import add_structure_flags
from qte.cli.model_flags import by_pair
from qte.parameters.elements import ELEMENTS

NOBLE_GASES = "He", "Ne", "Ar", "Kr", "Xe", "Rn"  # ZBL alone acts on them

_STEEPEST = 89.0  # degrees
_FIX_KEYWORDS = "rate", "bond_hardness", "bounds", "drain", "tolerance"
_DESCRIPTION = """\
Shoot atoms at the upper face of a slab, and report yields, sticking, and spectra of energy and angle.

  mpiexec -n 8 qte impacts slab.xyz --force-field ffield.reax.ZnOH --projectile Ar --energy 250 \\
      --count 200 -o run"""


@dataclass(frozen=True)
class Settings:
    """All that decides an impact, apart from its number, the slab and the force field."""

    projectile: str
    energy: float  # eV
    angle: float  # degrees from the normal
    charge: float  # e
    temperature: float  # K
    seed: int
    accumulate: bool
    max_time: float  # fs
    model: str
    rate: float | None
    bond_hardness: float | dict[str, float] | None
    bounds: bool | None
    drain: float | None
    tolerance: float | None

    @property
    def fix_words(self) -> list[str]:
        """The arguments of the charge fix, from its style on."""
        keywords = given(**{name: getattr(self, name) for name in _FIX_KEYWORDS})
        return ["qte", self.model, *(_as_word(word) for item in keywords.items() for word in item)]


def _as_word(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{pair}={number}" for pair, number in value.items())
    return "yes" if value is True else str(value)


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "impacts", help="sputtering yields from a slab and a force field", description=_DESCRIPTION
    )
    parser.set_defaults(run=_run, neutral=True, charges_from=None)  # a slab's own charges do not count
    parser.add_argument("input", metavar="SLAB", help="a structure file; of several frames, the last")
    add = parser.add_argument_group("required").add_argument
    add("--force-field", required=True, metavar="FILE", help="of ReaxFF or COMB3")
    add(
        "--projectile",
        required=True,
        type=str.capitalize,
        metavar="ELEMENT",
        help="a noble gas, or an element of the force field",
    )
    add("--energy", required=True, type=float, metavar="E", help="of the projectile, in eV")
    add("--count", required=True, type=int, metavar="N", help="the number of impacts")
    add("-o", "--output", required=True, metavar="FOLDER", help="new or empty, unless with --resume")

    add = parser.add_argument_group("campaign").add_argument
    add("--angle", type=float, default=0.0, metavar="DEGREES", help="from the normal, towards x (default: 0)")
    add("--charge", type=float, default=0.0, metavar="Q", help="of the projectile, in e (default: 0)")
    add("--temperature", type=float, default=300.0, metavar="T", help="of the slab, in K (default: 300)")
    add("--seed", type=int, default=1, metavar="N", help="of the places and the thermal motion (default: 1)")
    add("--max-time", type=float, default=5000.0, metavar="T", help="of an impact, in fs (default: 5000)")
    add("--accumulate", action="store_true", help="each impact meets what the last one left; on one rank")
    add("--resume", action="store_true", help="finish the folder's campaign, or extend it to a higher count")

    add = parser.add_argument_group("charges").add_argument
    models = [
        name
        for name, kind in MODELS.items()
        if not (kind.option_names(only_required=True) or kind.needs_fragments)
    ]
    names = f"{', '.join(models)} (default: qeq)"
    add("--model", type=str.lower, choices=models, default="qeq", metavar="MODEL", help=names)
    add("--rate", type=float, metavar="MU", help="qte, qte+: let charge flow at this rate, in e/(V fs)")
    add("--bond-hardness", type=by_pair, metavar="KAPPA", help="sqe: in V/e, or by pair as in Zn-O=2,O-O=1")
    add("--bounds", action="store_true", default=None, help="qeq: keep each charge within its limits")
    add("--drain", type=float, metavar="T", help="a landed ion's charge decays with this time, in fs")
    add("--tolerance", type=float, metavar="LIMIT", help="of the solver, in V; with a rate, in e")
    add_structure_flags(parser.add_argument_group("input"))


def settings_of(arguments: Namespace) -> Settings:
    """The checked settings. The model's are checked as the keywords of the fix."""
    from qte.lammps.fix.options import options_of

    whole("--count", arguments.count, 1)
    whole("--seed", arguments.seed, 0)
    positive("--energy", arguments.energy)
    positive("--max-time", arguments.max_time)
    not_negative("--temperature", arguments.temperature)
    if arguments.projectile not in ELEMENTS:
        raise UsageError(f"--projectile takes the symbol of one element, not {arguments.projectile!r}")
    if not 0 <= arguments.angle <= _STEEPEST:
        raise UsageError(f"--angle is from the normal: 0 to {_STEEPEST:g} degrees, not {arguments.angle:g}")
    if finite("--charge", arguments.charge) and arguments.projectile in NOBLE_GASES:
        raise UsageError(f"--charge needs an element of the force field: {arguments.projectile} has only ZBL")
    if arguments.drain is not None and not arguments.charge:
        raise UsageError("--drain needs an ion: give the projectile a --charge")
    settings = Settings(**{name: getattr(arguments, name) for name in Settings.__annotations__})
    options_of(settings.fix_words, 0, {}).make_model()
    return settings


def _run(arguments: Namespace, world: Any) -> None:
    from qte.cli.impacts.command import run  # the other commands are spared its imports

    run(arguments, world)
