"""One headset, one bed."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress

from filelock import FileLock

from acquisition.errors import InUseError
from acquisition.store import locks
from acquisition.system import monotonic

_RETRY_S = 1.0
_HOLDER = re.compile(r"[\w.-]{1,64}, process \d+")


def _in_use(key: str) -> InUseError:
    """The words are published, so they name the bed, and neither the patient nor the headset."""
    holder = ""
    with suppress(OSError, ValueError), locks.path_of(key, ".bed").open("rb") as file:
        holder = file.read(400).decode()
    who = f"the run of bed {holder}" if _HOLDER.fullmatch(holder) else "another run"
    return InUseError(
        f"The headset is in use by {who}. Switch on this patient's own, or end that run."
    )


class Claim:
    """A key names a headset, alike on every route. ``shared``: another run reads it too."""

    def __init__(self, bed: str, *, may_share: bool) -> None:
        self.shared = False
        self._bed, self._may_share = bed, may_share
        self._key: str | None = None
        self._lock: FileLock | None = None
        self._tried = 0.0
        self._of_others: set[str] = set()

    @property
    def inherited(self) -> bool:
        """Whether this run waited for it. It may still be on the other run's patient."""
        return self._key in self._of_others and not self.shared

    def available(self, keys: Sequence[str]) -> list[bool]:
        """Mark those that this run could take. Raise InUseError if others have them all."""
        free = [key == self._key or not locks.is_held(key) for key in keys]
        self._of_others.update(key for key, is_free in zip(keys, free, strict=True) if not is_free)
        if any(free) or not keys:
            return free
        if self._may_share:
            return [True] * len(keys)
        raise _in_use(keys[0])

    def take(self, key: str) -> None:
        """Make it this run's, or share it; or else raise InUseError."""
        if key == self._key:
            return
        self.release()
        self._hold(key, locks.acquire(key))
        if self._lock is None and not self._may_share:
            self._of_others.add(key)
            raise _in_use(key)
        self._key, self.shared = key, self._lock is None

    def _hold(self, key: str, lock: FileLock | None) -> None:
        self._lock, note = lock, locks.path_of(key, ".bed")
        if lock is not None:
            with suppress(OSError):
                note.unlink(missing_ok=True)
                with note.open("x", encoding="utf-8") as file:
                    file.write(f"{self._bed}, process {os.getppid()}")  # the monitor's own

    def keep(self) -> None:
        """Call this while reading. A shared headset is not free when its first run has ended."""
        if self._key is not None and self._lock is None and monotonic() > self._tried + _RETRY_S:
            self._tried = monotonic()
            self._hold(self._key, locks.acquire(self._key, 0))

    def release(self) -> None:
        """Let go."""
        if self._lock is not None:
            self._lock.release()
        self._key, self._lock, self.shared = None, None, False
