"""The elements that a file lists, of which some may be faulty."""

from typing import Any

from qte.errors import InputError
from qte.parameters.lines import Line
from qte.parameters.validation import validate_element

# Where an element was found, its symbol or label, and its parameters.
Entry = tuple[Line, str, dict[str, Any]]


def collect_elements(
    entries: list[Entry], path: str, remedy: str = "keep one set for each element"
) -> dict[str, Any]:
    """The sound elements, and why the others are unusable: files often hold some that nobody uses."""
    found: dict[str, dict[str, float]] = {}
    unusable: dict[str, str] = {}
    for line, symbol, values in entries:
        try:
            if found.setdefault(symbol, validate_element(symbol, values)) != values:
                raise InputError(f"{symbol} is given again with other values; {remedy}")
        except InputError as error:
            unusable.setdefault(symbol, str(line.error(str(error))))
    elements = {symbol: values for symbol, values in found.items() if symbol not in unusable}
    if not elements:
        raise InputError(next(iter(unusable.values()), f"{path} names no chemical element"))
    return {"elements": elements, "unusable": unusable}
