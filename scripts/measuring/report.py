"""Rows of results as Markdown."""

from collections.abc import Mapping, Sequence
from typing import Any


def table(rows: Sequence[Mapping[str, Any]], columns: Mapping[str, str]) -> str:
    """A table whose `columns` map a key to its format. Those without are text; empty ones are left out."""
    shown = {name: spec for name, spec in columns.items() if any(row.get(name) is not None for row in rows)}
    lines = [list(shown), *([_cell(row.get(name), spec) for name, spec in shown.items()] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    layout = list(zip(widths, shown.values(), strict=True))
    lines.insert(1, ["-" * (width - 1) + (":" if spec else "-") for width, spec in layout])

    def pad(line: list[str]) -> list[str]:
        return [t.rjust(w) if spec else t.ljust(w) for t, (w, spec) in zip(line, layout, strict=True)]

    return "\n".join(f"| {' | '.join(pad(line))} |" for line in lines)


def _cell(value: Any, spec: str) -> str:
    if isinstance(value, list):
        return "–".join(_cell(item, spec) for item in value)
    if isinstance(value, str):
        return value
    if spec == "ms" and value is not None:  # three digits, but never an exponent
        return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
    return "" if value is None else format(value, spec)
