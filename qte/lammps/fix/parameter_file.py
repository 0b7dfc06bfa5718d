"""A file of parameters or Gaussians that a fix names. As in LAMMPS, it is read when the fix is defined."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qte.errors import InputError
from qte.lammps.fix.parameters import locate
from qte.lammps.pair_traits.base import Values
from qte.parallel.communicator import Communicator
from qte.parameters import SYMBOLS, Parameters
from qte.parameters.files import parse_parameter_file
from qte.parameters.lines import Line, read_text, split_lines
from qte.parameters.tables import has_softness, is_table, read_gaussians, read_table

Elements = Sequence[str | None]  # of each atom type; None for one that takes no part


@dataclass(frozen=True)
class ParameterFile:
    path: str
    text: str

    @classmethod
    def read(cls, name: str, comm: Communicator) -> "ParameterFile":
        """Read it on the first rank, which may only just have written it. All ranks must call this."""
        content = ""
        with comm.agree():
            if comm.rank == 0:
                content = f"{(path := locate(name))}\0{read_text(path)}"
        received = comm.allgather(np.frombuffer(content.encode(errors="replace"), np.uint8))
        return cls(*received.tobytes().decode().split("\0"))

    def named_parameters(self) -> Parameters | None:
        """The parameters, if the file names its elements, unlike LAMMPS's tables by type."""
        lines = split_lines(self.path, self.text)
        try:
            return Parameters.from_dict(parse_parameter_file(self.path, self.text, None))
        except InputError:
            if is_table(lines) and not lines[has_softness(lines)].fields[0][0].isalpha():
                return None
            raise

    def values_by_type(
        self, elements: Elements, type_errors: dict[int, str]
    ) -> tuple[list[Values | None], Parameters]:
        """Each type's row of a table, and the whole. Why a row is of no use is added to `type_errors`."""
        stand_ins = _distinct(elements)
        table = Parameters.from_dict(read_table(self._rows_in_use(len(elements)), stand_ins))
        values: list[Values | None] = [None] * len(elements)
        for place, name in enumerate(stand_ins):
            try:
                if elements[place]:  # without the overlap that came with the stand-in
                    values[place] = {
                        key: value for key, value in table[name].items() if key != "zeta_overlap"
                    }
            except InputError as error:
                type_errors[place + 1] = re.sub(rf"\b{name}\b", f"type {place + 1}", str(error))
        return values, table

    def add_gaussians(self, elements: Elements, values: list[Values | None]) -> list[Values | None]:
        """Return the values with the exponents that this file has for their types."""
        stand_ins, idle = _distinct(elements), [str(n) for n, own in enumerate(values, 1) if not own]
        rows = [
            replace(row, fields=[row.fields[0], "1"]) if row.fields[0] in idle else row  # may be 0
            for row in self._rows_in_use(len(elements))
        ]
        exponents = read_gaussians(rows, stand_ins, ())
        if missing := [
            name for name, own in zip(stand_ins, values, strict=True) if own and name not in exponents
        ]:
            raise InputError(f"{self.path} has no exponent for type {stand_ins.index(missing[0]) + 1}")
        return [
            own and own | {"gaussian": exponents[name]} for name, own in zip(stand_ins, values, strict=True)
        ]

    def _rows_in_use(self, n_types: int) -> list[Line]:
        """The lines without those that LAMMPS's fixes pass over.

        ReaxFF's fixes stop reading once they have all types. Under the others, a type's last row counts.
        """
        lines = split_lines(self.path, self.text)
        heading, rows = lines[: has_softness(lines)], lines[has_softness(lines) :]
        first_rows = rows[:n_types]
        if rows[0].width <= 4 and {row.fields[0] for row in first_rows} == set(
            map(str, range(1, n_types + 1))
        ):
            return heading + first_rows
        last_rows = {row.fields[0]: row for row in rows if row.fields[0].isdecimal()}
        unused = [row for row in rows if last_rows.get(row.fields[0], row) is not row]
        unused += [row for number, row in last_rows.items() if int(number) > n_types]
        return heading + ([row for row in rows if row not in unused] or rows)


def _distinct(elements: Elements) -> list[str]:
    """An element of its own for each type, as the readers keep one set of values for an element."""
    spare = (symbol for symbol in reversed(SYMBOLS) if symbol not in elements)
    return [e if e and e not in elements[:place] else next(spare) for place, e in enumerate(elements)]
