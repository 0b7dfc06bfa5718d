"""The public names, signatures and flags of the installed qte. Run as a script, it prints them as JSON."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

from qte.cli.entry import _parser
from qte.equations.model import Model
from qte.force_fields.force_field import ForceField

MODULES = ["qte", "qte.models", "qte.ase", "qte.lammps", "qte.cli"]
# These are returned by public calls.
OTHERS = ["qte.analysis.Fragments", "qte.analysis.Matrices"]


def parameters(function):
    """Each as [name, kind, default]; the default is None if there is none."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names():
    """Dotted name → the parameters of what can be called, else None."""
    found = {}
    exported = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    for path in exported + OTHERS:
        module, _, name = path.rpartition(".")
        thing = getattr(import_module(module), name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[path] = parameters(thing) if callable(thing) and not is_error else None
        if dataclasses.is_dataclass(thing):
            found |= {f"{path}.{field.name}": None for field in dataclasses.fields(thing)}
        for kind in thing.__mro__ if inspect.isclass(thing) else ():
            for member in vars(kind) if kind.__module__.startswith("qte") else ():
                is_protocol = any(
                    issubclass(thing, base) and member in {*vars(base), *base.__annotations__}
                    for base in (Model, ForceField)
                )
                if not member.startswith("_") and not is_protocol:
                    value = getattr(thing, member, None)
                    found[f"{path}.{member}"] = parameters(value) if callable(value) else None
    return found


def flags():
    """Command and flag → how many values it takes, and its choices."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": [action.nargs, sorted(map(str, action.choices or []))]
        for command, parser in [("", _parser()), *commands.choices.items()]
        for action in parser._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    entries = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items())
    print("{", ",\n".join(entries), "}", sep="\n")
