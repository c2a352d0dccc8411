"""One reader for every recording. A format is one module and a line in ``_FORMATS``."""

from collections.abc import Callable
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.cues.sources import add_cues
from acquisition.formats.edf import is_edf, open_edf
from acquisition.formats.foreign import refuse_if_absent, refuse_if_foreign
from acquisition.formats.mne_formats import is_for_mne, open_with_mne
from acquisition.formats.recording import ReadOptions, Recording
from acquisition.formats.run import is_run, open_run
from acquisition.formats.sidecars import own_sidecar
from acquisition.formats.text import open_text
from acquisition.formats.xdf import is_xdf, open_xdf

__all__ = ["ReadOptions", "Recording", "open_recording"]

# The first whose test accepts the path reads it.
_FORMATS: list[tuple[Callable[[Path], bool], Callable[[Path, ReadOptions], Recording]]] = [
    (is_run, open_run),
    (is_edf, open_edf),
    (is_xdf, open_xdf),
    (is_for_mne, open_with_mne),
    (Path.is_file, open_text),
]


def open_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Open a file or run folder, with its cues; raise RecordingError with the cause and cure."""
    try:
        refuse_if_absent(path)
        refuse_if_foreign(path)
        recording = next(read for accepts, read in _FORMATS if accepts(path))(path, options)
        if recording.format != "run":
            add_cues(recording, options.codes)
            recording.simulated |= own_sidecar(path).get("simulated") is True
    except OSError as error:
        raise RecordingError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    return recording
