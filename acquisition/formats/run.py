"""A run folder as a recording."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.cues.reading import cues_of
from acquisition.formats.events import OVERRUN, Event, read_events
from acquisition.formats.recording import ReadOptions, Recording, stated_rate
from acquisition.formats.text import open_text
from acquisition.store.run_folder import RunFolder
from dsp.samples import Samples


def is_run(path: Path) -> bool:
    """Tell whether this is a folder, or the eeg.csv inside a run folder."""
    return path.is_dir() or (path.name == "eeg.csv" and path.with_name("run.json").is_file())


def events_of(folder: RunFolder) -> list[Event]:
    """Read the cues and controls; a run that died before its first one has none."""
    written = folder.events.is_file() and folder.events.stat().st_size > 0
    return read_events(folder.events) if written else []


def blank(samples: Samples) -> None:
    """Turn samples into what the pipeline is given in place of those that it missed."""
    samples.table[:] = Samples.of(np.full_like(samples.eeg, np.nan)).table


def open_run(path: Path, options: ReadOptions) -> Recording:
    """Open the run's signal with its stated rate and the cues that were really shown."""
    folder = RunFolder(path if path.is_dir() else path.parent)
    description = folder.read_description()
    warnings: list[str] = []
    sfreq = stated_rate(description.sfreq, options, warnings)
    if not folder.eeg.is_file():
        raise RecordingError(f"{folder.path} has no eeg.csv. Copy the whole run folder again.")
    with folder.eeg.open("rb") as file:
        empty = not (file.readline(1 << 16) and file.readline(1 << 16).endswith(b"\n"))
    if empty:  # stopped before the first sample was saved
        return Recording(path, "run", sfreq, description.channels, lambda: iter(()))
    recording = open_text(folder.eeg, ReadOptions(sfreq, options.channels))
    # What was said of the signal when it came still holds, unless --cues now gives other cues.
    warnings += [t for t in description.warnings if not (options.codes.given and "--cues" in t)]
    recording.warnings[:] = warnings + [
        text for text in recording.warnings if "timestamps" not in text and text not in warnings
    ]
    recording.format = "run"
    recording.events = events_of(folder)
    own_names = {cue.name for cue in description.protocol.cues}
    recording.protocol, of_cues = cues_of(recording.events, options.codes, own_names)
    recording.warnings += [text for text in of_cues if text not in warnings]
    recording.simulated = description.simulated
    return recording


def as_seen_live(recording: Recording, folder: RunFolder) -> Iterator[Samples]:
    """Yield the samples, with those blanked that a stalled pipeline never saw."""
    cues = folder.read_description().protocol.cues
    spans = [
        (
            round(event.onset * recording.sfreq),
            round((event.onset + event.duration) * recording.sfreq),
        )
        for event in recording.events
        if event.trial_type == OVERRUN and all(cue.name != OVERRUN for cue in cues)
    ]
    start = 0
    for samples in recording.blocks():
        for first, end in spans:
            blank(samples[max(first - start, 0) : max(end - start, 0)])
        start += len(samples)
        yield samples
