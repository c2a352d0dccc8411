"""One reader for every recording. A format is one module and a line in ``_FORMATS``."""

import json
from collections.abc import Callable
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.edf import is_edf, open_edf
from acquisition.formats.events import events_path, protocol_of, read_events, recording_stem
from acquisition.formats.recording import ReadOptions, Recording
from acquisition.formats.run import is_run, open_run
from acquisition.formats.text import open_text

__all__ = ["ReadOptions", "Recording", "open_recording"]

# The first whose test accepts the path reads it.
_FORMATS: list[tuple[Callable[[Path], bool], Callable[[Path, ReadOptions], Recording]]] = [
    (is_run, open_run),
    (is_edf, open_edf),
    (Path.is_file, open_text),
]


def open_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Open a file or run folder, with its cues; raise RecordingError with the cause and cure."""
    try:
        if not (path.is_file() or path.is_dir()):
            raise RecordingError(f"There is no file or folder {path}. Check the path.")
        recording = next(read for accepts, read in _FORMATS if accepts(path))(path, options)
        if recording.format != "run":
            if events := events_path(path):
                recording.protocol = protocol_of(read_events(events))
            recording.simulated = _marked_simulated(path.with_name(f"{recording_stem(path)}.json"))
    except OSError as error:
        raise RecordingError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    return recording


def _marked_simulated(sidecar: Path) -> bool:
    try:
        return json.loads(sidecar.read_bytes())["simulated"] is True
    except (OSError, ValueError, KeyError, TypeError):
        return False
