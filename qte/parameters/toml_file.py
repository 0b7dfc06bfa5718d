"""qte's own parameter file. docs/parameters.md describes it."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from qte._checks import finite, one_of, whole
from qte.errors import InputError
from qte.parameters.validation import COULOMB_WORDS, validate_coulomb_form, validate_element

FORMAT = 1


def is_toml(path: str, text: str) -> bool:
    return path.lower().endswith(".toml") or bool(re.search(r"^[ \t]*(format *=|\[elements)", text, re.M))


def read_toml(path: str, text: str) -> dict[str, Any]:
    try:
        return _read_document(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def toml_text(stored: Mapping[str, Any]) -> str:
    sections = {"": {"format": FORMAT, "bond_softness": stored["bond_softness"]}}
    if stored["coulomb_form"]:
        sections["[coulomb]"] = stored["coulomb_form"]
    sections |= {f"[elements.{_key(symbol)}]": values for symbol, values in stored["elements"].items()}
    # JSON spells numbers and names as TOML does, and floats with all their digits.
    return "# Parameters for qte, in eV, Å and e. hardness is J in E = chi q + J q²/2." + "\n".join(
        f"{heading}\n"
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items() if value is not None)
        for heading, values in sections.items()
    )


def _key(name: str) -> str:
    return name if name.isalnum() else json.dumps(name)


def _read_document(document: dict[str, Any]) -> dict[str, Any]:
    if "format" not in document:
        raise InputError(f"the line 'format = {FORMAT}' is missing before the first section")
    if whole("format", document["format"], 1) != FORMAT:
        raise InputError(
            f"format {document['format']!r} is unknown: this version of qte reads format {FORMAT}"
        )
    for key in document:
        one_of("an entry at the top", key, ("format", "bond_softness", "coulomb", "elements"))
    if not isinstance(document.get("elements"), dict) or not document["elements"]:
        raise InputError("there is no section such as [elements.O]")
    elements = {}
    for name, values in document["elements"].items():
        is_label = isinstance(values, dict) and "element" in values
        if (symbol := name if is_label else name.capitalize()) in elements:
            raise InputError(f"{symbol} is given twice")
        elements[symbol] = validate_element(symbol, values)
    softness, form = document.get("bond_softness"), validate_coulomb_form(document.get("coulomb", {}))
    return {
        "elements": elements,
        "bond_softness": None if softness is None else finite("bond_softness", softness),
        "coulomb_form": {
            key: value.lower() if key in COULOMB_WORDS else value for key, value in form.items()
        },
    }
