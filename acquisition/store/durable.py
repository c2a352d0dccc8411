"""Appending to a file from a thread of its own, so that a slow or full disk delays nobody."""

import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from acquisition.store.files import open_private
from acquisition.system import monotonic, sync_to_drive

_WRITE_EVERY_S = 0.25
_SYNC_EVERY_S = 0.7  # the first write after this is synced, so none waits a full second
_MAX_WAITING_BYTES = 100 << 20


class DurableFile:
    """A new file, written four times a second and synced each second.

    While the disk refuses, ``fault`` says why and up to 100 MB waits in memory.
    """

    def __init__(self, path: Path) -> None:
        self.fault: str | None = None
        self._file = open(path, "xb", buffering=0, opener=open_private)  # noqa: SIM115
        self._queue: deque[bytes] = deque()
        self._unwritten = bytearray()
        self._whole_lines = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="disk", daemon=True)
        self._thread.start()

    def append(self, text: str) -> bool:
        """Queue whole lines; False if too much is waiting already, and they were dropped."""
        if len(self._unwritten) > _MAX_WAITING_BYTES:
            return False
        self._queue.append(text.encode(errors="backslashreplace"))
        return True

    def close(self) -> None:
        """Write what is left; ``fault`` then tells whether all of it reached the disk."""
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        synced = monotonic()
        while not self._closing.wait(_WRITE_EVERY_S):
            due = monotonic() - synced >= _SYNC_EVERY_S
            self._write(sync=due)
            synced = monotonic() if due else synced
        self._write(sync=True)
        with suppress(OSError), self._file:
            if self._unwritten:
                self._file.truncate(self._whole_lines)

    def _write(self, *, sync: bool) -> None:
        while self._queue:
            self._unwritten += self._queue.popleft()
        try:
            while self._unwritten:
                count = self._file.write(self._unwritten)
                if (newline := self._unwritten.rfind(b"\n", 0, count)) >= 0:
                    self._whole_lines = self._file.tell() - count + newline + 1
                del self._unwritten[:count]
            if sync:
                sync_to_drive(self._file.fileno())
        except OSError as error:
            self.fault = error.strerror or "write error"
        else:
            self.fault = None
