"""Each element's charge through the frames, in bounded memory. Checkpoints store it, and --plot draws it."""

from dataclasses import dataclass, field

import numpy as np

from qte import Result
from qte.io.frame import Frame
from qte.io.write.provenance import elements_of

MOST_POINTS = 1000


@dataclass
class Trace:
    """The charges by element and frame. Neighbouring points are joined as it grows, with their extremes."""

    stride: int = 1  # frames in a point
    frames: int = 0
    # By element: [the point's place, first frame, sum of charges, atoms, lowest, highest]
    points: dict[str, list[list[float]]] = field(default_factory=dict)

    def add(self, frame: Frame, result: Result) -> None:
        if self.frames == self.stride * MOST_POINTS:
            self.stride *= 2
            finer, self.points = self.points, {}
            for symbol, points in finer.items():
                for place, *rest in points:
                    self._enter(symbol, [place // 2, *rest])
        numbers = frame.atoms.numbers
        for symbol, number in zip(elements_of(frame.atoms), np.unique(numbers), strict=True):
            q = result.charges[numbers == number]
            self._enter(symbol, [self.frames // self.stride, frame.number, q.sum(), len(q), q.min(), q.max()])
        self.frames += 1

    def _enter(self, symbol: str, point: list[float]) -> None:
        points = self.points.setdefault(symbol, [])
        if points and points[-1][0] == point[0]:
            place, frame, total, count, low, high = points.pop()
            point = [
                place,
                frame,
                total + point[2],
                count + point[3],
                min(low, point[4]),
                max(high, point[5]),
            ]
        points.append([float(value) for value in point])
