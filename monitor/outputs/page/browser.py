"""Opening the user's browser, which must neither write on the dashboard nor take it over."""

import os
import subprocess
import sys
from contextlib import suppress

from acquisition.system import CHILD_FLAGS

_PROGRAM = "import sys, webbrowser; sys.exit(not webbrowser.open_new(input()))"


def open_browser(address: str) -> "subprocess.Popen[bytes]":
    """Return at once. The process ends with status 1 if there is no browser."""
    process = subprocess.Popen(
        [sys.executable, "-I", "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # With TERM, a browser for terminals would count as one.
        env={name: value for name, value in os.environ.items() if name != "TERM"},
        start_new_session=True,  # Ctrl-C must not close the user's other windows
        creationflags=CHILD_FLAGS,
    )
    assert process.stdin is not None
    with suppress(OSError), process.stdin:
        process.stdin.write(f"{address}\n".encode())
    return process
