"""A table for people to read."""

from collections.abc import Iterator

from qte.io.frame import Frame
from qte.io.write.provenance import Provenance
from qte.io.write.rows import format_rows, symbols
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    if run.frames == 0:
        yield f"# qte {run.version}, model {run.model}, parameters: {run.source}\n"
    yield f"# frame {frame.number}: {len(frame.atoms)} atoms, {totals(result, run)}\n"
    numbers = {"charge": result.charges}
    if result.forces is not None:
        numbers |= dict(zip(("fx", "fy", "fz"), result.forces.T, strict=True))
    yield "#     id element" + "".join(f" {name:>13}" for name in numbers) + "\n"
    rounded = [column.round(8) + 0.0 for column in numbers.values()]  # no −0
    yield from format_rows(
        [frame.ids, symbols(frame.atoms), *rounded], "%8d %-7s" + " %13.8f" * len(numbers) + "\n"
    )


def totals(result: Result, run: Provenance) -> str:
    heat = "" if run.heat is None else f", heat {result.heat:z.8f} eV, total heat {run.heat:z.8f} eV"
    return f"total charge {result.total_charge:z.8f} e, energy {result.energy:z.8f} eV{heat}"
