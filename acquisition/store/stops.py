"""The record of a stopped decoder. It lies in the patient's folder, and so outlasts its run."""

from pathlib import Path

from msgspec import Struct

from acquisition.errors import RecordingError
from acquisition.store.run_folder import RunFolder, folder_name
from protocol.records import RecordError, read_versioned

FORMAT_VERSION = 1
# The code for trials of a run that has turned out to be another patient's.
MOVED = "moved"


class Stop(Struct, frozen=True, kw_only=True):
    """``decoders`` holds the marks of the one that was stopped, and of its forerunner."""

    format_version: int = FORMAT_VERSION
    code: str
    decoders: list[str]


def stop_file(out: Path, patient: str, run: RunFolder) -> Path:
    """Each run has a file of its own, so that no two write the same."""
    return out / folder_name(patient) / f"stopped-{run.path.name}.json"


def stops_of(out: Path, patient: str) -> list[Stop]:
    """Return them all. One that cannot be read might be of any decoder."""
    stops = []
    for path in sorted((out / folder_name(patient)).glob("stopped-*.json")):
        try:
            stops.append(read_versioned(path, {FORMAT_VERSION: Stop}))
        except (OSError, RecordError) as error:
            raise RecordingError(
                f"{path} tells of a stopped decoder, but cannot be read: {error}. Restore it from "
                "a copy, or leave --decoder out to calibrate."
            ) from error
    return stops
