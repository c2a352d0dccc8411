"""Locks that hold across this computer, and end with their process. A key is any text."""

import hashlib
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from acquisition.errors import RecordingError
from acquisition.system import SHARED_FOLDER

_FOLDER = SHARED_FOLDER / "stroke-eeg-monitor-locks"
# Whoever only looks holds a lock for less than this.
_LOOK_S = 0.15


def path_of(key: str, suffix: str) -> Path:
    """Return a file among the locks. Its name tells nothing of the key."""
    return _FOLDER / (hashlib.sha256(key.encode(errors="replace")).hexdigest()[:32] + suffix)


def acquire(key: str, patience_s: float = _LOOK_S) -> FileLock | None:
    """Return the lock, to be released; None if another has it."""
    lock = FileLock(path_of(key, ".lock"), mode=0o666, thread_local=False)
    try:
        with suppress(FileExistsError):
            _FOLDER.mkdir()
            _FOLDER.chmod(0o777)  # colleagues may log in under names of their own
        lock.acquire(timeout=patience_s)
    except Timeout:
        return None
    except OSError as error:
        raise RecordingError(
            f"It cannot be told what other runs are doing: {error.strerror}. Let every user write "
            f"in {_FOLDER}, or delete it."
        ) from error
    return lock


def is_held(key: str) -> bool:
    """Tell whether anyone has it."""
    if lock := acquire(key):
        lock.release()
    return lock is None
