"""What all commands use in reading their arguments."""

import argparse
import re
from typing import Any, NoReturn, TypeAlias

from qte.errors import InputError

Subparsers: TypeAlias = "argparse._SubParsersAction[Parser]"

_AXES = {"x": 0, "y": 1, "z": 2, "0": 0, "1": 1, "2": 2}


class UsageError(InputError):
    """Flags that do not go together. The command ends with status 2, as for a flag it cannot parse."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # argparse takes -1e-2 and -3: for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")


def as_flag(name: str) -> str:
    """The flag of an option, such as --bond-hardness for bond_hardness."""
    return "--" + name.replace("_", "-")


def axis(text: str) -> int:
    if text.lower() not in _AXES:
        raise argparse.ArgumentTypeError(f"expected x, y or z, not {text!r}")
    return _AXES[text.lower()]


def given(**options: Any) -> dict[str, Any]:
    """The options that were set. The others are left to the library, so that it alone holds the defaults."""
    return {name: value for name, value in options.items() if value is not None}
