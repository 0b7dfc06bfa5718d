"""`qte lmp`, which takes the place of LAMMPS's own program."""

from collections.abc import Sequence

from qte._checks import not_negative, positive
from qte._run.settings import MODELS
from qte.cli.arguments import Parser, Subparsers, UsageError, as_flag, given
from qte.cli.model_flags import by_pair
from qte.equations.options import validate_by_pair

_FLAGS = {  # how many values each takes
    "--model": 1,
    "--tolerance": 1,
    "--rate": 1,
    "--dt": 1,
    "--bond-hardness": 1,
    "--bounds": 0,
    "--start": 1,
    "--drain": 1,
    "--parameters": 1,
    "--pair": 1,
    "--build": 0,
    "--plugin": 0,
    "--help": 0,
}
_CHECKS = {
    "tolerance": positive,
    "rate": positive,
    "drain": positive,
    "dt": not_negative,
    "bond_hardness": validate_by_pair,
}
_DESCRIPTION = """\
Run a LAMMPS input, which may use `fix ID group qte MODEL`. All other arguments are LAMMPS's own (-h).

  mpiexec -n 4 qte lmp -in in.sputter
  mpiexec -n 4 qte lmp --model qte+ --rate 100 -in in.published
  LAMMPS_PLUGIN_PATH=$(qte lmp --plugin) mpiexec -n 4 lmp -sf qte -in in.published"""


def add_parser(subparsers: Subparsers) -> None:
    """List the command in `qte --help`. LAMMPS's arguments do not suit argparse, so `run` parses them."""
    _add_flags(
        subparsers.add_parser(
            "lmp", help="run a LAMMPS input with qte's force fields and charges", description=_DESCRIPTION
        )
    )


def run(words: Sequence[str]) -> int:
    ours, theirs = _split_words(list(words))
    parser = Parser(prog="qte lmp", description=_DESCRIPTION)
    _add_flags(parser)
    flags = vars(parser.parse_args(ours))
    only_builds, builds_plugin = flags.pop("build"), flags.pop("plugin")
    replaces_pair_styles = flags.pop("pair") == "qte"
    for name, check in _CHECKS.items():
        if flags[name] is not None:
            check(as_flag(name), flags[name])

    from qte.lammps import plugin, program

    if builds_plugin:
        if theirs or ours != ["--plugin"]:
            raise UsageError("--plugin stands alone: it only builds, and the input and lmp take the rest")
        print(plugin.folder())
        return 0
    if only_builds:
        print(program.build())
        return 0
    return program.run(theirs, given(**flags), replaces_pair_styles)


def _add_flags(parser: Parser) -> None:
    add = parser.add_argument
    models = [name for name, kind in MODELS.items() if not kind.option_names(only_required=True)]
    replaces = f"take the place of the input's charge fix: {', '.join(models)}"
    add("--model", type=str.lower, choices=models, metavar="M", help=replaces)
    add("--tolerance", type=float, metavar="T", help="of the solver, in V; with a rate, in e")
    add("--rate", type=float, metavar="R", help="μ of qte and qte+, in e/(V fs)")
    add("--dt", type=float, metavar="FS", help="what a step of tfMC or a minimiser counts for")
    by_pairs = "of sqe, in V/e: one number, or by pair as in C-O=2,O-O=1"
    add("--bond-hardness", type=by_pair, metavar="K", help=by_pairs)
    add("--bounds", action="store_true", default=None, help="of qeq: keep each charge within its limits")
    starts = "whether the present charges are the starting charges: zero (default) or keep"
    add("--start", type=str.lower, choices=["zero", "keep"], metavar="HOW", help=starts)
    add("--drain", type=float, metavar="T", help="ground the target: a bonded ion's charge decays in T fs")
    add("--parameters", metavar="FILE", help="in the place of the pair style's or the replaced fix's")
    whose = "whose kernels evaluate pair_style reaxff and comb3: qte (default) or lammps"
    add("--pair", type=str.lower, choices=["qte", "lammps"], default="qte", metavar="WHOSE", help=whose)
    add("--build", action="store_true", help="only compile the fix, as on a login node, and print its path")
    add(
        "--plugin",
        action="store_true",
        help="only build the plugin for LAMMPS's lmp, and print its folder",
    )


def _split_words(words: list[str]) -> tuple[list[str], list[str]]:
    """qte's flags with their values, and LAMMPS's arguments."""
    ours, theirs = [], []
    while words:
        if words[0].startswith("--"):  # none of LAMMPS's does
            count = 1 + _FLAGS.get(words[0], 0)
            ours += words[:count]
        else:
            count = 1
            theirs += words[:count]
        del words[:count]
    return ours, theirs
