"""The cues of a recording, from ``NAME_events.tsv`` or from annotations."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from acquisition.errors import RecordingError
from acquisition.formats.tables import read_table
from protocol.builtin import FREE
from protocol.cues import CUE_TEXTS, Cue, Protocol

HEADER = "onset\tduration\ttrial_type\n"
# What the operator or the monitor did, as opposed to what the patient was asked to do.
CONTROL_PREFIX = "monitor_"
OVERRUN = f"{CONTROL_PREFIX}overrun"
_LAST_CUE_S = 1e9


class Event(Struct, frozen=True, order=True):
    """One row of a BIDS events file, in seconds."""

    onset: float
    duration: float
    trial_type: str

    def row(self) -> str:
        """Return the row as a line of the file."""
        name = " ".join(self.trial_type.replace('"', "'").split()).lstrip("=+-@")
        return f"{self.onset!r}\t{self.duration!r}\t{name}\n"


def recording_stem(path: Path) -> str:
    """Return NAME for NAME.csv, NAME.csv.gz and NAME.edf."""
    return Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def events_path(recording: Path) -> Path | None:
    """Find the events file beside a recording, by our rule or by that of BIDS."""
    stem = recording_stem(recording)
    names = (f"{stem}_events.tsv", f"{stem.removesuffix('_eeg')}_events.tsv")
    return next((path for name in names if (path := recording.with_name(name)).is_file()), None)


def read_events(path: Path) -> list[Event]:
    """Read an events file; rows without a trial type are left out."""
    events = []
    for number, row in read_table(path, ("onset", "duration")):
        if row.get("trial_type", "").lower() in ("", "n/a"):
            continue
        try:
            onset, duration = (
                float(cell.replace(",", "."))
                for cell in (row["onset"], row["duration"].lower().replace("n/a", "") or "0")
            )
        except ValueError:
            onset = duration = math.nan
        if not (math.isfinite(onset + duration) and duration >= 0):
            raise RecordingError(
                f"{path}, row {number}: onset and duration must be numbers of seconds. Correct "
                "them."
            )
        events.append(Event(onset, duration, row["trial_type"]))
    return events


def protocol_of(events: Iterable[Event]) -> Protocol:
    """Make cues of events. A marker without duration counts if it names a cue, until the next."""
    named = []
    for event in sorted(events):
        plain = re.sub(r"[\s-]+", "_", event.trial_type.strip().lower())
        if plain in CUE_TEXTS:
            named.append(replace(event, trial_type=plain))
        elif event.duration > 0 and not plain.startswith(CONTROL_PREFIX):
            # 'all' is taken by the whole run in the summary.
            named.append(replace(event, trial_type="all_") if plain == "all" else event)
    following = [event.onset for event in named[1:]] + [_LAST_CUE_S]
    cues = tuple(
        Cue(event.trial_type[:80], event.onset, event.duration or next_onset - event.onset)
        for event, next_onset in zip(named, following, strict=False)
    )
    return Protocol("recorded", cues) if cues else FREE
