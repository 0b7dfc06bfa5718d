"""What Ctrl-C and a scheduler's SIGTERM do while a command runs."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def handling_signals(handler: Callable[[int, Any], None] | signal.Handlers) -> Iterator[None]:
    """Give both signals this handler, unless they are ignored or this is not the main thread."""
    is_allowed = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM) if is_allowed else ():
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
