"""CSV with one row for each atom of each frame. It has no comments, so the record is in columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte.io.frame import Frame
from qte.io.write.provenance import Provenance
from qte.io.write.rows import format_rows, symbols
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms, n = frame.atoms, len(frame.atoms)
    columns = {"frame": np.full(n, frame.number), "id": frame.ids, "element": symbols(atoms)}
    columns |= dict(zip("xyz", atoms.positions.T, strict=True)) | {"charge": result.charges}
    if result.forces is not None:
        columns |= dict(zip(("fx", "fy", "fz"), result.forces.T, strict=True))
    labels = atoms.arrays.get("label", np.empty(0))
    columns["label"] = _quote_column(labels.astype(str) if labels.shape == (n,) else np.full(n, ""))
    for name, value in ("model", run.model), ("parameters", run.source), ("version", run.version):
        columns[name] = np.broadcast_to(_quote_column(np.array([value])), n)
    columns |= {name: np.full(n, heat) for name, heat in run.heats(result).items()}
    if run.frames == 0:
        yield ",".join(columns) + "\n"
    yield from format_rows(list(columns.values()), ",".join(["%s"] * len(columns)) + "\n")


def _quote_column(words: NDArray[np.str_]) -> NDArray[Any]:
    """Quote each word, behind an apostrophe where a spreadsheet would take it for a formula or number."""

    def field(word: str) -> str:
        is_number = word[:1].isdecimal() and word.count(".") < 2 and not set(word) - set("0123456789.eE+-/:")
        mark = "'" * (word.lstrip().startswith(("=", "+", "-", "@")) or word[:1].isspace() or is_number)
        return '"' + mark + word.replace('"', '""') + '"' if word else ""

    distinct, which = np.unique(words, return_inverse=True)
    return np.array([field(word) for word in distinct.tolist()], object)[which]
