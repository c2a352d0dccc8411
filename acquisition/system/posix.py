"""macOS and Linux. windows.py has the same names."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

assert sys.platform != "win32"

import fcntl
import select
import termios
import tty

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    PipeEnd = Connection

monotonic = time.monotonic
CHILD_FLAGS = 0
# The same for every user, which the folder that tempfile names is not.
SHARED_FOLDER = Path("/tmp")
ADVICE_ON_LIBRARIES = "Install the monitor again, as docs/install.md shows."
_STANDARD_ERROR, _MAX_BYTES = 2, 65_536
_KEY_WAIT_S = 0.2


def sync_to_drive(descriptor: int) -> None:
    """Return once a power cut can no longer lose what was written."""
    if sys.platform == "darwin":  # there fsync leaves it in the drive's own cache
        with suppress(OSError):  # a network share may not know the command
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def is_held_by_another(error: OSError) -> bool:
    """Tell whether another program's open file caused this error. Here none can."""
    return False


@contextmanager
def capable_terminal() -> Iterator[None]:
    """Make the terminal obey escape codes. Here it always does."""
    yield


def ring_bell() -> None:
    """Sound the terminal's bell."""
    sys.stdout.write("\a")
    sys.stdout.flush()


@contextmanager
def raw_keys() -> Iterator[Callable[[], str]]:
    """Yield a function that waits a moment for keys; afterwards the terminal is as it was."""

    def read() -> str:
        if not select.select([sys.stdin], [], [], _KEY_WAIT_S)[0]:
            return ""
        keys = os.read(sys.stdin.fileno(), 64)
        if not keys:
            raise EOFError
        # An arrow key ends in a letter, which must not pass for that letter's key.
        return keys.partition(b"\x1b")[0].decode(errors="ignore")

    before = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin, termios.TCSANOW)
    try:
        yield read
    finally:
        with suppress(termios.error):
            termios.tcsetattr(sys.stdin, termios.TCSANOW, before)


@contextmanager
def calling_on_stop(request: Callable[[], None]) -> Iterator[None]:
    """Call ``request`` on Ctrl-C, a closed window or a polite kill, in place of ending."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup it is ignored on purpose
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: request()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def children_ignore_interrupts(*, by_multiprocessing: bool = False) -> Iterator[None]:
    """Start processes inside this, so that Ctrl-C cannot hit them before they are ready for it."""
    if by_multiprocessing:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # starting it later would undo the mask
    # Children inherit the mask; our own interrupt waits, and is delivered afterwards.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def leave_stopping_to_the_parent(request: Callable[[], None]) -> None:
    """In a child: ignore Ctrl-C, which reaches the whole family, and call ``request`` if killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: request())


def send_standard_error_into(log: "PipeEnd") -> None:
    """What libraries write, native ones too, goes to the log, even as the process crashes."""
    os.dup2(log.fileno(), _STANDARD_ERROR)


def receive_standard_error(log: "PipeEnd") -> bytes:
    """Wait for what the process writes next; raise EOFError at its end."""
    if not (written := os.read(log.fileno(), _MAX_BYTES)):
        raise EOFError
    return written
