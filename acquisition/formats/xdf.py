"""XDF, as LabRecorder writes it: one EEG stream and the marker streams, through pyxdf."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.columns import Columns
from acquisition.formats.cues.marker_columns import MarkerColumn
from acquisition.formats.cues.reading import listed
from acquisition.formats.events import Event
from acquisition.formats.extra import library_for, reading
from acquisition.formats.gaps import GapFinder
from acquisition.formats.limits import MAX_EVENTS
from acquisition.formats.rate import choose_rate, measure_clock
from acquisition.formats.recording import ReadOptions, Recording, columns_of, warn_once
from acquisition.formats.units import scale_to_microvolts
from acquisition.formats.xdf_chunks import MAGIC, Stream, file_of, read_streams
from dsp.samples import UNKNOWN, Samples
from dsp.units import Array

_KIND = "an XDF file"
_BLOCK_SAMPLES = 4096
_EEG_TYPES = ("eeg", "exg", "signal")
_MARKER_TYPE = re.compile("marker|event|trigger|stim", re.IGNORECASE)
# Markers that all come longer than this before the signal are on another clock.
_EARLIEST_MARKER_S = 600.0


def is_xdf(path: Path) -> bool:
    """Tell by the name, or failing that by the first bytes."""
    with path.open("rb") as file:
        marked = file.read(len(MAGIC)) == MAGIC
    return marked or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz"))


def _describe(stream: Stream) -> str:
    return f"'{stream.text('name')[:40]}' (id {stream.text('source_id')[:40] or 'none'})"


def _choose(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    signals = [stream for stream in streams if stream.n_samples and not stream.is_text]
    eeg = [stream for stream in signals if stream.text("type").lower() in _EEG_TYPES]
    if wanted is not None:
        # All of a headset's streams share one id, and some programs give them one name.
        named = [
            stream for stream in eeg if wanted in (stream.text("name"), stream.text("source_id"))
        ]
        eeg = named or [stream for stream in signals if stream.text("name") == wanted]
    if len(eeg) == 1:
        return eeg[0]
    if not signals:
        raise RecordingError(f"{path} is damaged, or holds no signal. Copy or record it again.")
    fault = (
        f"{len(eeg)} EEG streams, which may be different people" if eeg else "no such EEG stream"
    )
    raise RecordingError(
        f"{path} holds {fault}. Choose one with --stream and its name or id: "
        f"{', '.join(map(_describe, (eeg or signals)[:12]))}."
    )


def _markers_of(stream: Stream, loaded: dict[str, Any]) -> list[Event]:
    """Return the markers on the recorder's clock. Of several channels, one holds the value."""
    at = next(iter(Columns.from_labels(stream.of_channels("label")).markers), 0)
    stamps, rows = loaded["time_stamps"].tolist(), loaded["time_series"]
    cells = [str(row[at]).strip().removesuffix(".0") for row in rows]
    # A stream with a rate repeats its value with every sample.
    fresh = (
        n
        for n, cell in enumerate(cells)
        if cell and not (stream.rate and n and cell == cells[n - 1])
    )
    return [Event(stamps[n], 0.0, "", cells[n]) for n in islice(fresh, MAX_EVENTS + 1)]


def _on_signal(
    markers: list[Event], stamps: Array, sfreq: float, warnings: list[str]
) -> list[Event]:
    """Give each marker the time of the sample beside it, which stays right across gaps."""
    stamps = np.maximum.accumulate(stamps)
    markers = [marker for marker in markers if marker.is_sound]
    times = np.array([marker.onset for marker in markers])
    if markers and not ((times > stamps[0] - _EARLIEST_MARKER_S) & (times < stamps[-1])).any():
        names = listed(marker.value for marker in markers)
        warnings.append(
            f"The markers are on another clock than the EEG, and were left out: {names}."
        )
        return []
    beyond_s = times - times.clip(stamps[0], stamps[-1])
    onsets = np.searchsorted(stamps, times - 0.5 / sfreq) / sfreq + beyond_s
    return [
        Event(onset, 0.0, "", marker.value)
        for onset, marker in zip(onsets.tolist(), markers, strict=True)
    ]


def open_xdf(path: Path, options: ReadOptions) -> Recording:
    """Read the whole file into memory, as pyxdf does."""
    pyxdf = library_for(path, "pyxdf", _KIND)
    with reading(path, _KIND, "pyxdf.pyxdf"):
        streams, is_whole = read_streams(path)
        eeg = _choose(path, streams, options.stream)
        marking = [
            stream
            for stream in streams
            if stream is not eeg and (stream.is_text or _MARKER_TYPE.search(stream.text("type")))
        ]
        # Smoothing the timestamps would hide the gaps.
        (signal, *others), _ = pyxdf.load_xdf(file_of([eeg, *marking]), dejitter_timestamps=False)
        markers = [
            event for pair in zip(marking, others, strict=True) for event in _markers_of(*pair)
        ]
        values, stamps = signal["time_series"], signal["time_stamps"]
        stamps = np.where((stamps > UNKNOWN) & (stamps < 1e19), stamps, UNKNOWN)
    columns = columns_of(path, eeg.of_channels("label"), options)
    columns.flags.pop("timestamp", None)
    warnings = ["The file is cut off or damaged; it was read as far as it goes."] * (not is_whole)
    warnings += columns.warnings
    clock = measure_clock(stamps[:_BLOCK_SAMPLES])
    sfreq = choose_rate(path, eeg.rate or None, clock, UNKNOWN, options, warnings)
    units = eeg.of_channels("unit")

    def block_at(start: int) -> Samples:
        with np.errstate(invalid="ignore"):
            return columns.samples(values[start : start + _BLOCK_SAMPLES].T.astype(np.float64))

    scale, warning = scale_to_microvolts(
        block_at(0).eeg, [units[at] for at in columns.eeg.values()]
    )
    warn_once(warnings, warning)

    def blocks() -> Iterator[Samples]:
        finder = GapFinder(sfreq)
        for start in range(0, len(values), _BLOCK_SAMPLES):
            samples = block_at(start)
            with np.errstate(over="ignore"):
                samples.eeg[:] *= scale
            if clock is not None and clock.agrees_with(sfreq):
                own = stamps[start : start + _BLOCK_SAMPLES]
                samples.timestamp[:] = np.where(own == UNKNOWN, UNKNOWN, own * clock.unit_s)
            finder.mark(samples)
            yield samples

    recording = Recording(path, "xdf", sfreq, columns.channels, blocks, warnings)
    recording.events = _on_signal(markers, stamps, sfreq, warnings)
    for number in columns.markers:
        column = MarkerColumn(eeg.of_channels("label")[number])
        column.see_numbers(0, values[:, number].astype(np.float64))
        recording.events += column.events(len(values), sfreq)
    recording.simulated = eeg.text("desc/monitor_source") == "synthetic"
    return recording
