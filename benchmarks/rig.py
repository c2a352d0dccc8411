"""What several benchmarks need: a Mosquitto on loopback, and our command on a terminal."""

import os
import pty
import shutil
import socket
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

MONITOR = [sys.executable, "-m", "monitor"]


def free_port() -> int:
    """Return a port on which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(*command: object, **settings: object) -> Iterator[subprocess.Popen[bytes]]:
    """Run a process for the length of a block."""
    process = subprocess.Popen(
        [str(word) for word in command], **{"stderr": subprocess.DEVNULL, **settings}
    )
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextmanager
def mosquitto() -> Iterator[int]:
    """Yield the port of a new broker."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "bench.conf"
        config.write_text(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        )
        with running(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", config):
            time.sleep(0.5)
            yield port


@contextmanager
def on_terminal(*words: object) -> Iterator[tuple[subprocess.Popen[bytes], int]]:
    """Start the monitor with its dashboard at 80x24; yield it, and the screen to read from."""
    screen, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    with tempfile.TemporaryDirectory() as out:
        common = ("--no-report", "--out", out, "--listen", f"127.0.0.1:{free_port()}")
        environment = os.environ | {"TERM": "xterm-256color"}
        with running(
            *MONITOR, "start", *words, *common, stdin=theirs, stdout=theirs, env=environment
        ) as process:
            yield process, screen
            os.close(screen)
    os.close(theirs)
