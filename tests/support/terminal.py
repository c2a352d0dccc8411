"""A real pseudo-terminal."""

import fcntl
import os
import pty
import struct
import termios
import threading
from contextlib import suppress

from tests.support.commands import eventually


class Terminal:
    def __init__(self):
        self.ours, self.theirs = pty.openpty()
        self.resize(80, 24)
        self.output, self.reading = bytearray(), threading.Event()
        self.reading.set()
        threading.Thread(target=self._read, daemon=True).start()

    def resize(self, width, height):
        fcntl.ioctl(self.theirs, termios.TIOCSWINSZ, struct.pack("4H", height, width, 0, 0))

    def _read(self):
        with suppress(OSError):
            while self.reading.wait() and (data := os.read(self.ours, 65536)):
                self.output += data

    def press(self, key, expected):
        seen = len(self.output)
        os.write(self.ours, key.encode())
        eventually(lambda: expected.encode() in self.output[seen:], expected)
