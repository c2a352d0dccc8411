"""The run folder: its name, its paths and its description."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.store import locks
from acquisition.store.description import FORMAT_VERSION, Description
from acquisition.store.files import replace_file
from protocol.records import RecordError, VersionError, read_versioned, to_json

_MAX_NAME_BYTES = 200
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")

_LONGEST_MESSAGE = 16 << 20
_RUNS_LOOKED_AT = 200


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


class RunFolder:
    """The paths of one run, and its small files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.eeg = path / "eeg.csv"
        self.events = path / "eeg_events.tsv"
        self.description = path / "run.json"
        self.results = path / "results.jsonl"
        self.decoder = path / "decoder.json"
        self.starting_decoder = path / "decoder-start.json"
        self.kept_trials = path / "calibration.json"
        self.starting_trials = path / "calibration-start.json"
        self.reference = path / "reference.json"
        self.notes = path / "notes.json"
        self.log = path / "run.log"
        self.report = path / "report.html"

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

    @property
    def lock_key(self) -> str:
        """Its run holds this lock for as long as it writes."""
        return f"run {self.path.resolve()}"

    def is_running(self) -> bool:
        """Tell whether a monitor on this computer is still writing it."""
        return locks.is_held(self.lock_key)

    def write_description(self, description: Description) -> None:
        """Write run.json."""
        replace_file(self.description, to_json(description, indent=1) + "\n")

    def result_lines(self) -> Iterator[bytes]:
        """Yield the stored messages; an endless line comes in pieces, as damaged ones."""
        with self.results.open("rb") as file:
            yield from iter(lambda: file.readline(_LONGEST_MESSAGE), b"")

    def read_description(self) -> Description:
        """Read run.json, and check that it is ours and not from a later release."""
        try:
            versions = dict.fromkeys((1, 2, FORMAT_VERSION), Description)
            return read_versioned(self.description, versions)
        except (FileNotFoundError, NotADirectoryError) as error:
            raise RecordingError(
                f"{self.path} is not a run folder: it has no run.json. Give the folder of one "
                "run, which is named after its start time."
            ) from error
        except VersionError as error:
            raise RecordingError(
                f"{self.path} cannot be opened: {error}. Update the monitor."
            ) from error
        except (OSError, RecordError) as error:
            raise RecordingError(
                f"{self.description} is damaged: {error}. Restore it from a copy, or copy eeg.csv "
                "out of the folder and replay that."
            ) from error


def runs_of(out: Path, patient: str) -> list[RunFolder]:
    """Return a patient's run folders, the oldest first."""
    return [
        RunFolder(path.parent) for path in sorted((out / folder_name(patient)).glob("*/run.json"))
    ]


def last_headset(out: Path, bed: str) -> str | None:
    """Return the id of the headset in this bed's latest live run, whichever patient's that was."""
    paths = sorted(out.glob("*/*/run.json"), key=lambda path: path.parent.name, reverse=True)
    for path in paths[:_RUNS_LOOKED_AT]:
        with suppress(RecordingError):
            run = RunFolder(path.parent).read_description()
            if (run.source, run.bed) == ("live", bed) and run.headset:
                return run.headset
    return None
