"""The arguments of `fix … qte`, and those of a charge fix of LAMMPS that qte replaces."""

import re
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from qte._checks import not_negative, one_of, positive
from qte._run.settings import MODELS
from qte.equations.model import Model
from qte.errors import InputError
from qte.geometry.mirror import Mirror
from qte.interactions.overlap import Overlap

_OF_MODELS = "rate", "bond_hardness", "bounds", "h_lo", "h_hi", "axis", "follow_surface"  # as in Python
_KEYWORDS = (
    *("parameters", "types", "maxiter", "mirror", "potential", "start", "tolerance", "total_charge"),
    *("dt", "drain"),
    *_OF_MODELS,
)
_WITH_GAUSSIANS = "qtpie/reaxff", "qeq/rel/reaxff"
_WITH_A_TAPER = "qeq/reaxff", "qeq/reax", "acks2/reaxff", "acks2/reax", *_WITH_GAUSSIANS


@dataclass(frozen=True)
class Options:
    model: str
    parameters: str | None = None
    types: list[str] | None = None
    tolerance: float | None = None
    maxiter: int | None = None
    total_charge: float | None = None
    dt: float | None = None
    drain: float | None = None  # fs
    mirror: Mirror | None = None
    potential: str | None = None  # the name of a variable
    start: str = "zero"
    of_model: dict[str, Any] = field(default_factory=dict)  # the arguments of its class
    dropped: tuple[str, ...] = ()  # the keywords that do not apply to the model of the command line
    # Of a fix that is replaced:
    replaced: str | None = None
    keeps_net_charge: bool = False  # as qeq/comb does; the others make their group neutral
    taper: dict[str, float] = field(default_factory=dict)
    gaussians: str | None = None
    field_scale: float = 1.0

    @property
    def ignores_hybrid(self) -> bool:
        """Whether the replaced fix takes all types and pairs, whichever of them ReaxFF has."""
        return self.replaced == "qeq/shielded"

    def make_model(self) -> Model:
        kind: Any = _kind_of(self.model)
        for name in self.of_model:
            if name not in kind.option_names():
                owners = {other.names[0] for other in MODELS.values() if name in other.option_names()}
                subject = "a rate" if name == "rate" else name
                raise InputError(f"{subject} belongs to {' and '.join(sorted(owners))}, not to {self.model}")
        required = kind.option_names(only_required=True)
        if not self.of_model.keys() >= set(required):
            example = " ".join([self.model, *map(str.upper, required)])
            raise InputError(f"{self.model} needs {', '.join(required)}: write `fix ID group qte {example}`")
        if self.dt is not None and "rate" not in self.of_model and self.drain is None:
            raise InputError("dt needs a rate or a drain")
        if self.drain is not None and self.total_charge is not None:
            raise InputError("a drain changes the total charge, so it excludes total_charge")
        if self.gaussians and kind.averages_potential:
            return kind(overlap=Overlap("gaussian", taper=None))
        return kind(**self.of_model)


def options_of(words: list[str], n_types: int, flags: dict[str, Any]) -> Options:
    """The options in a fix's `words`, which begin with its style. The `flags` of `qte lmp` prevail."""
    style = re.sub(r"(/(qte|omp|kk|opt|gpu|intel|host|device))+$", "", words[0])
    given = _parse_own(deque(words[1:]), n_types) if style == "qte" else _parse_replaced(style, words[1:])
    dropped = _find_inapplicable(given, flags)
    given = {name: value for name, value in given.items() if name not in dropped} | flags
    of_model = {name: given.pop(name) for name in _OF_MODELS if name in given}
    return Options(**given, of_model=of_model, dropped=dropped)


def _kind_of(model: str) -> type[Model]:
    return MODELS[one_of("the model", model, MODELS)]


def _find_inapplicable(given: dict[str, Any], flags: dict[str, Any]) -> tuple[str, ...]:
    """The keywords of a fix that mean nothing under the model that the flags put in the place of its own."""
    kind = MODELS.get(flags.get("model", ""))
    if kind is None or kind is MODELS.get(given.get("model", "")):
        return ()
    applies = {name: name in kind.option_names() for name in _OF_MODELS}
    applies["dt"] = applies["rate"] or "drain" in given | flags
    applies["total_charge"] = not kind.needs_fragments
    return tuple(name for name in given if not applies.get(name, True))


def _parse_own(words: deque[str], n_types: int) -> dict[str, Any]:
    def take(count: int, keyword: str) -> list[str]:
        if len(words) < count or (keyword == "types" and set(list(words)[:count]) & set(_KEYWORDS)):
            raise InputError(f"{keyword} needs {count} {'values' if count > 1 else 'value'}")
        return [words.popleft() for _ in range(count)]

    if not words:
        raise InputError("the fix needs a model: fix ID group qte MODEL keyword value ...")
    found: dict[str, Any] = {"model": words.popleft().lower()}
    if found["model"] == "exqeq" and words and words[0] not in _KEYWORDS:
        for name, word in zip(("h_lo", "h_hi"), take(2, "exqeq"), strict=True):
            found[name] = _number(name, word)
    while words:
        keyword = one_of("a keyword of the fix", words.popleft(), _KEYWORDS)
        if keyword in found:
            raise InputError(f"the keyword {keyword} is given twice")
        values = take({"types": n_types, "mirror": 2}.get(keyword, 1), keyword)
        found[keyword] = _value(keyword, values)
    return found


def _value(keyword: str, words: list[str]) -> Any:
    match keyword:
        case "types":
            return words
        case "mirror":
            axis = _axis("the mirror's axis", words[0])
            return Mirror(_number("the mirror's position", words[1]), axis)
        case "axis":
            return _axis(keyword, words[0])
        case "bounds" | "follow_surface":
            return one_of(keyword, words[0], ["yes", "no"]) == "yes"
        case "bond_hardness" if "=" in words[0]:
            entries = (entry.partition("=") for entry in words[0].split(","))
            return {pair: _number(f"{keyword} of {pair}", value) for pair, _, value in entries}
        case "potential":
            if not words[0].startswith("v_"):
                raise InputError(f"potential needs a variable, as in v_bias, not {words[0]}")
            return words[0].removeprefix("v_")
        case "start":
            return one_of("start", words[0], ["zero", "keep"])
        case "maxiter":
            if not words[0].isdecimal():
                raise InputError(f"maxiter must be a whole number, not {words[0]}")
            return int(words[0])
        case "parameters":
            return words[0]
        case "total_charge" | "h_lo" | "h_hi":
            return _number(keyword, words[0])
    return (not_negative if keyword == "dt" else positive)(keyword, _number(keyword, words[0]))


def _parse_replaced(style: str, words: list[str]) -> dict[str, Any]:
    """The options of one of LAMMPS's fixes, whose arguments are in the order of its manual."""
    if style == "qeq/comb":
        return {"model": "qeq", "replaced": style, "keeps_net_charge": True}
    if style not in (*_WITH_A_TAPER, "qeq/shielded"):
        raise InputError(f"--model cannot replace fix {style}: put `fix ID group qte MODEL` in its place")
    if len(words) < 5 + (style in _WITH_GAUSSIANS):
        raise InputError(f"fix {style} has too few arguments")
    # Nevery cutlo cuthi tolerance params, or for qeq/shielded Nevery cutoff tolerance maxiter params
    start, cutoff = words[1:3] if style in _WITH_A_TAPER else ("0", words[1])
    rest = words[6:] if style in _WITH_GAUSSIANS else []
    return {
        "model": {"acks2": "acks2", "qtpie": "qtpie", "qeq/rel": "qeqr"}.get(style.rpartition("/")[0], "qeq"),
        "parameters": None if words[4] in ("reaxff", "reax/c") else words[4],
        "replaced": style,
        "taper": {
            "taper_start": _number("the taper's start", start),
            "cutoff": _number("the cutoff", cutoff),
        },
        "gaussians": words[5] if style in _WITH_GAUSSIANS else None,
        "field_scale": _number("scale", rest[rest.index("scale") + 1]) if "scale" in rest[:-1] else 1.0,
    }


def _axis(name: str, word: str) -> int:
    return "xyz".index(one_of(name, word, ["x", "y", "z"]))


def _number(name: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{name} must be a number, not {word}") from None
