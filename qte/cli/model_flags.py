"""The flags that choose the model and its settings, and the Equilibrator they describe."""

import argparse
import inspect
from collections.abc import Sequence
from typing import Any

from qte import Coulomb, Equilibrator, Mirror, Overlap, Parameters
from qte._run.settings import MODELS
from qte.cli.arguments import UsageError, as_flag, axis, given
from qte.cli.inputs import numbered_types
from qte.parallel.ranks import communicator

DEFAULT_MODEL = "qte+"


def _numbers_by_key(text: str) -> dict[str, float]:
    try:
        return {key.strip(): float(value) for key, value in (item.split("=") for item in text.split(","))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected KEY=NUMBER,KEY=NUMBER,..., not {text!r}") from None


def by_pair(text: str) -> float | dict[str, float]:
    try:
        return float(text)
    except ValueError:
        return _numbers_by_key(text)


def _by_label(text: str) -> dict[int, float]:
    try:
        return {int(label): total for label, total in _numbers_by_key(text).items()}
    except ValueError:
        raise argparse.ArgumentTypeError(f"fragment labels are whole numbers, unlike in {text!r}") from None


def _radii(text: str) -> tuple[float, ...]:
    try:
        return () if text.lower() == "none" else tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected START,END or none, not {text!r}") from None


def _flag(kind: Any, metavar: str, help: str) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": help}


def _switch(help: str) -> dict[str, Any]:
    return {"action": "store_true", "default": None, "help": help}


# Each flag is None unless it is given.
_GENERAL = {
    "parameters": _flag(str, "FILE", "a ReaxFF force field or another parameter file (default: built in)"),
    "gaussians": _flag(str, "FILE", "LAMMPS's file of Gaussian exponents, for --orbital gaussian"),
    "total_charge": _flag(float, "Q", "default: the sum of the starting charges"),
    "field": _flag(float, "F", "an electric field along x, y and z, in V/Å") | {"nargs": 3},
    "tolerance": _flag(float, "LIMIT", "the largest charge force left, in V; with --rate, error in e"),
    "max_iterations": _flag(int, "N", "fail if a frame needs more"),
    "skin": _flag(float, "R", "the neighbour lists' margin, which affects only the speed (default: 1)"),
    "mirror": _flag(float, "POSITION", "mirror the atoms about this plane"),
    "mirror_axis": _flag(axis, "AXIS", "the plane's normal: x, y or z (default: z)"),
    "mirror_h_lo": _flag(float, "H", "atoms this near lie on the plane (default: 0.1)"),
}
# Named as the arguments of the models.
_MODEL_OPTIONS = {
    "relaxation": _flag(float, "TAU", "qte, qte+: solve implicitly, with TAU in e/V"),
    "rate": _flag(float, "MU", "qte, qte+: let charge flow at this rate, in e/(V fs); needs --dt"),
    "ledger": _flag(str.lower, "HOW", "qte+: its exchange between ranks: auto, allgather or migrate"),
    "solver": _flag(str.lower, "NAME", "qeq, exqeq, qtpie, qeqr: cg (default) or lagrangian"),
    "hydrogen": _switch("qeq: Rappé and Goddard's charge-dependent hydrogen"),
    "bounds": _switch("qeq: keep each charge within its limits, by default those of the valence shell"),
    "h_lo": _flag(float, "H", "exqeq: the height where charges begin to fade"),
    "h_hi": _flag(float, "H", "exqeq: the height above which atoms are neutral"),
    "axis": _flag(axis, "AXIS", "exqeq: the axis of these heights (default: z)"),
    "follow_surface": _switch("exqeq: count them from the top of the largest fragment"),
    "normalisation": _flag(str.lower, "NAME", "qtpie: c2 (default) or c1"),
    "bond_lengths": _flag(by_pair, "R", "qtpie with c1: one length, or as in C-O=1.13,O-O=1.21"),
    "bond_hardness": _flag(by_pair, "KAPPA", "sqe: in V/e; one number, or by pair as above (default: 1)"),
    "totals": _flag(
        _by_label, "LIST", "fragments: charges by label, as in 1=1,2=-1 (default: as they start)"
    ),
}
_COULOMB = {
    "coulomb": _flag(str.lower, "KERNEL", "slater (default), shielded, gaussian, streitz or point"),
    "summation": _flag(str.lower, "NAME", "taper (default), cut, wolf, dsf or exact"),
    "cutoff": _flag(float, "R", "default: 10"),
    "taper_start": _flag(float, "R", "where the taper begins (default: 0)"),
    "alpha": _flag(float, "A", "the damping of wolf and dsf, in 1/Å (default: 0.2)"),
    "accuracy": _flag(float, "EPS", "of the exact sum, in V/e (default: 1e-8)"),
    "coulomb_constant": _flag(float, "K", "in eV Å (default: 14.399645)"),
}
_ONLY_FOR = {"taper_start": ["taper"], "alpha": ["wolf", "dsf"], "accuracy": ["exact"]}
_OVERLAP = {
    "orbital": _flag(str.lower, "NAME", "1s (default), ns, sto-3g or gaussian"),
    "overlap_taper": _flag(_radii, "RANGE", "START,END or none (default: 9,11)"),
    "overlap_scale": _flag(float, "FACTOR", "multiplies the exponents (default: 1)"),
}
_GROUPS = {
    "settings": _GENERAL,
    "options of the models": _MODEL_OPTIONS,
    "Coulomb interaction (a force field brings its own defaults)": _COULOMB,
    "overlap (qte, qte+, qtpie, qeqr, sqe)": _OVERLAP,
}


def add_settings_flags(parser: argparse.ArgumentParser, *, model: bool = True) -> None:
    """Add the flags. With model=False the command names its models itself, to `make_equilibrators`."""
    for title, flags in _GROUPS.items():
        add = parser.add_argument_group(title).add_argument
        if flags is _GENERAL:
            if model:
                names = f"{', '.join(MODELS)} (default: {DEFAULT_MODEL})"
                add("--model", type=str.lower, choices=MODELS, metavar="MODEL", help=names)
            add("--threads", type=int, metavar="N", help="for each rank (default: all cores, or 1 under MPI)")
        for name, options in flags.items():
            add(as_flag(name), **options)


def given_settings(arguments: argparse.Namespace) -> list[str]:
    """The flags of `add_settings_flags` that were given, apart from --threads."""
    names = ["model", *(name for flags in _GROUPS.values() for name in flags)]
    return [as_flag(name) for name in names if getattr(arguments, name, None) is not None]


def make_equilibrator(arguments: argparse.Namespace, world: Any) -> Equilibrator:
    return make_equilibrators(arguments, [arguments.model or DEFAULT_MODEL], world)[0]


def make_equilibrators(
    arguments: argparse.Namespace, models: Sequence[str], world: Any
) -> list[Equilibrator]:
    """Make an equilibrator for each model's name. A model's option must suit at least one of them."""
    built = _models(arguments, models)
    mirror = _mirror(arguments)
    if arguments.gaussians and "gaussian" not in (arguments.orbital, arguments.coulomb):
        raise UsageError("--gaussians needs --orbital gaussian or --coulomb gaussian")
    with communicator(world).agree():  # a file may be missing on one node only
        path, types = arguments.parameters, numbered_types(arguments) or None
        parameters = Parameters.default() if path is None else Parameters.read(path, types)
        if arguments.gaussians is not None:
            parameters = parameters.with_gaussians(arguments.gaussians, types)
    options = given(
        coulomb=_coulomb(arguments, parameters),
        field=arguments.field,
        mirror=mirror,
        total_charge=arguments.total_charge,
        tolerance=arguments.tolerance,
        max_iterations=arguments.max_iterations,
        threads=arguments.threads,
        skin=arguments.skin,
    )
    return [Equilibrator(model, parameters, comm=world, **options) for model in built]


def _models(arguments: argparse.Namespace, names: Sequence[str]) -> list[Any]:
    options = given(**{name: getattr(arguments, name) for name in _MODEL_OPTIONS})
    takes = {name: inspect.signature(kind).parameters for name, kind in MODELS.items()}
    for flag in given(**{name: getattr(arguments, name) for name in _MODEL_OPTIONS | _OVERLAP}):
        suited = [name for name in MODELS if ("overlap" if flag in _OVERLAP else flag) in takes[name]]
        if not set(suited) & set(names):
            raise UsageError(f"{as_flag(flag)} needs the model {' or '.join(suited)}")
    options |= given(overlap=_overlap(arguments))
    for name in names:
        for option, parameter in takes[name].items():
            if parameter.default is parameter.empty and option not in options:
                raise UsageError(f"the model {name} needs {as_flag(option)}")
    return [MODELS[name](**{key: options[key] for key in options.keys() & takes[name]}) for name in names]


def _overlap(arguments: argparse.Namespace) -> Overlap | None:
    options = given(orbital=arguments.orbital, scale=arguments.overlap_scale)
    if arguments.overlap_taper is not None:
        options["taper"] = arguments.overlap_taper or None
    return Overlap(**options) if options else None


def _coulomb(arguments: argparse.Namespace, parameters: Parameters) -> Coulomb:
    options = {name: getattr(arguments, name) for name in _COULOMB}
    options["kernel"], options["constant"] = options.pop("coulomb"), options.pop("coulomb_constant")
    coulomb = Coulomb(**parameters.coulomb_form | given(**options))
    for name, summations in _ONLY_FOR.items():
        if options[name] is not None and coulomb.summation not in summations:
            raise UsageError(f"{as_flag(name)} needs --summation {' or '.join(summations)}")
    return coulomb


def _mirror(arguments: argparse.Namespace) -> Mirror | None:
    options = given(axis=arguments.mirror_axis, h_lo=arguments.mirror_h_lo)
    if arguments.mirror is None and options:
        raise UsageError(f"{as_flag('mirror_' + min(options))} needs --mirror")
    return None if arguments.mirror is None else Mirror(arguments.mirror, **options)
