"""The arguments of `fix … qte`, and those of a charge fix of LAMMPS that qte replaces."""

import re
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

from qte._checks import not_negative, one_of, positive
from qte._run.settings import MODELS
from qte.equations.model import Model
from qte.errors import InputError
from qte.geometry.mirror import Mirror
from qte.interactions.overlap import Overlap

_NUMBERS = "tolerance", "total_charge", "rate", "dt"
_KEYWORDS = "parameters", "types", "maxiter", "mirror", "potential", "start", *_NUMBERS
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
    rate: float | None = None
    dt: float | None = None
    mirror: Mirror | None = None
    potential: str | None = None  # the name of a variable
    start: str = "zero"
    # Of a fix that is replaced:
    replaced: str | None = None
    taper: dict[str, float] = field(default_factory=dict)
    gaussians: str | None = None
    field_scale: float = 1.0

    def made_model(self) -> Model:
        kind: Any = MODELS[one_of("the model", self.model, MODELS)]
        if required := ", ".join(kind.option_names(only_required=True)):
            raise InputError(
                f"{self.model} needs {required}: "
                f"attach an Equilibrator with qte.models.{kind.__name__}({required})"
            )
        if self.rate is not None and "rate" not in kind.option_names():
            raise InputError(f"a rate belongs to qte and qte+, not to {self.model}")
        if self.dt is not None and self.rate is None:
            raise InputError("dt needs a rate")
        if self.gaussians and kind.averages_potential:
            return kind(overlap=Overlap("gaussian", taper=None))
        return kind() if self.rate is None else kind(rate=self.rate)


def options_of(words: list[str], n_types: int, flags: dict[str, Any]) -> Options:
    """`words` begin with the style. The `flags` of `qte lmp` prevail."""
    style = re.sub(r"(/(omp|kk|opt|gpu|intel|host|device))+$", "", words[0])
    options = _own(deque(words[1:]), n_types) if style == "qte" else _replacing(style, words[1:])
    return replace(options, **flags)


def _own(words: deque[str], n_types: int) -> Options:
    def take(count: int, keyword: str) -> list[str]:
        if len(words) < count or (keyword == "types" and set(list(words)[:count]) & set(_KEYWORDS)):
            raise InputError(f"{keyword} needs {count} {'values' if count > 1 else 'value'}")
        return [words.popleft() for _ in range(count)]

    if not words:
        raise InputError("the fix needs a model: fix ID group qte MODEL keyword value ...")
    found: dict[str, Any] = {"model": words.popleft().lower()}
    while words:
        keyword = one_of("a keyword of the fix", words.popleft(), _KEYWORDS)
        if keyword in found:
            raise InputError(f"the keyword {keyword} is given twice")
        values = take({"types": n_types, "mirror": 2}.get(keyword, 1), keyword)
        found[keyword] = _value(keyword, values)
    return Options(**found)


def _value(keyword: str, words: list[str]) -> Any:
    match keyword:
        case "types":
            return words
        case "mirror":
            axis = one_of("the mirror's axis", words[0], ["x", "y", "z"])
            return Mirror(_number("the mirror's position", words[1]), "xyz".index(axis))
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
        case "total_charge":
            return _number(keyword, words[0])
    return (not_negative if keyword == "dt" else positive)(keyword, _number(keyword, words[0]))


def _replacing(style: str, words: list[str]) -> Options:
    """The order of the arguments is that of LAMMPS's manual. The model comes from the flags."""
    if style == "qeq/comb":
        return Options("", replaced=style)
    if style not in (*_WITH_A_TAPER, "qeq/shielded"):
        raise InputError(f"--model cannot replace fix {style}: put `fix ID group qte MODEL` in its place")
    if len(words) < 5 + (style in _WITH_GAUSSIANS):
        raise InputError(f"fix {style} has too few arguments")
    # Nevery cutlo cuthi tolerance params, or for qeq/shielded Nevery cutoff tolerance maxiter params
    start, cutoff = words[1:3] if style in _WITH_A_TAPER else ("0", words[1])
    rest = words[6:] if style in _WITH_GAUSSIANS else []
    return Options(
        "",
        parameters=None if words[4] in ("reaxff", "reax/c") else words[4],
        replaced=style,
        taper={"taper_start": _number("the taper's start", start), "cutoff": _number("the cutoff", cutoff)},
        gaussians=words[5] if style in _WITH_GAUSSIANS else None,
        field_scale=_number("scale", rest[rest.index("scale") + 1]) if "scale" in rest[:-1] else 1.0,
    )


def _number(name: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{name} must be a number, not {word}") from None
