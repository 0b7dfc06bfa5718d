"""Running totals of one rank's time and traffic."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Profile:
    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self._nested = 0.0

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time a block, less the phases inside it, so that the phases add up to the whole."""
        outer, self._nested, start = self._nested, 0.0, perf_counter()
        try:
            yield
        finally:
            elapsed = perf_counter() - start
            self.seconds[name] += elapsed - self._nested
            self._nested = outer + elapsed
