"""Endings that had to be worked out from the signal, kept so that a history does that once."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec
import platformdirs

from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from monitor import __version__
from monitor.visits.results import Ending, StoredResults


class _Entry(msgspec.Struct):
    stamp: str
    ending: Ending


def _path(run: RunFolder) -> Path:
    """It lies outside the run, which may be read-only, and is the user's to archive as it is."""
    name = hashlib.sha256(bytes(run.path.resolve())).hexdigest()[:32]
    return platformdirs.user_cache_path("stroke-eeg-monitor", appauthor=False) / "endings" / name


def _stamp(run: RunFolder) -> str:
    files = (run.description, run.eeg, run.events, run.results, run.reference, Path(__file__))
    states = [path.stat() for path in files if path.is_file()]
    return f"{__version__} {[(each.st_size, each.st_mtime_ns) for each in states]}"


def ending_of(run: RunFolder) -> Ending:
    """Return ``StoredResults.comparable_ending``."""
    path, stamp = _path(run), _stamp(run)
    with suppress(OSError, ValueError):
        if (entry := msgspec.msgpack.decode(path.read_bytes(), type=_Entry)).stamp == stamp:
            return entry.ending
    ending = StoredResults(run).comparable_ending()
    if ending.rebuilt or ending.remeasured:
        with suppress(OSError, ValueError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            replace_file(path, msgspec.msgpack.encode(_Entry(stamp, ending)))
    return ending


def forget(run: RunFolder) -> None:
    """Leave nothing of a run that is moved or deleted."""
    with suppress(OSError):
        _path(run).unlink(missing_ok=True)
