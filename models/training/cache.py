"""What was worked out from a recording, kept on disk until the recording or our code changes."""

import hashlib
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from acquisition.formats import ReadOptions, Recording
from acquisition.store.files import open_private
from protocol.records import to_json

MAX_BYTES = 2 << 30
_PACKAGES = ("acquisition", "dsp", "models", "monitor", "protocol")
_LIBRARIES = ("numpy", "PyWavelets", "onnxruntime", "mne", "pyxdf")
_OUR_NAME = re.compile(r"[0-9a-f]{64}\.(npz|\d+)")


@dataclass(frozen=True)
class Extracted:
    """One recording's ``values``, or None where the method abstains, and what else reading gave."""

    values: NDArray[np.floating] | None
    fingerprint: frozenset[int]
    warnings: list[str]


@cache
def code_version() -> str:
    """Go by the source itself, since a checkout changes without a new version number."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            digest.update(version(library).encode())
    return digest.hexdigest()


def _content(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def key_of(recording: Recording, read: ReadOptions, recipe: object) -> str:
    """Name a result by all that it depends on. ``recipe`` is what is done with the samples."""
    contents = [
        _content(path)
        for path in dict.fromkeys([recording.path, *recording.parts])
        if path.is_file()
    ]
    as_opened = (recording.sfreq, recording.channels, recording.protocol, recording.warnings)
    parts = (code_version(), contents, to_json(as_opened), repr((recording.events, read)), recipe)
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Cache:
    """Plain arrays, never a pickle. A cache that fails only costs time, so it raises nothing."""

    folder: Path
    max_bytes: int = MAX_BYTES

    def get(self, key: str) -> Extracted | None:
        """Return what was stored, unless it is absent or damaged."""
        path = self.folder / f"{key}.npz"
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                fingerprint, warnings = json.loads(stored["rest"].tobytes())
                values = stored.get("values")
            os.utime(path)
        except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, BadZipFile):
            return None
        return Extracted(values, frozenset(fingerprint), warnings)

    def put(self, key: str, extracted: Extracted) -> None:
        """Store a result, for its owner's eyes only: features are derived from a person."""
        rest = json.dumps([sorted(extracted.fingerprint), extracted.warnings])
        arrays: dict[str, Any] = {"rest": np.frombuffer(rest.encode(), np.uint8)}
        if extracted.values is not None:
            arrays["values"] = extracted.values
        partial = self.folder / f"{key}.{os.getpid()}"
        with suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(partial, "wb", opener=open_private) as file:
                np.savez(file, **arrays)
            partial.replace(partial.with_suffix(".npz"))

    def _files(self) -> Iterable[tuple[float, int, Path]]:
        for path in self.folder.iterdir():
            if _OUR_NAME.fullmatch(path.name):
                with suppress(OSError):  # another command may be trimming too
                    yield (status := path.stat()).st_mtime, status.st_size, path

    def trim(self) -> None:
        """Remove what was used longest ago, until the rest fits."""
        with suppress(OSError):
            total = 0
            for _, size, path in sorted(self._files(), reverse=True):
                if (total := total + size) > self.max_bytes:
                    path.unlink(missing_ok=True)
