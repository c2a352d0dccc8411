"""Windows. posix.py has the same names. The numbers are those of the Windows API."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

assert sys.platform == "win32"

import msvcrt
import winsound
from ctypes import wintypes

if TYPE_CHECKING:
    from multiprocessing.connection import PipeConnection

    PipeEnd = PipeConnection

# Before Python 3.13 time.monotonic ticks every 15.6 ms. This one is system-wide too.
monotonic = time.perf_counter
# CREATE_NO_WINDOW: the child gets a hidden console, which no key and no closing reaches.
CHILD_FLAGS = 0x0800_0000
SHARED_FOLDER = Path(os.environ.get("PUBLIC", r"C:\Users\Public"))
ADVICE_ON_LIBRARIES = (
    "Install Microsoft's Visual C++ runtime from https://aka.ms/vs/17/release/vc_redist.x64.exe. "
    "On an ARM computer the monitor also needs an x64 Python, as docs/install.md shows."
)
_STANDARD_OUTPUT, _STANDARD_ERROR, _MAX_BYTES = 1, 2, 65_536
_KEY_WAIT_S = 0.05
_VIRTUAL_TERMINAL = 0x0001 | 0x0004  # with ENABLE_PROCESSED_OUTPUT, which it needs
_ACCESS_DENIED, _SHARING_VIOLATION, _LOCK_VIOLATION = 5, 32, 33
_CTRL_CLOSE = 2  # Ctrl-C and Ctrl-Break are below it, logging off and shutting down above
_kernel = ctypes.WinDLL("kernel32")
_ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
_handlers: list[object] = []  # kept for good, since Windows may still be inside one


def sync_to_drive(descriptor: int) -> None:
    """Return once a power cut can no longer lose what was written."""
    os.fsync(descriptor)


def is_held_by_another(error: OSError) -> bool:
    """Tell whether this is what replacing a file gives while a virus scanner has it open."""
    return getattr(error, "winerror", None) in (_ACCESS_DENIED, _SHARING_VIOLATION, _LOCK_VIOLATION)


@contextmanager
def capable_terminal() -> Iterator[None]:
    """Make the classic console obey escape codes. Enter this before rich first looks at it."""
    mode = wintypes.DWORD()
    console = wintypes.HANDLE(msvcrt.get_osfhandle(_STANDARD_OUTPUT))
    is_console = _kernel.GetConsoleMode(console, ctypes.byref(mode))
    if is_console:
        _kernel.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL)
    try:
        yield
    finally:
        if is_console:
            _kernel.SetConsoleMode(console, mode.value)


def ring_bell() -> None:
    """Play the system's sound, since a console may be set to ignore the bell, or to flash."""
    with suppress(RuntimeError):  # no sound device
        winsound.MessageBeep()


@contextmanager
def raw_keys() -> Iterator[Callable[[], str]]:
    """Yield a function that waits a moment for keys."""

    def read() -> str:
        if not msvcrt.kbhit():
            time.sleep(_KEY_WAIT_S)
            return ""
        if (key := msvcrt.getwch()) not in "\x00\xe0":
            return key
        # An arrow's second code waits in the push-back buffer, where kbhit does not look. After
        # an à, which has the same first code, that is empty, and reading would take the next key.
        with suppress(OSError):
            msvcrt.ungetwch(" ")
        msvcrt.getwch()
        return ""

    yield read


@contextmanager
def calling_on_stop(request: Callable[[], None]) -> Iterator[None]:
    """Call ``request`` on Ctrl-C, Ctrl-Break or a closed window, in place of ending.

    After a closing Windows ends the process as soon as the handler returns, or 5 s later. So the
    handler never returns: the process ends itself when its work is saved.
    """

    def on_event(event: int) -> bool:
        request()
        if event >= _CTRL_CLOSE:
            threading.Event().wait()
        return True

    _handlers.append(handler := _ConsoleHandler(on_event))
    _kernel.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        # This call would wait for a handler that is running.
        threading.Thread(
            target=_kernel.SetConsoleCtrlHandler, args=(handler, False), daemon=True
        ).start()


@contextmanager
def children_ignore_interrupts(*, by_multiprocessing: bool = False) -> Iterator[None]:
    """Start processes inside this, so that Ctrl-C cannot hit them before they are ready for it."""
    _kernel.SetConsoleCtrlHandler(None, True)  # children inherit this
    try:
        yield
    finally:
        _kernel.SetConsoleCtrlHandler(None, False)


def leave_stopping_to_the_parent(request: Callable[[], None]) -> None:
    """In a child: leave the console, whose keys and closing would end it before the parent."""
    signal.signal(signal.SIGTERM, lambda *_: request())
    _kernel.FreeConsole()


def send_standard_error_into(log: "PipeEnd") -> None:
    """A pipe's handle is no file descriptor here, so a thread passes the lines on."""
    read_end, write_end = os.pipe()
    os.dup2(write_end, _STANDARD_ERROR)
    # Python's own would go on treating it as a console.
    sys.stderr = os.fdopen(write_end, "w", buffering=1, encoding="utf-8")

    def forward() -> None:
        with suppress(OSError):
            while True:
                log.send_bytes(os.read(read_end, _MAX_BYTES))

    threading.Thread(target=forward, name="standard error", daemon=True).start()


def receive_standard_error(log: "PipeEnd") -> bytes:
    """Wait for what the process writes next; raise EOFError at its end."""
    return log.recv_bytes()
