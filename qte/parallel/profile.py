"""Running totals of one rank's time and traffic."""

from collections import Counter

from qte._kernels.stopwatch import Stopwatch


class Profile(Stopwatch):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
