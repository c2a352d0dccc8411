"""The run folder: its name, its description and its events."""

import json
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from acquisition.errors import RecordingError
from acquisition.formats.events import CONTROL_PREFIX, Event, read_events

FORMAT_VERSION = 1
OVERRUN = f"{CONTROL_PREFIX}overrun"
_MAX_NAME_BYTES = 200
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")
_REQUIRED = {
    "sfreq": (int, float),
    "channels": list,
    "patient": str,
    "started": str,
    "source": str,
    "simulated": bool,
    "protocol": dict,
    "models": list,
}


def folder_name(patient: str) -> str:
    """Encode a patient code as one harmless path component; different codes stay different."""

    def escape(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))

    name = re.sub(r"[^\w.-]|^[.-]|\.$", escape, patient)
    if _WINDOWS_DEVICES.fullmatch(name):
        name = re.sub("^.", escape, name)
    if not patient.strip() or len(name.encode()) > _MAX_NAME_BYTES:
        raise RecordingError(
            "The patient code is empty or too long. Give a short one, such as P017."
        )
    return name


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


class RunFolder:
    """The paths of one run, and its small files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.eeg = path / "eeg.csv"
        self.events = path / "eeg_events.tsv"
        self.description = path / "run.json"
        self.results = path / "results.jsonl"
        self.decoder = path / "decoder.json"

    @classmethod
    def create(cls, out: Path, patient: str, started: datetime) -> "RunFolder":
        """Make ``out/patient/start time``; an existing run is never touched."""
        parent = out / folder_name(patient)
        stamp = started.strftime("%Y-%m-%dT%H-%M-%S")
        parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        attempt = 1
        while True:
            path = parent / (stamp if attempt == 1 else f"{stamp}_{attempt}")
            try:
                path.mkdir(mode=0o700)
            except FileExistsError:
                attempt += 1
            else:
                return cls(path)

    def write_description(self, description: dict[str, Any]) -> None:
        """Write run.json."""
        content = {"format_version": FORMAT_VERSION, **description}
        replace_file(self.description, json.dumps(content, indent=1) + "\n")

    def read_description(self) -> dict[str, Any]:
        """Read run.json, and check that it is ours and not from a later release."""
        try:
            description: dict[str, Any] = json.loads(self.description.read_bytes())
            version = description["format_version"]
            if version != FORMAT_VERSION:
                raise RecordingError(
                    f"{self.path} has format version {version}, and this monitor reads "
                    f"{FORMAT_VERSION}. Update the monitor."
                )
            for key, kind in _REQUIRED.items():
                if not isinstance(description[key], kind):  # type: ignore[arg-type]
                    raise KeyError(key)
        except (FileNotFoundError, NotADirectoryError) as error:
            raise RecordingError(
                f"{self.path} is not a run folder: it has no run.json. Give the folder of one "
                "run, which is named after its start time."
            ) from error
        except RecordingError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RecordingError(
                f"{self.description} is damaged ({error}). Restore it from a copy, or copy eeg.csv "
                "out of the folder and replay that."
            ) from error
        return description

    def read_events(self) -> list[Event]:
        """Read the cues and controls; a run that died before its first one has none."""
        written = self.events.is_file() and self.events.stat().st_size > 0
        return read_events(self.events) if written else []


def runs_of(out: Path, patient: str) -> list[RunFolder]:
    """Return a patient's run folders, the oldest first."""
    return [
        RunFolder(path.parent) for path in sorted((out / folder_name(patient)).glob("*/run.json"))
    ]
