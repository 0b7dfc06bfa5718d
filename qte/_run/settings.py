"""Everything that decides the charges besides the atoms: checked once, and stored with a run."""

import json
import os
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from qte._checks import finite, not_negative, one_of, positive, whole
from qte.equations.model import Model
from qte.equations.problem import Conditions
from qte.errors import InputError
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import Coulomb
from qte.interactions.overlap import Overlap
from qte.models import ACKS2, QTE, QTPIE, SQE, ExQEq, FixedFragments, QEq, QEqR, QTEPlus
from qte.parameters import Parameters

_KINDS = ACKS2, QTE, QTPIE, SQE, ExQEq, FixedFragments, QEq, QEqR, QTEPlus
MODELS: dict[str, type[Model]] = {name: kind for kind in _KINDS for name in kind.names}
ASSIGNABLE = ("field", "total_charge", "max_iterations")  # no history depends on these


@dataclass(frozen=True)
class Settings:
    model: Model
    parameters: Parameters
    coulomb: Coulomb
    field: tuple[float, ...]
    mirror: Mirror | None
    total_charge: float | None
    tolerance: float | None
    max_iterations: int | None
    skin: float

    @classmethod
    def checked(cls, **given: Any) -> "Settings":
        """From the arguments of `Equilibrator`."""
        model, parameters = given["model"], given["parameters"]
        if type(model) not in MODELS.values():
            model = _named(model)
        if parameters is None:
            parameters = Parameters.default()
        elif isinstance(parameters, str | os.PathLike):
            parameters = Parameters.read(parameters)
        elif not isinstance(parameters, Parameters):
            raise InputError(
                f"parameters must be a qte.Parameters or a path, not {type(parameters).__name__}"
            )
        for name, kind in ("coulomb", Coulomb), ("mirror", Mirror):
            if given[name] is not None and not isinstance(given[name], kind):
                raise InputError(f"{name} must be a qte.{kind.__name__}, not {given[name]!r}")

        def optional(name: str, check: Any, *limits: int) -> Any:
            return None if given[name] is None else check(name, given[name], *limits)

        settings = cls(
            model,
            parameters,
            given["coulomb"] or Coulomb(**parameters.coulomb_form),
            optional("field", _vector) or (0.0, 0.0, 0.0),
            given["mirror"],
            optional("total_charge", finite),
            optional("tolerance", positive),
            optional("max_iterations", whole, 0),
            not_negative("skin", given["skin"]),
        )
        if settings.mirror and settings.field[settings.mirror.axis]:
            raise InputError("a field along the mirror's normal breaks its symmetry")
        model.check(parameters, settings.coulomb, settings.total_charge)
        return settings

    @cached_property
    def conditions(self) -> Conditions:
        total = self.total_charge
        return Conditions(
            self.parameters,
            self.coulomb,
            np.array(self.field) if any(self.field) else None,
            total / 2 if total and self.mirror else total,
            self.tolerance,
            self.max_iterations,
        )

    def arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def names(self) -> set[str]:
        """Of all settings, those of the model, the Coulomb interaction and the mirror included."""
        return {*self.arguments(), *vars(self.model), *vars(self.coulomb), *vars(self.mirror or Mirror())}

    def to_json(self) -> str:
        model = {"name": self.model.names[0], **vars(self.model)}
        plain = {"model": model, "parameters": self.parameters.to_dict()}
        return json.dumps(self.arguments() | plain, default=asdict, sort_keys=True)


def arguments_from(stored: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Equilibrator`, from the parsed result of `Settings.to_json`."""
    options = dict(stored["model"])
    if "overlap" in options:
        options["overlap"] = Overlap(**options["overlap"])
    return stored | {
        "model": MODELS[options.pop("name")](**options),
        "parameters": Parameters.from_dict(stored["parameters"]),
        "coulomb": Coulomb(**stored["coulomb"]),
        "mirror": stored["mirror"] and Mirror(**stored["mirror"]),
    }


def _named(name: Any) -> Model:
    name = one_of("model", name.lower() if isinstance(name, str) else name, MODELS)
    if name == "exqeq":
        raise InputError("exQEq needs its heights: pass qte.models.ExQEq(h_lo, h_hi)")
    return MODELS[name]()


def _vector(name: str, value: Any) -> tuple[float, ...]:
    if np.shape(np.array(value, dtype=object)) != (3,):
        raise InputError(f"{name} must have three components, not {value!r}")
    return tuple(finite(f"each component of {name}", component) for component in value)
