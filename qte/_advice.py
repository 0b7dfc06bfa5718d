"""What a message recommends, in the words of the way in which the user has come to qte."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

# Python; `qte charges` and `qte scan`; `qte impacts`; a `fix … qte`; a fix that `qte lmp --model` has made.
Way = Literal["python", "command", "impacts", "fix", "lmp"]

_WAY: ContextVar[Way | None] = ContextVar("way", default=None)


@contextmanager
def advising(way: Way) -> Iterator[None]:
    """Messages that are made within give the advice for this way in, unless an outer one is chosen."""
    token = _WAY.set(_WAY.get() or way)
    try:
        yield
    finally:
        _WAY.reset(token)


@dataclass(frozen=True, kw_only=True)
class Advice:
    """One remedy for each way in, or None if it has none. `qte lmp` can fall back on the fix's."""

    python: str | None = None
    command: str | None = None
    impacts: str | None = None
    fix: str | None = None
    lmp: str | None = None

    def after(self, separator: str) -> str:
        """The remedy for the present way in, to end a message with; nothing if there is none."""
        way = _WAY.get() or "python"
        remedy = getattr(self, way) or (self.fix if way == "lmp" else None)
        return separator + remedy if remedy else ""
