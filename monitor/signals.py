"""Ending long commands in good order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stopping_on_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C, a closed window and a polite kill into a request to stop."""
    stop = threading.Event()

    def request(*_: object) -> None:
        # Setting an event takes a lock that the interrupted code may hold.
        threading.Thread(target=stop.set).start()

    numbers = [
        getattr(signal, name)
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if hasattr(signal, name)
    ]
    # Under nohup the hang-up is ignored on purpose.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, request) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
