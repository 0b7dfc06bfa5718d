"""Repairs of a CIF block that is not valid, where the slip does not concern the atoms."""

import re
from collections.abc import Callable
from itertools import pairwise

from qte._text.fields import is_number
from qte._text.lines import excerpt
from qte.errors import warn
from qte.io.read.columns import Rows
from qte.io.read.notes import has_three_numbers, warn_of_notes

BLOCK_START = re.compile(r"\s*data_", re.IGNORECASE)

# Many programs leave a name or a date without quotes, though it has blanks.
_UNQUOTED = re.compile(r"""(\s*_\S+\s+)((?:[^\s'"_#][^\s]*\s+)+?[^\s_#]\S*)\s*(#.*)?""")
_COMMA_AFTER_QUOTES = re.compile(r"""(\s*_\S+\s+(?:'[^']*'|"[^"]*")),\s*""")
# The tags that decide where the atoms are, even if they have lost their first underscore.
_STRUCTURE_TAG = re.compile(
    r"(?:^|\s_)\W*_?(atom_site[_.](?!aniso|moment)|cell[_.](length|angle)|(\w+_)?space_group|symmetry[_.](equiv|int))",
    re.IGNORECASE,
)
_OPERATION = re.compile(r"[xyz][^,]*,[^,]*[xyz][^,]*,[^,]*[xyz]\b", re.IGNORECASE)


def repair_block(rows: Rows, is_valid: Callable[[list[str]], bool]) -> list[str]:
    """Return the block's lines, mended where that is safe. Faulty items about other things become blank."""
    texts = [_mend_line(text) for text in rows.texts]
    if is_valid(texts):
        return texts
    for start, end in pairwise([*_item_starts(texts), len(texts)]):
        item = texts[start:end]
        if not is_valid(["data_item", *item]) and not _concerns_atoms(item):
            row = next(row for row in range(start, end) if texts[row].strip())
            cause = f"the entry in line {rows.lines[row]} ({excerpt(texts[row])}) is not valid CIF"
            warn(f"{cause}, and is passed over", kind=f"invalid CIF entry {excerpt(texts[row])}")
            texts[start:end] = [""] * len(item)
    if not is_valid(texts) and (notes := _start_of_notes(texts)) and is_valid(texts[:notes]):
        warn_of_notes(rows.lines[notes], texts[notes])
        return texts[:notes]
    return texts


def _mend_line(text: str) -> str:
    if BLOCK_START.match(text) and not re.search(r"\s(_|loop_)", text):
        return "_".join(text.split())
    if entry := _COMMA_AFTER_QUOTES.fullmatch(text):
        return entry[1]
    entry = _UNQUOTED.fullmatch(text[:1000])
    return f'{entry[1]}"{entry[2]}"' if entry else text


def _item_starts(texts: list[str]) -> list[int]:
    """The rows at which a tag with its value, or a loop, begins. What precedes them is an item too."""
    has_whole_texts = sum(text.startswith(";") for text in texts) % 2 == 0
    starts, in_text, in_heading = [1 if BLOCK_START.match(texts[0]) else 0], False, False
    for row, text in enumerate(texts):
        in_text ^= has_whole_texts and text.startswith(";")
        text = text.strip().lower()
        if in_text or not text or text.startswith("#"):
            continue
        is_tag, is_loop = text.startswith("_"), text.startswith("loop_")
        if is_loop or (is_tag and not in_heading):
            starts.append(row)
        in_heading = is_loop or (is_tag and in_heading)
    return starts


def _concerns_atoms(item: list[str]) -> bool:
    """Whether an item has a tag of the structure, or rows that a stray line has cut from their loop."""
    if any(_STRUCTURE_TAG.search(text[:1000]) for text in item):
        return True
    if item[0].strip().lower().startswith("loop_") and "".join(item[1:2]).lstrip().startswith("_"):
        return False
    rows = [re.sub(r"\(\d+\)", "", text[:200]) for text in item[1:] if not text.lstrip().startswith("#")]
    is_text = any(text.startswith(";") for text in item[1:2])
    return not is_text and any(has_three_numbers(text) or _OPERATION.search(text) for text in rows)


def _start_of_notes(texts: list[str]) -> int | None:
    """The row at which prose begins after the last values: behind a blank line, or with the word END."""
    start = None
    for row in range(len(texts) - 1, 0, -1):
        words = texts[row].split()
        if (
            sum(map(is_number, words)) > 1
            or re.search(r"\.\d|^\s*_", texts[row])
            or _OPERATION.search(texts[row][:200])
        ):
            break
        if words and (not texts[row - 1].strip() or words[0].upper() == "END"):
            start = row
    return start
