"""The blocks of a CIF as plain values by tag. gemmi parses them."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from qte._text.lines import LineError, Lines
from qte.io.read.cif_repair import BLOCK_START, repair_block
from qte.io.read.columns import Rows

if TYPE_CHECKING:
    import gemmi

_VALUE = re.compile(r"""'[^']*'|"[^"]*"|\S+""")


class Block:
    """A block's values by tag. Tags are in lower case, with _ for mmCIF's dot; ? and . become empty."""

    def __init__(self, block: "gemmi.cif.Block", rows: Rows) -> None:
        self._rows = rows
        self._entries: dict[str, list[tuple[int, list[str]]]] = {}
        for item in block:  # a save_ frame is neither a pair nor a loop
            tags, values = (item.loop.tags, item.loop.values) if item.loop else ([], [])
            if item.pair:
                tags, values = ([part] for part in cast(tuple[str, str], item.pair))
            for place, tag in enumerate(tags):
                entry = rows.lines[0] + max(item.line_number, 1) - 1, values[place :: len(tags)]
                self._entries.setdefault(tag.lower().replace(".", "_"), []).append(entry)

    @property
    def tags(self) -> list[str]:
        return list(self._entries)

    def has(self, tag: str) -> bool:
        return tag in self._entries

    def column(self, *tags: str) -> NDArray[np.str_]:
        """The values of the first of these tags that has any."""
        from gemmi.cif import as_string

        for tag in tags:
            columns = [[as_string(raw).strip() for raw in values] for _, values in self._entries.get(tag, [])]
            columns = [column for column in columns if set(column) - {"", "?", "."}]
            if any(column != columns[0] for column in columns):
                raise LineError(self.line(tag), f"{tag} is given again with another value")
            if columns:
                return np.array(["" if value in ("?", ".") else value[:1000] for value in columns[0]])
        return np.empty(0, str)

    def value(self, *tags: str) -> str:
        return "".join(self.column(*tags)[:1])

    def line(self, *tags: str) -> int:
        """The line of the first of these tags that the block has, or else the block's last line."""
        return next((self._entries[tag][-1][0] for tag in tags if self.has(tag)), self._rows.lines[-1])

    def error(self, word: str, cause: str) -> LineError:
        """Make an error at the last line that holds this word, as the sites come after the types."""
        rows = [row for row, text in enumerate(self._rows.texts) if word in text.split()]
        return self._rows.error(rows[-1] if rows else -1, cause)


def blocks(lines: Lines) -> Iterator[Block]:
    """Yield the file's blocks. gemmi is given one at a time, so that a trajectory streams."""
    rows, in_text = Rows([], []), False
    while taken := lines.take(1):
        text = taken[0]
        in_text ^= text.startswith(";")
        if not in_text and BLOCK_START.match(text):
            yield from _parse_blocks(rows)
            rows = Rows([], [])
        rows.add(text, lines.number)
    yield from _parse_blocks(rows)


def _parse_blocks(rows: Rows) -> list[Block]:
    try:
        document = _parse_document(rows.texts)
    except (ValueError, RuntimeError):
        try:
            document = _parse_document(repair_block(rows, _is_valid))
        except (ValueError, RuntimeError) as error:
            place = re.match(r"\w+:(\d+)\S*\s*(.*)", str(error))
            row, cause = (int(place[1]) - 1, place[2]) if place else (0, str(error))
            row += _first_incomplete_row(rows.texts[row:]) if "loop" in cause else 0
            raise rows.error(min(row, len(rows) - 1), f"not valid CIF: {cause[:200]}") from None
    return [Block(block, rows) for block in document]


def _first_incomplete_row(loop: list[str]) -> int:
    """The first line that is no whole row, since gemmi names only the loop's start."""
    width = sum(1 for _ in takewhile(lambda text: text.lstrip().startswith("_"), loop[1:]))
    sizes = (len(_VALUE.findall(text)) for text in loop[1 + width :])
    return next((row for row, size in enumerate(sizes, start=1 + width) if size not in (0, width)), 0)


def _parse_document(texts: list[str]) -> "gemmi.cif.Document":
    from gemmi import cif

    return cif.read_string("\n".join([*texts, ""]).encode("ascii", errors="replace"), check_level=0)


def _is_valid(texts: list[str]) -> bool:
    try:
        _parse_document(texts)
    except (ValueError, RuntimeError):
        return False
    return True
