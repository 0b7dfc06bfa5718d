"""Everything that decides the charges besides the atoms: checked once, and stored with a run."""

import json
import os
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from qte import models
from qte._checks import finite, not_negative, one_of, positive, whole
from qte.equations.model import Model
from qte.equations.problem import Conditions
from qte.errors import InputError
from qte.force_fields.comb3.force_field import COMB3
from qte.force_fields.force_field import ForceField
from qte.force_fields.reaxff.force_field import ReaxFF
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import Coulomb
from qte.interactions.coulomb_terms import CoulombTerms, coulomb_terms
from qte.interactions.overlap import Overlap
from qte.parameters import Parameters
from qte.terms.model_term import WHOLE, Role, Weights

_MODEL_CLASSES = [getattr(models, name) for name in models.__all__]
MODELS: dict[str, type[Model]] = {name: kind for kind in _MODEL_CLASSES for name in kind.names}
FORCE_FIELDS: dict[str, type[ForceField]] = {kind.name: kind for kind in (COMB3, ReaxFF)}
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
    force_field: ForceField | None = None
    is_levelled: bool = False  # whether H levels off where a pair would diverge

    @classmethod
    def from_arguments(cls, **given: Any) -> "Settings":
        """Check the arguments of `Equilibrator`. A `force_field` may stand beside other parameters."""
        model, parameters = given["model"], given["parameters"]
        if type(model) not in MODELS.values():
            model = _model_by_name(model)
        force_field, is_levelled = given.get("force_field"), given.get("is_levelled", False)
        if isinstance(parameters, ForceField):
            force_field, is_levelled = parameters, parameters.wants_levelling
            parameters = force_field.parameters
        elif parameters is None:
            parameters = Parameters.default()
        elif isinstance(parameters, str | os.PathLike):
            parameters = Parameters.read(parameters)
        elif not isinstance(parameters, Parameters):
            raise InputError(
                "parameters must be a qte.Parameters, a force field or a path, "
                f"not {type(parameters).__name__}"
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
            force_field,
            bool(is_levelled),
        )
        if settings.mirror and settings.field[settings.mirror.axis]:
            raise InputError("a field along the mirror's normal breaks its symmetry")
        if force_field:
            force_field.check(model, parameters, settings.coulomb)
        model.check(parameters, settings.coulomb, settings.total_charge)
        return settings

    @classmethod
    def plain(
        cls,
        model: Model,
        parameters: Parameters,
        skin: float,
        mirror: Mirror | None,
        force_field: ForceField | None = None,
    ) -> "Settings":
        """Settings that leave all else at its default."""
        unset = dict.fromkeys(["coulomb", "field", "total_charge", "tolerance", "max_iterations"])
        given = {"skin": skin, "mirror": mirror, "force_field": force_field}
        return cls.from_arguments(model=model, parameters=parameters, **given, **unset)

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

    @cached_property
    def has_own_electrostatics(self) -> bool:
        """Whether qte's χ⁰·q + ½ q·H·q counts: unless the force field has it, in this Coulomb form."""
        if self.force_field is None or not self.force_field.has_electrostatics:
            return True
        return self.coulomb != Coulomb(**self.parameters.coulomb_form)

    @cached_property
    def weights(self) -> Weights:
        """The factors on the charge model's terms, beside those of the force field."""
        if self.force_field is None:
            return WHOLE
        added = self.force_field.weight_of_added_energy(self.model)
        return {**WHOLE, Role.ELECTROSTATICS: float(self.has_own_electrostatics), Role.MODEL: added}

    def coulomb_terms(self, kinds: list[str]) -> CoulombTerms:
        """The H that the charges of these elements or labels are solved with."""
        if self.is_levelled:
            assert self.force_field is None or self.force_field.wants_levelling
            return coulomb_terms(self.coulomb, self.parameters, kinds, is_levelled=True)
        terms_of = self.force_field.coulomb_terms if self.force_field else coulomb_terms
        return terms_of(self.coulomb, self.parameters, kinds)

    def arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def names(self) -> set[str]:
        """The names of all settings, with the options of the model, the Coulomb form and the mirror."""
        return {*self.arguments(), *vars(self.model), *vars(self.coulomb), *vars(self.mirror or Mirror())}

    def to_json(self) -> str:
        model = {"name": self.model.names[0], **vars(self.model)}
        plain = {"model": model, "parameters": self.parameters.to_dict()}
        stored = self.arguments() | plain
        del stored["force_field"]  # without one, the settings are spelled as in version 1
        if not self.is_levelled:
            del stored["is_levelled"]
        if force_field := self.force_field:
            identity = {"name": force_field.name, "entry_names": force_field.entry_names}
            stored["force_field"] = identity | force_field.to_dict()
        return json.dumps(stored, default=asdict, sort_keys=True)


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
        "force_field": _force_field_from(**stored["force_field"]) if "force_field" in stored else None,
    }


def _force_field_from(name: str, entry_names: dict[str, str], **stored: Any) -> ForceField:
    return FORCE_FIELDS[name].from_dict(stored).with_kinds(entry_names)


def _model_by_name(name: Any) -> Model:
    name = one_of("model", name.lower() if isinstance(name, str) else name, MODELS)
    if name == "exqeq":
        raise InputError("exQEq needs its heights: pass qte.models.ExQEq(h_lo, h_hi)")
    return MODELS[name]()


def _vector(name: str, value: Any) -> tuple[float, ...]:
    if np.shape(np.array(value, dtype=object)) != (3,):
        raise InputError(f"{name} must have three components, not {value!r}")
    return tuple(finite(f"each component of {name}", component) for component in value)
