"""Where the charges go: a table on standard output, or a file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from ase import Atoms
from ase.io.formats import get_compression, open_with_compression

from qte import Result
from qte.errors import InputError
from qte.io import xyz
from qte.io.atomic import replacing
from qte.parameters import SYMBOLS

# Takes a frame's number, its atoms and their result.
Writer = Callable[[int, Atoms, Result], object]


@contextmanager
def open_output(path: str | None) -> Iterator[Writer]:
    """The file appears only if the block succeeds."""
    if path is None:
        yield _print_table
        return
    if not get_compression(path)[0].lower().endswith((".xyz", ".extxyz")):
        raise InputError(
            f"the output is extended XYZ, so its name must end in .xyz or .extxyz, unlike {path}"
        )
    with replacing(path) as temporary, open_with_compression(str(temporary), "wb") as file:
        yield lambda _, atoms, result: file.write(xyz.format_frame(atoms, result.charges).encode())


def _print_table(number: int, atoms: Atoms, result: Result) -> None:
    tags = atoms.arrays.get("id", np.arange(1, len(atoms) + 1))
    cells = np.empty((len(atoms), 3), dtype=object)
    cells[:, 0], cells[:, 1], cells[:, 2] = tags, np.array(SYMBOLS)[atoms.numbers], result.charges
    print(
        f"# frame {number}: {len(atoms)} atoms, total charge {result.total_charge:z.8f} e, "
        f"energy {result.energy:z.8f} eV\n"
        "#     id element        charge\n" + ("%8d %-7s %13.8f\n" * len(atoms)) % tuple(cells.flat),
        end="",
        flush=True,
    )
