"""Running totals of one rank's time and traffic."""

from collections import Counter, defaultdict
from time import perf_counter


class Profile:
    """`with profile.phase(name)` times a block, less the phases inside it: the phases add up to the whole."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self._open: list[str] = []
        self._since = 0.0

    def phase(self, name: str) -> "Profile":
        now = perf_counter()
        if self._open:
            self.seconds[self._open[-1]] += now - self._since
        self._open.append(name)
        self._since = now
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        now = perf_counter()
        self.seconds[self._open.pop()] += now - self._since
        self._since = now
