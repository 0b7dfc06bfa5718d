"""A progress bar on a terminal, and messages that do not collide with it."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY = 1.0  # s; shorter work shows nothing

_CLEAR = "\r\x1b[K"
_WIDTH = 24


def report(kind: str, message: object) -> None:
    clear = _CLEAR if _is_terminal() else ""
    sys.stderr.write(f"{clear}qte: {kind}: {' '.join(str(message).splitlines())}\n")
    sys.stderr.flush()


@contextmanager
def progress(total: int | None, unit: str, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Yield `advance`, to call after each piece. Without a total, pass it the fraction that is done."""
    done, fraction, started, stop = 0, None, time.monotonic(), threading.Event()

    def advance(reached: float | None = None) -> None:
        nonlocal done, fraction
        done += 1
        fraction = done / total if total else reached

    def draw() -> None:
        """Redraw from a thread, so that the clock runs during one long solve too."""
        wait = DELAY
        while not stop.wait(wait):
            sys.stderr.write(_CLEAR + progress_line(done, unit, fraction, time.monotonic() - started))
            sys.stderr.flush()
            wait = 0.25

    if not (shown and _is_terminal()):
        yield advance
        return
    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield advance
    finally:
        stop.set()
        painter.join()
        sys.stderr.write(_CLEAR)
        sys.stderr.flush()


def _is_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def progress_line(done: int, unit: str, fraction: float | None, seconds: float) -> str:
    text = f"{done} {unit} in {_clock(seconds)}"
    if not fraction:
        return text
    bar = "#" * int(fraction * _WIDTH)
    return f"[{bar:-<{_WIDTH}}] {fraction:4.0%}  {text}, {_clock(seconds * (1 / fraction - 1))} left"


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
