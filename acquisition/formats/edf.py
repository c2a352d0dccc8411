"""Streaming EDF, EDF+ and BDF, record by record.

edfio and MNE refuse some of Emotiv's headers, and hold BDF in memory; tests compare with both.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from acquisition.errors import RecordingError
from acquisition.formats.columns import Columns
from acquisition.formats.cues.marker_columns import MarkerColumn
from acquisition.formats.edf_header import Header, Signal, read_header
from acquisition.formats.events import Event
from acquisition.formats.gaps import GapFinder
from acquisition.formats.limits import MAX_EVENTS
from acquisition.formats.recording import ReadOptions, Recording, columns_of, stated_rate, warn_once
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import Samples
from dsp.units import Array

_BLOCK_BYTES = 1 << 18
_ANNOTATION = re.compile(rb"([+-]\d{1,20}(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


def is_edf(path: Path) -> bool:
    """Tell by the name, or failing that by the first bytes."""
    with path.open("rb") as file:
        start = file.read(256)
    marked = start.startswith((b"0       ", b"\xffBIOSEMI")) and start[168:176].count(b".") == 2
    return path.suffix.lower() in (".edf", ".bdf") or (marked and b"\n" not in start)


def _records(path: Path, header: Header) -> Iterator[NDArray[np.uint8]]:
    per_block = max(1, _BLOCK_BYTES // header.record_bytes)
    with path.open("rb") as file:
        file.seek(header.n_bytes)
        for first in range(0, header.n_records, per_block):
            count = min(per_block, header.n_records - first)
            yield np.frombuffer(file.read(count * header.record_bytes), np.uint8).reshape(count, -1)


def _bytes_of(records: NDArray[np.uint8], signal: Signal, header: Header) -> NDArray[np.uint8]:
    return records[:, signal.start : signal.start + signal.per_record * header.sample_bytes]


def _digital(records: NDArray[np.uint8], signal: Signal, header: Header) -> Array:
    digits = _bytes_of(records, signal, header).reshape(-1, header.sample_bytes).astype(np.int64)
    span = 256**header.sample_bytes
    unsigned = digits @ 256 ** np.arange(header.sample_bytes)
    return np.asarray((unsigned + span // 2) % span - span // 2, dtype=np.float64)


def _physical(records: NDArray[np.uint8], signal: Signal, header: Header) -> Array:
    return _digital(records, signal, header) * signal.gain + signal.offset


def _annotations(path: Path, header: Header) -> tuple[list[Event], dict[int, float]]:
    """Return the events in seconds of signal, and the seconds skipped before some records."""
    signals = [s for s in header.signals if s.label.endswith("DF Annotations")]
    events: list[Event] = []
    jumps: dict[int, float] = {}
    starts: list[float] = []
    shifts: list[float] = []  # from each of those clock times on, subtract this much
    rows = (record[None] for block in _records(path, header) for record in block) if signals else ()
    for number, record in enumerate(rows):
        found = _ANNOTATION.findall(
            b"\0".join(_bytes_of(record, s, header).tobytes() for s in signals)
        )
        if found and (not shifts or header.discontinuous):
            start = float(found[0][0])
            shift = start - number * header.record_s
            if not shifts or shift - shifts[-1] > 1e-3:
                jumps[number] = shift - shifts[-1] if shifts else 0.0
                starts.append(start)
                shifts.append(shift)
        for onset, duration, texts in found:
            names = texts.decode(errors="replace").split("\x14", MAX_EVENTS)
            if len(events) <= MAX_EVENTS:
                events += [
                    Event(float(onset), float(duration or 0), n.strip()) for n in names if n.strip()
                ]

    def on_signal(time: float) -> float:
        piece = max(bisect_right(starts, time) - 1, 0)
        resumed = starts[piece + 1] - shifts[piece + 1] if piece + 1 < len(starts) else math.inf
        return min(time - shifts[piece], resumed)

    def moved(event: Event) -> Event:
        onset, end = on_signal(event.onset), on_signal(event.onset + event.duration)
        return replace(
            event,
            onset=onset,
            duration=round(end - onset, 9) if len(starts) > 1 else event.duration,
        )

    return [moved(event) for event in events if event.is_sound], jumps


def _markers(path: Path, header: Header, numbers: list[int]) -> list[Event]:
    """Read the trigger channels, each of which may have a rate of its own."""
    signals = [header.signals[number] for number in numbers]
    columns = [(s, MarkerColumn(s.label)) for s in signals if s.per_record and s.has_scale]
    n_records = 0
    for records in _records(path, header) if columns else ():
        for signal, column in columns:
            # BioSemi's Status is a set of bits, whatever range its header states.
            read = _digital if signal.label.lower() == "status" else _physical
            column.see_numbers(n_records * signal.per_record, read(records, signal, header))
        n_records += len(records)
    return [
        event
        for signal, column in columns
        for event in column.events(
            n_records * signal.per_record, signal.per_record / header.record_s
        )
    ]


def _choose_columns(
    path: Path, header: Header, options: ReadOptions, warnings: list[str]
) -> Columns:
    columns = columns_of(path, [signal.label for signal in header.signals], options)
    warnings += columns.warnings
    counts = [header.signals[number].per_record for number in columns.eeg.values()]
    per_record = max(counts, key=counts.count)
    for site, number in list(columns.eeg.items()):
        if header.signals[number].per_record != per_record or not header.signals[number].has_scale:
            warn_once(warnings, f"{site} has another rate or no valid scale, and was left out.")
            del columns.eeg[site]
    if not columns.eeg or not per_record:
        raise RecordingError(f"The EEG signals of {path} have no valid scale. Export it again.")
    if overflowing := [site for site, at in columns.eeg.items() if header.signals[at].overflows]:
        warnings.append(
            f"The header states a digital maximum that {8 * header.sample_bytes} bits cannot hold "
            f"for {', '.join(overflowing)}, so their level is lost and large swings wrap round. If "
            "you can, export it again as CSV."
        )
    columns.flags.pop("timestamp", None)  # 16 bits cannot hold a clock
    for extras in (columns.contact, columns.flags):
        for name, number in list(extras.items()):
            if header.signals[number].per_record != per_record:
                del extras[name]
    return columns


def open_edf(path: Path, options: ReadOptions) -> Recording:
    """Open a file and read its events; the signals are streamed later."""
    header = read_header(path)
    warnings: list[str] = []
    if header.n_records == 0:
        raise RecordingError(f"{path} holds no complete record of signal. Export or copy it again.")
    if header.stated_records > header.n_records:
        warnings.append("The file is cut off; it was read as far as it goes.")
    columns = _choose_columns(path, header, options, warnings)
    per_record = header.signals[next(iter(columns.eeg.values()))].per_record
    file_rate = per_record / header.record_s
    sfreq = stated_rate(file_rate, options, warnings)
    events, jumps = _annotations(path, header)
    events += _markers(path, header, columns.markers)

    def decode(records: NDArray[np.uint8]) -> Samples:
        values = np.empty((len(header.signals), len(records) * per_record))
        for number in columns.used:
            physical = _physical(records, header.signals[number], header)
            values[number] = physical if number in columns.eeg.values() else physical.round()
        return columns.samples(values)

    units = [header.signals[at].unit or columns.units[site] for site, at in columns.eeg.items()]
    scale, warning = scale_to_microvolts(decode(next(_records(path, header))).eeg, units)
    warn_once(warnings, warning)

    def blocks() -> Iterator[Samples]:
        finder, n_records = GapFinder(sfreq), 0
        for records in _records(path, header):
            samples = decode(records)
            samples.eeg[:] *= scale
            finder.mark(samples)
            for at in range(len(records)):
                if jump_s := jumps.get(n_records + at):
                    samples.gap_s[at * per_record] = jump_s
            n_records += len(records)
            yield samples

    recording = Recording(path, header.format, sfreq, columns.channels, blocks, warnings)
    recording.events = [event.scaled(file_rate / sfreq) for event in events]
    recording.simulated = header.simulated
    return recording
