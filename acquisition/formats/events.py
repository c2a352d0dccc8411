"""Events as a recording or ``NAME_events.tsv`` gives them, before they are known to be cues."""

import math
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from acquisition.errors import RecordingError
from acquisition.formats.sidecars import inherited, read_sidecar, recording_stem
from acquisition.formats.tables import read_table
from acquisition.formats.units import seconds_per

HEADER = "onset\tduration\ttrial_type\n"
# What the operator or the monitor did, as opposed to what the patient was asked to do.
CONTROL_PREFIX = "monitor_"
OVERRUN = f"{CONTROL_PREFIX}overrun"
_NAME_COLUMNS = ("trial_type", "description", "event_type", "type", "label", "annotation")
_VALUE_COLUMNS = ("value", "marker_value", "marker", "code", "event_id", "trigger")
_NO_MEANING = ("onset", "duration", "sample", "response_time", "stim_file", "hed", "")
_LONGEST_S = 1e12


class Event(Struct, frozen=True, order=True):
    """One row of a BIDS events file, in seconds. A bare code has a ``value`` and no type."""

    onset: float
    duration: float
    trial_type: str
    value: str = ""

    @property
    def is_sound(self) -> bool:
        """Whether its times are numbers that a recording could have."""
        return abs(self.onset) < _LONGEST_S and 0 <= self.duration < _LONGEST_S

    def scaled(self, factor: float) -> "Event":
        """Return it on a clock that runs ``factor`` times as fast."""
        return replace(self, onset=self.onset * factor, duration=self.duration * factor)

    @property
    def name_in_table(self) -> str:
        """The type, without what a table would take for a separator or a formula."""
        return " ".join(self.trial_type.replace('"', "'").split()).lstrip("=+-@")

    def row(self) -> str:
        """Return the row as a line of the file."""
        return f"{self.onset!r}\t{self.duration!r}\t{self.name_in_table}\n"


def events_path(recording: Path) -> Path | None:
    """Find the events file of a recording, by our rule or by those of BIDS."""
    stem = recording_stem(recording)
    stems = (stem, stem.removesuffix("_eeg"), stem.removesuffix("_raw"))
    paths = (recording.with_name(f"{s}_events.{kind}") for kind in ("tsv", "csv") for s in stems)
    own = next((path for path in paths if path.is_file() or path.is_symlink()), None)
    return own or inherited(recording, "events.tsv")


def _is_filled(cell: str) -> bool:
    return cell.lower() not in ("", "n/a", "nan")


def seconds_in(cell: str) -> float:
    """Read a time with a decimal point or comma: 0 if it is empty, and NaN if it is text."""
    try:
        return float(cell.replace(",", ".")) if _is_filled(cell) else 0.0
    except ValueError:
        return math.nan


def _name_and_value(row: dict[str, str]) -> tuple[str, str]:
    name, value = (
        next((row[column] for column in columns if column in row), None)
        for columns in (_NAME_COLUMNS, _VALUE_COLUMNS)
    )
    if _is_filled(row.get("eyes", "")):
        value = f"eyes {row['eyes']}"
    if name is None and value is None:
        value = next((cell for column, cell in row.items() if column not in _NO_MEANING), None)
    return (name if name and _is_filled(name) else "", value if value and _is_filled(value) else "")


def _stated_unit(description: object) -> float:
    stated = description.get("Units") if isinstance(description, dict) else None
    return seconds_per(str(stated)) or 1.0


def read_events(path: Path, warnings: list[str] | None = None) -> list[Event]:
    """Read an events file, in the units that its BIDS sidecar states, or else in seconds."""
    sidecar = path.with_suffix(".json")
    described = read_sidecar(sidecar if sidecar.is_file() else inherited(path, "events.json"))
    onset_s, duration_s = (_stated_unit(described.get(name)) for name in ("onset", "duration"))
    events, n_unusable = [], 0
    for number, row in read_table(path, ("onset",)):
        name, value = _name_and_value(row)
        if not (name or value) or row["onset"].lower() == "n/a":
            n_unusable += 1
            continue
        onset = seconds_in(row["onset"]) * onset_s if _is_filled(row["onset"]) else math.nan
        event = Event(onset, seconds_in(row.get("duration", "")) * duration_s, name, value)
        if not event.is_sound:
            raise RecordingError(
                f"{path}, row {number}: onset and duration must be numbers of seconds. Correct "
                "them."
            )
        events.append(event)
    if not (events or n_unusable) and warnings is not None:
        warnings.append("The events file has a header and no rows, so it gives no cues.")
    if n_unusable and warnings is not None:
        warnings.append(
            f"{n_unusable} rows of the events file have no onset, or neither trial_type nor value, "
            "and were left out."
        )
    return events
