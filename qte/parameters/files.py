"""Tells the formats of parameter files apart. Each reader gives the form of `Parameters.to_dict`."""

from collections.abc import Sequence
from typing import Any

from qte.parameters.lines import read_text, split_lines
from qte.parameters.reaxff import read_charge_parameters
from qte.parameters.reaxff_sections import force_field_body
from qte.parameters.tables import is_table, read_table
from qte.parameters.toml_file import is_toml, read_toml


def read_parameter_file(path: str, types: Sequence[str] | None) -> dict[str, Any]:
    return parse_parameter_file(path, read_text(path), types)


def parse_parameter_file(path: str, text: str, types: Sequence[str] | None) -> dict[str, Any]:
    lines = split_lines(path, text)
    if body := force_field_body(lines):
        return read_charge_parameters(body)
    if is_table(lines):
        return read_table(lines, types)
    if is_toml(path, text):
        return read_toml(path, text)
    raise lines[0].error(
        "this starts neither a ReaxFF force field (a title, then the number of general parameters), "
        "a table such as 'type chi J gamma' (numbers between blanks, any heading behind a #) nor qte's TOML"
    )
