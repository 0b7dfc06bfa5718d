"""The sections of a ReaxFF file as they stand in it: numbers, each with the line that it came from."""

import math
import re
from collections import deque
from dataclasses import dataclass

from qte.parameters.lines import Line


@dataclass(frozen=True)
class Record:
    """The general parameters, an element, or an entry for several. `values` count from 1."""

    elements: tuple[int, ...]  # from 0; a torsion's wildcard is -1
    values: list[float]
    lines: list[Line]  # for each value


def force_field_body(lines: list[Line]) -> list[Line]:
    """The lines from the number of general parameters on, or none if this is no force field."""
    # The first line is a title, which may be blank.
    body = lines[1:] if lines[0].number == 1 or not lines[0].has_numbers(1) else lines
    return body if body and body[0].fields[0].isdecimal() and not any(line.width for line in body[:2]) else []


class Sections:
    """Reads the sections of a force field's body. They must be asked for in the order of the file."""

    def __init__(self, body: list[Line]) -> None:
        self._unread, self._last = deque(body), body[-1]
        self._awaited = "the last element"

    @property
    def has_ended(self) -> bool:
        return not self._unread

    def read_general(self) -> Record:
        head = self._take()
        lines = [self._take() for _ in range(head.integer("the number of general parameters"))]
        values = [line.numbers(1, "a general ReaxFF parameter")[0] for line in lines]
        return Record((), [0.0, *values], [head, *lines])

    def read_elements(self) -> list[Record]:
        """The elements, with 32 values each, or 34 in a low-gradient file. The first line has the name."""
        count = self._take().integer("the number of elements")
        for _ in range(3):  # headings, unless they were comments
            if self._unread and not self._unread[0].has_numbers(8, start=1):
                self._take()
        records = []
        for place in range(count):
            head = self._take()
            record = Record((place,), [0.0], [head])
            _extend(record, head, 8, "an element's name and 8 numbers", start=1)
            for _ in range(3):
                _extend(record, self._take(), 8, f"8 numbers for {head.fields[0]}")
            if self._unread and self._unread[0].has_numbers(2) and not self._unread[0].has_numbers(3):
                _extend(record, self._take(), 2, "2 numbers")
            records.append(record)
        return records

    def read_bonds(self) -> list[Record]:
        count = self._count("bond")
        if self._unread and not self._unread[0].has_numbers(1):
            self._take()  # a heading, unless it was a comment
        records = []
        for _ in range(count):
            records.append(self._entry("bond", 2, 8))
            line = self._take()
            if all(field.isdecimal() for field in line.fields[:2]) and line.has_numbers(10):
                raise line.expected("the second line of a bond")
            _extend(records[-1], line, 8, "the 8 numbers of a bond's second line")
        return records

    def read_entries(self, name: str, n_elements: int, n_values: int) -> list[Record]:
        """A section whose entries take one line each."""
        return [self._entry(name, n_elements, n_values) for _ in range(self._count(name))]

    def _count(self, name: str) -> int:
        self._awaited = f"the last {name} entry"
        line, what = self._take(), f"the number of {name} entries"
        if line.has_numbers(3):
            raise line.expected(f"{what} (is the count of the section before too low?)")
        return line.integer(what)

    def _entry(self, name: str, n_elements: int, n_values: int) -> Record:
        line, what = self._take(), f"{n_elements} element numbers and {n_values} values for the {name} entry"
        numbers = line.fields[:n_elements]
        if not all(re.fullmatch("[0-9]{1,9}", number) for number in numbers):
            raise line.expected(what)
        record = Record(tuple(int(number) - 1 for number in numbers), [0.0], [line])
        _extend(record, line, n_values, what, start=n_elements)
        if -1 in (record.elements[1:3] if name == "torsion" else record.elements):
            raise line.error("elements count from 1, and only the ends of a torsion may be 0")
        return record

    def _take(self) -> Line:
        if not self._unread:
            raise self._last.error(f"the file ends before {self._awaited} of the ReaxFF force field")
        return self._unread.popleft()


def first_lost(record: Record, unused: tuple[int, ...] = ()) -> int | None:
    """The number of the first value that is needed but not finite."""
    return next((n for n, v in enumerate(record.values) if n not in unused and not math.isfinite(v)), None)


def _extend(record: Record, line: Line, count: int, what: str, start: int = 0) -> None:
    record.values.extend(line.numbers(count, what, start))
    record.lines.extend([line] * count)
