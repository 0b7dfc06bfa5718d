"""What the writers know of the run: how its charges were made, and what has been written."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ase import Atoms

from qte.parameters.elements import SYMBOLS
from qte.result import Result


@dataclass
class Provenance:
    version: str
    settings: dict[str, Any]  # those of the Equilibrator
    source: str  # of the parameters
    types: list[str] = field(default_factory=list)  # the user's, and then each element as it appears
    frames: int = 0  # written so far
    dt: float | None = None  # fs between two frames of the input
    heat: float | None = None  # eV, summed over the frames so far; None if the run does not report it

    @property
    def model(self) -> str:
        return self.settings["model"]["name"]

    def add_elements(self, atoms: Atoms) -> None:
        self.types += [symbol for symbol in elements_of(atoms) if symbol not in self.types]

    def heats(self, result: Result) -> dict[str, float]:
        """The heat of this frame and its sum so far in eV, if the run reports them."""
        return {} if self.heat is None else {"heat": result.heat, "total_heat": self.heat}

    def record(self, elements: Iterable[str]) -> dict[str, Any]:
        """The settings, with the parameters of these elements and their labels only."""
        stored = self.settings["parameters"]
        parameters = {key: value for key, value in stored.items() if key not in ("unusable", "coulomb_form")}
        known, present = stored["elements"], list(elements)
        labels = [name for name, values in known.items() if values.get("element") in present]
        parameters["elements"] = {name: known[name] for name in present + labels if name in known}
        time_step = {} if self.dt is None else {"dt": self.dt}
        return self.settings | time_step | {"parameters": {"source": self.source} | parameters}

    def record_lines(self, elements: Iterable[str], result: Result) -> list[str]:
        """The `record` as short lines of ASCII, for a format's comments."""
        record = self.record(elements)
        by_element = record["parameters"].pop("elements")
        nested = {name: record.pop(name) for name in ("model", "coulomb", "parameters")}
        entries = {"version": self.version} | nested | {"settings": record} | by_element
        entries |= self.heats(result)
        return [f"qte {name} {json.dumps(value)}" for name, value in entries.items()]


def elements_of(atoms: Atoms) -> list[str]:
    """The symbols of the elements present, in the order of their atomic numbers."""
    return [SYMBOLS[number] for number in np.unique(atoms.numbers)]
