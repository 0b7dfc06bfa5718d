"""Gaussian's input files, job by job. ASE's reader loses the charge, the units and all jobs but one."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from ase import Atoms, units
from ase.io.zmatrix import parse_zmatrix

from qte._text.fields import is_number, parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.read.columns import Rows
from qte.io.read.elements import (
    DUMMY,
    drop_dummies,
    letters_of,
    symbol_of_atomic_number,
    symbol_of_label,
    to_atomic_numbers,
)
from qte.io.read.hints import Hints

_CHARGE_AND_SPIN = re.compile(r"\s*([+-]?\d{1,9})([\s,/]+[+-]?\d+)+[\s,]*", re.ASCII)
_FROM_CHECKPOINT = re.compile(r"geom\w*[\s=(]+[^\s)]*(check|chk)", re.IGNORECASE)
_HEADING = re.compile(r"\s*(variables|constants):?\s*", re.IGNORECASE)


def split(lines: Lines) -> Iterator[list[Rows]]:
    """The sections of each job, which blank lines divide. One from a checkpoint has no atoms."""
    numbered = enumerate(lines.rest(), start=1)
    for is_link, job in groupby(numbered, lambda row: row[1].strip().lower() == "--link1--"):
        kept = [
            (line, text.partition("!")[0]) for line, text in job if not text.lstrip().startswith(("!", "%"))
        ]
        runs = [list(run) for has_text, run in groupby(kept, lambda row: bool(row[1].strip())) if has_text]
        sections = [Rows([text for _, text in run], [line for line, _ in run]) for run in runs]
        if sections and not is_link and not _FROM_CHECKPOINT.search(" ".join(sections[0].texts)):
            yield sections


def parse(sections: list[Rows], hints: Hints) -> Frame:
    route = " ".join(sections[0].texts).lower()
    starts = [
        n for n, rows in enumerate(sections) if len(rows) > 1 and _CHARGE_AND_SPIN.fullmatch(rows.texts[0])
    ]
    if not starts:
        cause = "expected the route, a title, the charge and multiplicity, and the atoms"
        raise sections[0].error(0, cause)
    molecule, *later = sections[starts[0] :]
    end = next((row for row, text in enumerate(molecule.texts) if _HEADING.fullmatch(text)), len(molecule))
    rows, variables = molecule[1:end], _variables([molecule[end:], *later])
    fields = [_fields(text) for text in rows.texts]
    if not fields or not all(fields):
        raise molecule.error(0, "expected an atom in each line after the charge and multiplicity")

    is_vector = np.array([words[0].lower() == "tv" for words in fields])
    unit = re.search(r"\bunits?[\s=]*(\([^)]*\)|\S+)", route)
    named_units = set(re.findall("[a-z]+", unit[1])) if unit else set()
    if len(fields[0]) < 4:
        positions = _from_z_matrix(fields, rows, variables, is_in_radians="rad" in named_units)
    else:
        positions = np.array([_position(*row, variables) for row in zip(fields, rows.lines, strict=True)])
    positions *= units.Bohr if named_units & {"au", "bohr", "bohrs"} else 1

    names = np.where(is_vector, DUMMY, [words[0] for words in fields])
    numbers = to_atomic_numbers(names, lambda name: _symbol(name, hints), rows.error)
    atoms = Atoms(numbers=numbers[~is_vector], positions=positions[~is_vector])
    if (count := is_vector.sum()) > 3:
        raise rows.error(-1, "there are more than three translation vectors")
    atoms.cell[:count], atoms.pbc[:count] = positions[is_vector], True
    if charge := int(_fields(molecule.texts[0])[0]):
        atoms.info["charge"] = charge
    return Frame(drop_dummies(atoms), is_molecule=True)


def _fields(text: str) -> list[str]:
    """The fields of a line, without an atom's options, as in C(Fragment=1)."""
    return re.findall(r"[^\s,/=]+", re.sub(r"\([^()]*\)", " ", text))


def _symbol(name: str, hints: Hints) -> str:
    """The element of an atom's name. A force field's type and charge may follow, as in C-CT-0.32."""
    label, *suffixes = name.split("-")
    if letters_of(label).upper() in ("X", "XX", "BQ") or "BQ" in map(str.upper, suffixes):
        return DUMMY
    if label.isascii() and label.isdecimal():
        return symbol_of_atomic_number(int(label[:9]))
    return symbol_of_label(label if label in hints.labels else label.capitalize(), hints)


def _variables(sections: list[Rows]) -> dict[str, str]:
    rows = (_fields(text) for section in sections for text in section.texts)
    pairs = [(words[0].lower(), words[1]) for words in rows if len(words) > 1 and is_number(words[1])]
    return dict(reversed(pairs))  # the first counts: a basis set may follow


def _value(word: str, variables: dict[str, str], line: int) -> float:
    if (name := word.lower().lstrip("+-")) in variables and not is_number(word):
        return (-1 if word.startswith("-") else 1) * parse_field(variables[name], float, name, line)
    return parse_field(word, float, "a coordinate", line)


def _position(words: list[str], line: int, variables: dict[str, str]) -> list[float]:
    """The x, y and z of a row. A code for freezing may come before them, and a layer of ONIOM after."""
    has_code = len(words) > 4 and words[1] in ("0", "-1") and words[4].upper() not in ("H", "M", "L")
    coordinates, rest = words[1 + has_code : 4 + has_code], words[4 + has_code :]
    if len(coordinates) < 3 or (rest and rest[0].upper() not in ("H", "M", "L")):
        raise LineError(line, f"expected an element and x, y and z, found {excerpt(' '.join(words))}")
    return [_value(word, variables, line) for word in coordinates]


def _from_z_matrix(
    fields: list[list[str]], rows: Rows, variables: dict[str, str], is_in_radians: bool
) -> Floats:
    """Return the positions of a Z-matrix. ASE builds them, from rows that hold nothing but numbers."""
    places: dict[str, int] = {}
    clean = []
    for row, (name, *words) in enumerate(fields):
        count = 2 * min(row, 3)
        references, values = words[:count:2], words[1:count:2]
        if len(words) < count or words[count:] not in ([], ["0"]) or not places.keys() >= set(references):
            raise rows.error(row, f"expected a row of a Z-matrix, found {excerpt(rows.texts[row])}")
        numbers = np.array([_value(word, variables, rows.lines[row]) for word in values])
        numbers[1:] *= 180 / np.pi if is_in_radians else 1
        clean.append("H " + " ".join(f"{places[a]} {x}" for a, x in zip(references, numbers, strict=True)))
        places |= {name: row + 1, str(row + 1): row + 1}
    try:
        with np.errstate(all="raise", under="ignore"):
            return parse_zmatrix(clean).positions
    except (ValueError, RuntimeError, ArithmeticError):
        raise InputError("the Z-matrix fixes no structure: three of its atoms may lie on a line") from None
