"""Streaming EDF, EDF+ and BDF, record by record.

edfio and MNE refuse some of Emotiv's headers, and hold BDF in memory; tests compare with both.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from acquisition.errors import RecordingError
from acquisition.formats.columns import ChannelError, Columns
from acquisition.formats.edf_header import Header, Signal, read_header
from acquisition.formats.events import Event, protocol_of
from acquisition.formats.gaps import GapFinder
from acquisition.formats.recording import ReadOptions, Recording, stated_rate, warn_once
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import Samples
from dsp.units import Array

_BLOCK_BYTES = 1 << 18
_MICROVOLTS_PER = {"v": 1e6, "mv": 1e3, "nv": 1e-3}
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
# The monitor's own marks in an export, so that it replays as the run did.
GAP_ANNOTATION = "BAD_gap"
PADDING_ANNOTATION = "BAD_ACQ_SKIP"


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


def _physical(records: NDArray[np.uint8], signal: Signal, header: Header) -> Array:
    digits = _bytes_of(records, signal, header).reshape(-1, header.sample_bytes).astype(np.int64)
    span = 256**header.sample_bytes
    unsigned = digits @ 256 ** np.arange(header.sample_bytes)
    return np.asarray(((unsigned + span // 2) % span - span // 2) * signal.gain + signal.offset)


def _annotations(path: Path, header: Header) -> tuple[list[Event], dict[int, float]]:
    """Return the events in seconds of signal, and the seconds skipped before some records."""
    signals = [s for s in header.signals if s.label.endswith("DF Annotations")]
    events: list[Event] = []
    jumps: dict[int, float] = {}
    shifts: list[tuple[float, float]] = []  # from this clock time on, subtract this much
    rows = (record[None] for block in _records(path, header) for record in block) if signals else ()
    for number, record in enumerate(rows):
        found = _ANNOTATION.findall(
            b"\0".join(_bytes_of(record, s, header).tobytes() for s in signals)
        )
        if found and (not shifts or header.discontinuous):
            start = float(found[0][0])
            shift = start - number * header.record_s
            if not shifts or shift - shifts[-1][1] > 1e-3:
                jumps[number] = shift - shifts[-1][1] if shifts else 0.0
                shifts.append((start, shift))
        for onset, duration, texts in found:
            names = texts.decode(errors="replace").split("\x14")
            events += [Event(float(onset), float(duration or 0), name) for name in names if name]
    return [
        replace(
            event, onset=event.onset - max((s for at, s in shifts if at <= event.onset), default=0)
        )
        for event in events
        if math.isfinite(event.onset + event.duration)
    ], jumps


def _choose_columns(
    path: Path, header: Header, options: ReadOptions, warnings: list[str]
) -> Columns:
    labels = [signal.label for signal in header.signals]
    try:
        columns = Columns.from_labels(labels, options.channels)
    except ChannelError as error:
        raise RecordingError(f"{path}: {error}") from error
    if not columns.eeg:
        raise RecordingError(
            f"{path} has no signal named after an EEG sensor (it has {', '.join(labels[:6])}). "
            "Export it with raw EEG, or name each signal in order with --channels."
        )
    counts = [header.signals[number].per_record for number in columns.eeg.values()]
    per_record = max(counts, key=counts.count)
    for site, number in list(columns.eeg.items()):
        signal = header.signals[number]
        if signal.per_record != per_record or not math.isfinite(signal.gain) or not signal.gain:
            warn_once(warnings, f"{site} has another rate or no valid scale, and was left out.")
            del columns.eeg[site]
    if not columns.eeg or not per_record:
        raise RecordingError(f"The EEG signals of {path} have no valid scale. Export it again.")
    columns.flags.pop("timestamp", None)  # 16 bits cannot hold a clock
    for extras in (columns.contact, columns.flags):
        for name, number in list(extras.items()):
            if header.signals[number].per_record != per_record:
                del extras[name]
    return columns


def open_edf(path: Path, options: ReadOptions) -> Recording:
    """Open a file and read its annotations; the signals are streamed later."""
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
    gaps = {number * per_record: seconds for number, seconds in jumps.items()}
    gaps |= {
        round(e.onset * file_rate): 1 / sfreq for e in events if e.trial_type == GAP_ANNOTATION
    }
    n_samples = header.n_records * per_record
    for event in events:
        if (
            event.trial_type == PADDING_ANNOTATION
            and abs((event.onset + event.duration) * file_rate - n_samples) < 1
        ):
            n_samples = max(1, round(event.onset * file_rate))

    def decode(records: NDArray[np.uint8]) -> Samples:
        values = np.empty((len(header.signals), len(records) * per_record))
        for number in columns.used:
            signal = header.signals[number]
            physical = _physical(records, signal, header)
            is_eeg = number in columns.eeg.values()
            values[number] = (
                physical * _MICROVOLTS_PER.get(signal.unit.lower(), 1)
                if is_eeg
                else physical.round()
            )
        return columns.samples(values)

    scale, warning = scale_to_microvolts(decode(next(_records(path, header))).eeg)
    warn_once(warnings, warning)

    def blocks() -> Iterator[Samples]:
        finder, start = GapFinder(sfreq), 0
        for records in _records(path, header):
            samples = decode(records)[: max(n_samples - start, 0)]
            samples.eeg[:] *= scale
            finder.mark(samples)
            for position, seconds in gaps.items():
                if start <= position < start + len(samples):
                    samples.gap_s[position - start] = seconds
            start += len(samples)
            yield samples

    cues = protocol_of(event for event in events if not event.trial_type.startswith("BAD_"))
    return Recording(path, header.format, sfreq, columns.channels, blocks, warnings, cues)
