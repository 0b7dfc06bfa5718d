"""Refuses at once what could not be written in the end, or would destroy another of the run's files."""

import os
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from qte._atomic import check_writable
from qte.errors import InputError

# What messages call each file, by its argument. A command need not have them all.
_READ = {
    "input": "the input",
    "parameters": "--parameters",
    "gaussians": "--gaussians",
    "restart": "--restart",
}
_WRITTEN = {"output": "-o", "plot": "--plot", "save": "--save"}
_PLOT_ENDINGS = (".png", ".pdf", ".svg")


def check_outputs(arguments: Namespace) -> None:
    taken = _paths(arguments, _READ)
    for flag, path in _paths(arguments, _WRITTEN).items():
        check_writable(path)
        for role, other in taken.items():
            if os.path.realpath(other) == os.path.realpath(path) and (flag, role) != ("--save", "--restart"):
                raise InputError(f"{flag} would overwrite {other} ({role}); choose another name")
        taken[flag] = path
    if arguments.plot is not None:
        _check_plot(arguments.plot)


def _paths(arguments: Namespace, roles: dict[str, str]) -> dict[str, str]:
    return {
        role: path for name, role in roles.items() if (path := getattr(arguments, name, None)) is not None
    }


def _check_plot(path: str) -> None:
    if Path(path).suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(f"the plot's name must end in one of {', '.join(_PLOT_ENDINGS)}, unlike {path}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib: install it, or qte's `plot` extra")
