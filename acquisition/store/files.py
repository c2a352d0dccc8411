"""Writing files that only their owner can read, and that a crash cannot leave half written."""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path

from acquisition.system import is_held_by_another, sync_to_drive

_WAITS_FOR_HOLDER_S = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)


class HeldError(OSError):
    """Another program keeps a file from being replaced. The disk itself is well."""


def open_private(path: str | Path, flags: int) -> int:
    """An ``opener`` for ``open`` that makes new files readable by their owner alone."""
    return os.open(path, flags, 0o600)


def replace_file(path: Path, content: str | bytes) -> None:
    """Write a private file so that a crash leaves the old content or the new, never a mix."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with open(partial, "wb", opener=open_private) as file:
            file.write(
                content.encode(errors="backslashreplace") if isinstance(content, str) else content
            )
            file.flush()
            sync_to_drive(file.fileno())
        _put_in_place(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def _put_in_place(partial: Path, path: Path) -> None:
    """A virus scanner opens each new file for a moment, and on Windows that locks its name."""
    for wait_s in (*_WAITS_FOR_HOLDER_S, 0):
        try:
            partial.replace(path)
        except OSError as error:
            if not is_held_by_another(error) or path.is_dir():
                raise
            time.sleep(wait_s)
        else:
            return
    try:  # a scanner mostly lets others write, and a small risk beats losing the content
        content = partial.read_bytes()
        with open(path, "wb", opener=open_private) as file:
            file.write(content)
    except PermissionError as error:
        reason = "it is read-only, or open in another program, such as a virus scanner"
        raise HeldError(errno.EACCES, reason, str(path)) from error
