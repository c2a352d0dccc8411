"""What is slow to work out from a run or a recording, kept until its files change."""

import hashlib
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
import platformdirs

from acquisition.store.files import open_private
from acquisition.store.run_folder import RunFolder
from monitor import __version__
from monitor.visits.results import Ending, StoredResults

Kept = TypeVar("Kept")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _folder(about: Path) -> Path:
    """It lies outside the run, which may be read-only, and is the user's to archive as it is."""
    root = platformdirs.user_cache_path("stroke-eeg-monitor", appauthor=False)
    return root / "visits" / _digest(bytes(about.resolve()))


class Slot(Generic[Kept]):
    """One result ``about`` a path. A cache that fails only costs time, so it raises nothing."""

    def __init__(self, about: Path, kind: type[Kept], files: Iterable[Path], how: str = "") -> None:
        self._kind, states = kind, []
        for path in (*files, Path(__file__)):
            with suppress(OSError):
                states.append((str(path), (state := path.stat()).st_size, state.st_mtime_ns))
        self._stamp = _digest(ascii((__version__, states)).encode()).encode()
        self._path = _folder(about) / _digest(ascii((kind.__name__, how)).encode())

    def get(self) -> Kept | None:
        """Return it, unless it is absent, outdated or damaged."""
        with suppress(OSError, ValueError):
            if (content := self._path.read_bytes()).startswith(self._stamp):
                return msgspec.msgpack.decode(content[len(self._stamp) :], type=self._kind)
        return None

    def put(self, result: Kept) -> None:
        """Keep it, for its owner's eyes only. One that is cut short does not decode."""
        with suppress(OSError, ValueError):
            content = self._stamp + msgspec.msgpack.encode(result)
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(self._path, "wb", opener=open_private) as file:
                file.write(content)


def ending_of(run: RunFolder) -> Ending:
    """Return ``StoredResults.comparable_ending``."""
    files = (run.description, run.eeg, run.events, run.results, run.reference)
    if (ending := (slot := Slot(run.path, Ending, files)).get()) is None:
        ending = StoredResults(run).comparable_ending()
        if ending.rebuilt or ending.remeasured:
            slot.put(ending)
    return ending


def forget(about: Path) -> None:
    """Leave nothing of a run or a patient that is moved or deleted."""
    shutil.rmtree(_folder(about), ignore_errors=True)
