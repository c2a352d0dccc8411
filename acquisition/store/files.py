"""Writing files that only their owner can read, and that a crash cannot leave half written."""

import os
from pathlib import Path


def open_private(path: str | Path, flags: int) -> int:
    """An ``opener`` for ``open`` that makes new files readable by their owner alone."""
    return os.open(path, flags, 0o600)


def replace_file(path: Path, content: str | bytes) -> None:
    """Write a private file so that a crash leaves the old content or the new, never a mix."""
    partial = path.with_name(f".{path.name}.part")
    try:
        with open(partial, "wb", opener=open_private) as file:
            file.write(
                content.encode(errors="backslashreplace") if isinstance(content, str) else content
            )
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
