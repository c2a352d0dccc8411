"""XDF, as LabRecorder writes it: one EEG stream and the marker streams, through pyxdf."""

import math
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
from acquisition.formats.cues.vocabulary import Codes, code_key, meaning_of
from acquisition.formats.events import Event
from acquisition.formats.extra import library_for, reading
from acquisition.formats.gaps import GapFinder
from acquisition.formats.housekeeping import housekeeping_among
from acquisition.formats.limits import MAX_EVENTS
from acquisition.formats.rate import between_jumps, choose_rate, measure_clock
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
_EARLIEST_MARKER_S = 10.0
_EARLIEST_EYES_S = 600.0  # but the eyes may be closed well before the recorder is started
_MOST_MARKER_CHANNELS, _REPEAT_S = 16, 0.5
_CUT_OFF = "The file is cut off or damaged; it was read as far as it goes."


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


def _marker_channel(
    stream: Stream, columns: list[list[str]], codes: Codes, warnings: list[str]
) -> int:
    """Choose by its label, by the codes of --cues, or by its words. Two could contradict."""
    labels = stream.of_channels("label", "name")
    filled = [at for at, cells in enumerate(columns) if set(cells) - {"", "0"}]
    worded = [at for at in filled if any(map(meaning_of, set(columns[at])))]
    named = [at for at in Columns.from_labels(labels).markers if at in filled]
    given = {code_key(code) for code, _ in codes.given}
    coded = [at for at in filled if not given.isdisjoint(map(code_key, set(columns[at])))]
    chosen = [*named, *coded, *worded, *filled, 0][0]
    known = {chosen, *housekeeping_among(labels)}
    if others := [at for at in filled if at not in known]:
        names = listed(cell for at in others for cell in columns[at] if cell)
        warnings.append(f"Further channels of a marker stream were left out. They hold: {names}.")
    return chosen


def _markers_of(
    stream: Stream, loaded: dict[str, Any], codes: Codes, warnings: list[str]
) -> list[Event]:
    """Return the markers on the recorder's clock."""
    stamps, rows = loaded["time_stamps"].tolist(), loaded["time_series"]
    if not stamps:
        return []
    columns = [
        [str(row[at]).strip().removesuffix(".0") for row in rows]
        for at in range(min(stream.n_channels, _MOST_MARKER_CHANNELS))
    ]
    cells = columns[_marker_channel(stream, columns, codes, warnings)]
    # A stream with a rate repeats its value with every sample. Many only state one.
    repeat_s = max(1.5 / stream.rate, _REPEAT_S) if stream.rate else -math.inf
    fresh = (
        n
        for n, cell in enumerate(cells)
        if cell and not (n and cell == cells[n - 1] and stamps[n] - stamps[n - 1] < repeat_s)
    )
    return [Event(stamps[n], 0.0, "", cells[n]) for n in islice(fresh, MAX_EVENTS + 1)]


def _on_signal(
    markers: list[Event], stamps: Array, sfreq: float, warnings: list[str]
) -> list[Event]:
    """Give each marker the time of the sample beside it, which stays right across gaps."""
    stamps = np.maximum.accumulate(stamps)
    markers = [marker for marker in markers if marker.is_sound]
    times = np.array([marker.onset for marker in markers])
    lone = meaning_of(markers[0].value) if len(markers) == 1 else None
    early_s = _EARLIEST_EYES_S if lone and lone.name.startswith("eyes") else _EARLIEST_MARKER_S
    if markers and not ((times > stamps[0] - early_s) & (times < stamps[-1])).any():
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
        others = [stream for stream in streams if stream is not eeg and stream.n_samples]
        marking = [s for s in others if s.is_text or _MARKER_TYPE.search(s.text("type"))]
        # One by one, or a damaged chunk would cost the streams after it. Smoothing hides gaps.
        signal, *loaded = (
            pyxdf.load_xdf(file_of(stream), dejitter_timestamps=False)[0][0]
            for stream in (eeg, *marking)
        )
        pairs = list(zip(marking, loaded, strict=True))
        is_whole &= all(
            len(own["time_stamps"]) == s.n_samples for s, own in [(eeg, signal), *pairs]
        )
        warnings = [_CUT_OFF] * (not is_whole)
        markers = [_markers_of(*pair, options.codes, warnings) for pair in pairs]
        values, stamps = signal["time_series"], signal["time_stamps"]
        stamps = np.where((stamps > UNKNOWN) & (stamps < 1e19), stamps, UNKNOWN)
    if not len(stamps):
        raise RecordingError(f"{path} is damaged, or holds no signal. Copy or record it again.")
    if unused := [s.text("name") for s in others if s not in marking and options.stream is None]:
        warnings.append(
            f"These streams are neither EEG nor markers, and were left out: {listed(unused)}."
        )
    columns = columns_of(path, labels := eeg.of_channels("label", "name"), options)
    columns.flags.pop("timestamp", None)
    warnings += columns.warnings
    clock = between_jumps(measure_clock(first := stamps[:_BLOCK_SAMPLES]), first, eeg.rate or None)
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
    recording.events = [e for own in markers for e in _on_signal(own, stamps, sfreq, warnings)]
    for number in columns.markers:
        column = MarkerColumn(labels[number])
        column.see_numbers(0, values[:, number].astype(np.float64))
        recording.events += column.events(len(values), sfreq)
    recording.simulated = eeg.text("desc/monitor_source") == "synthetic"
    return recording
