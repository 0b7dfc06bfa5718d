"""Frames that are left out because their atoms collide, so that one of them does not cost a trajectory."""

from qte.errors import QteError, warn

MOST_IN_A_ROW = 100  # no collision lasts longer; a structure with a doubled atom does


class Collisions:
    def __init__(self) -> None:
        self.frames: list[int] = []  # the numbers of all that were left out
        self._errors: list[QteError] = []  # of those since the last frame that was solved

    def leave_out(self, number: int, error: QteError) -> None:
        self.frames.append(number)
        self._errors.append(error)
        if len(self._errors) > MOST_IN_A_ROW:
            raise QteError(f"{self._errors[0]} (and the next {MOST_IN_A_ROW} frames fail too)")

    def issue_warnings(self) -> None:
        """Warn of the frames that were left out. Call it once some frame has been solved."""
        for error in self._errors:
            warn(f"{error} (the frame is left out)", kind="frame left out")
        self._errors.clear()

    def raise_first(self) -> None:
        if self._errors:
            raise self._errors[0]
