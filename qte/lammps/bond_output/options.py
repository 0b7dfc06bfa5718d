"""The arguments of the three commands."""

import math
import re
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from qte._types import Floats
from qte.errors import InputError
from qte.lammps.setup import NO, YES

_SPECIES_KEYWORDS = "cutoff", "element", "position", "delete", "delete_rate_limit"


class Words:
    """A command's arguments, which are taken from the front. An error names the command."""

    def __init__(self, words: list[str]) -> None:
        """`words` begin with the ID, the group and the style."""
        self._style, self._left = words[2], deque(words[3:])

    def __bool__(self) -> bool:
        return bool(self._left)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._style}: {cause}")

    def word(self, name: str, choices: tuple[str, ...] = ()) -> str:
        if not self._left:
            raise self.error(f"{name} is missing")
        word = self._left.popleft()
        if choices and word not in choices:
            raise self.error(f"{name} must be one of {', '.join(choices)}, not {word!r}")
        return word

    def integer(self, name: str, lowest: int = 1) -> int:
        word = self.word(name)
        if not re.fullmatch(r"\+?[0-9]+", word) or int(word) < lowest:
            raise self.error(f"{name} must be a whole number from {lowest} up, not {word!r}")
        return int(word)

    def integer_or_variable(self, name: str) -> int | str:
        """A number from 0 up, or the name after `v_`."""
        is_variable = bool(self._left) and self._left[0].startswith("v_")
        return self.word(name)[2:] if is_variable else self.integer(name, lowest=0)

    def number(self, name: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        word = self.word(name)
        try:
            if lowest <= float(word) <= highest:
                return float(word)
        except ValueError:
            pass
        bounds = f" from {lowest:g} to {highest:g}" if math.isfinite(highest) else ""
        raise self.error(f"{name} must be a number{bounds}, not {word!r}")

    def types(self, name: str, n_types: int) -> slice:
        """A type, or a range of them with an asterisk."""
        word = self.word(name)
        if found := re.fullmatch(r"([0-9]*)(\*?)([0-9]*)", word):
            first = int(found[1] or 1)
            last = int(found[3] or n_types) if found[2] else first
            if 1 <= first <= last <= n_types:
                return slice(first, last + 1)
        raise self.error(f"{name} must be among the types 1*{n_types}, not {word!r}")


@dataclass
class DeletionOptions:
    path: str
    formulas: list[str] | None = None  # or else:
    masses: tuple[float, float] = 0.0, 0.0


@dataclass
class SpeciesOptions:
    every: int
    repeats: int
    interval: int
    path: str
    cutoffs: Floats = field(repr=False)  # [type, type], from 1
    elements: list[str] | None = None
    positions: tuple[int, str] | None = None  # the interval and the path
    deletion: DeletionOptions | None = None
    rate_limit: tuple[int | str, int] | None = None  # so many molecules, or a variable, in so many steps


def parse_bonds(words: Words) -> tuple[int, str]:
    """The interval and the path."""
    found = words.integer("Nevery"), words.word("the name of the file")
    if words:
        raise words.error(f"nothing may follow the name of the file, but {words.word('')!r} does")
    return found


def parse_atom(words: Words) -> bool:
    """Whether the compute lists the bonds."""
    lists_bonds = False
    while words:
        if words.word("a keyword", ("pair", "bonds")) == "bonds":
            lists_bonds = words.word("the value of bonds", YES + NO) in YES
        elif words.integer("the number after pair", lowest=0) > 1:
            raise words.error("reaxff/qte stands only once in a hybrid, so the number after pair must be 1")
    return lists_bonds


def parse_species(words: Words, n_types: int) -> SpeciesOptions:
    every, repeats, interval = (words.integer(name) for name in ("Nevery", "Nrepeat", "Nfreq"))
    if interval % every or repeats * every > interval:
        raise words.error("Nfreq must be a multiple of Nevery, and at least Nrepeat times it")
    cutoffs = np.full((n_types + 1, n_types + 1), 0.3)
    options = SpeciesOptions(every, repeats, interval, words.word("the name of the file"), cutoffs)
    while words:
        match words.word("a keyword", _SPECIES_KEYWORDS):
            case "cutoff":
                first, second = (words.types(f"the cutoff's {name}", n_types) for name in "IJ")
                cutoffs[first, second] = cutoffs[second, first] = words.number("the cutoff", 0, 1)
            case "element":
                options.elements = [words.word(f"the element of type {n + 1}") for n in range(n_types)]
            case "position":
                options.positions = words.integer("posfreq"), words.word("the file of positions")
                if options.positions[0] % interval:
                    raise words.error("posfreq must be a multiple of Nfreq")
            case "delete":
                options.deletion = _parse_deletion(words)
            case "delete_rate_limit":
                options.rate_limit = words.integer_or_variable("Nlimit"), words.integer("Nsteps")
    return options


def _parse_deletion(words: Words) -> DeletionOptions:
    path = words.word("the file of deletions")
    if words.word("the word after that file", ("specieslist", "masslimit")) == "masslimit":
        return DeletionOptions(path, masses=(words.number("massmin"), words.number("massmax")))
    count = words.integer("Nspecies")
    return DeletionOptions(path, [words.word(f"species {n + 1} of {count}") for n in range(count)])
