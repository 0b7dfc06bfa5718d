"""Notes after a file's last frame, which are passed over unless they hold more atoms."""

from collections.abc import Callable

from qte._text.fields import is_number, split_joined_numbers
from qte._text.lines import LineError, Lines, excerpt
from qte.errors import warn


def shape_of(text: str) -> str:
    """A letter for each field of a line: n for a number, and w for any other word."""
    return "".join("n" if is_number(word) else "w" for word in split_joined_numbers(text).split())


def has_three_numbers(text: str) -> bool:
    """Whether a line has three numbers in a row, and so may hold a position."""
    return "nnn" in shape_of(text)


def skip_notes(lines: Lines, first: str, is_data: Callable[[str], bool] = has_three_numbers) -> None:
    """Read to the end of the file, from the line `first` that was just taken. Raise at a line of data."""
    number, text = lines.number, first
    while text:
        if is_data(text):
            raise LineError(
                number, f"{excerpt(first)} begins no frame, but line {lines.number} holds more data"
            )
        text = lines.next()
    warn_of_notes(number, first)


def warn_of_notes(line: int, first: str) -> None:
    warn(
        f"the text from line {line} on ({excerpt(first)}) is no frame, and is not read",
        kind="text after the frames",
    )
