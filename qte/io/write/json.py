"""One JSON document, with a line for each frame. The settings come last, when all elements are known."""

import json
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from qte.io.frame import Frame
from qte.io.write.provenance import Provenance
from qte.io.write.rows import symbols
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms = frame.atoms
    entries = {"frame": frame.number, "cell": atoms.cell.array, "pbc": atoms.pbc, "ids": frame.ids}
    entries |= {"elements": symbols(atoms), "positions": atoms.positions}
    for name in "label", "kind":
        entries[f"{name}s"] = atoms.arrays[name].astype(str) if name in atoms.arrays else None
    entries |= {field.name: getattr(result, field.name) for field in fields(result)} | run.heats(result)
    if run.frames == 0:
        yield f'{{"program": "qte", "version": "{run.version}", "model": "{run.model}", "frames": [\n'
    else:
        yield ",\n"
    plain = {name: np.asarray(value).tolist() for name, value in entries.items() if value is not None}
    yield json.dumps(plain, allow_nan=False)


def format_end(run: Provenance) -> str:
    return f'\n], "settings": {json.dumps(run.record(run.types))}}}\n'
