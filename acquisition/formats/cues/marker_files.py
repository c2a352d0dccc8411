"""The markers that EmotivPRO exports beside a recording, as a table or in its JSON."""

import glob
import math
import re
from datetime import datetime
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from acquisition.errors import RecordingError
from acquisition.formats.cues.reading import is_silence, listed
from acquisition.formats.events import Event, seconds_in
from acquisition.formats.recording import Recording
from acquisition.formats.sidecars import read_sidecar, recording_stem
from acquisition.formats.tables import read_table
from dsp.samples import UNKNOWN

# The name of an export ends with the streams that it holds.
_STREAM_SUFFIXES = re.compile(r"(\.(md|mc|pm|fe|bp))+$")
_COPY = re.compile(r" ?\(\d+\)")
_CLOCKS_AGREE_S = 1.0


def _from_table(path: Path) -> list[tuple[float, Event]]:
    """Return each marker's Unix time, and its event by the latency that the table states."""
    markers = []
    for number, row in read_table(path, ("latency", "type")):
        onset = seconds_in(row["latency"]) if row["latency"] else math.nan
        duration = seconds_in(row.get("duration", ""))
        event = Event(onset, duration, row["type"], row.get("marker_value", ""))
        if not event.is_sound:
            raise RecordingError(
                f"{path}, row {number}: latency and duration must be numbers of seconds. Correct "
                "them."
            )
        markers.append((seconds_in(row.get("timestamp", "")), event))
    return markers


def _unix_time(moment: object) -> float:
    try:
        parsed = datetime.fromisoformat(str(moment))
        return parsed.timestamp() if parsed.tzinfo else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _from_json(path: Path) -> list[tuple[float, Event]]:
    """The same from the JSON, which states no latency."""
    given, markers = read_sidecar(path).get("Markers"), []
    for marker in given if isinstance(given, list) else ():
        if isinstance(marker, dict):
            start, end = (_unix_time(marker.get(f"{edge}Datetime")) for edge in ("start", "end"))
            label, value = (_text(marker.get(key, "")) for key in ("label", "value"))
            markers.append(
                (start, Event(math.nan, end - start if end > start else 0, label, value))
            )
    return markers


def _text(value: object) -> str:
    """JSON may hold half a character, which no file or screen takes."""
    return str(value).encode(errors="replace").decode()


def _on_signal(recording: Recording, markers: list[tuple[float, Event]]) -> list[Event]:
    """Place markers by the samples' timestamps, which stay right where samples were lost."""
    times = np.array([(start, start + event.duration) for start, event in markers])
    n_before, first, last = np.zeros(times.shape), math.inf, -math.inf
    for block in recording.blocks():
        stamps = np.where(block.timestamp == UNKNOWN, -math.inf, block.timestamp)
        stamps = np.maximum(np.maximum.accumulate(stamps), last)
        n_before += np.searchsorted(stamps, times - 0.5 / recording.sfreq)
        first = min(first, stamps[np.isfinite(stamps)].min(initial=math.inf))
        last = stamps.max(initial=last)
    if not ((times[:, 0] > first - _CLOCKS_AGREE_S) & (times[:, 0] < last)).any():
        return [event for _, event in markers]
    placed = (n_before / recording.sfreq).tolist()
    return [
        replace(event, onset=onset, duration=end - onset) if first - 1e6 < start < last else event
        for (start, event), (onset, end) in zip(markers, placed, strict=True)
        if end > 0 or not event.duration or not start > 0
    ]


def _is_of(path: Path, stem: str, ending: str) -> bool:
    """Tell whether it is named after this export. A second download adds (1) somewhere."""
    name = _COPY.sub("", path.stem).lower()
    return (
        name.endswith(ending)
        and _STREAM_SUFFIXES.sub("", name.removesuffix(ending)) == stem.lower()
    )


def _marker_table(recording: Recording) -> Path | None:
    """Take the table of its own number, or else one that no other recording has a claim to."""
    path, full = recording.path, recording_stem(recording.path)
    stem, number = _STREAM_SUFFIXES.sub("", _COPY.sub("", full)), _COPY.findall(full)
    alike = sorted(each for each in path.parent.glob(f"{glob.escape(stem)}*") if each.is_file())
    tables = [
        each for each in alike if _is_of(each, stem, "_intervalmarker") and each.suffix == ".csv"
    ]
    own = [each for each in tables if _COPY.findall(each.stem) == number]
    claimed = [_COPY.findall(each.stem) for each in alike if _is_of(each, stem, "")]
    others = [
        each for each in tables if each not in own and _COPY.findall(each.stem) not in claimed
    ]
    if own or not others or not all(map(is_silence, recording.events)):
        if others:
            recording.warnings.append(f"The marker file [{others[0].name}] was not used.")
        return max(own, key=lambda each: len(each.name), default=None)
    recording.warnings.append(
        f"The markers are those of [{others[0].name}]. Check that it is this recording's."
    )
    return others[0]


def read_marker_file(recording: Recording) -> list[Event]:
    """Return the events of a marker file beside the recording; none if there is no such file."""
    if table := _marker_table(recording):
        markers = _from_table(table)
        recording.parts.append(table)
    else:
        stem = _STREAM_SUFFIXES.sub("", recording_stem(recording.path))
        markers = _from_json(recording.path.with_name(f"{stem}.json"))
    events = _on_signal(recording, markers) if markers else []
    if lost := [event.trial_type for event in events if not event.is_sound]:
        recording.warnings.append(
            f"These markers have no place on the recording's clock, and were left out: "
            f"{listed(lost)}. Export it again as CSV, with its interval markers."
        )
    return [event for event in events if event.is_sound]
