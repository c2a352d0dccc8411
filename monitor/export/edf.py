"""A run as EDF+, with its events and its gaps as annotations."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from urllib.parse import quote

import edfio
import numpy as np
from numpy.typing import NDArray

from acquisition.errors import RecordingError
from acquisition.formats import Recording, open_recording
from acquisition.formats.cues.breaks import GAP, MISSING, PADDING
from acquisition.formats.edf_header import SIMULATED_EQUIPMENT
from acquisition.formats.events import Event
from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from dsp.montage import EYE_CHANNELS
from dsp.units import Array, Index, Mask
from monitor.export.editing import update_json
from monitor.export.events import Happening, happenings
from monitor.text import printable
from monitor.visits.anonymous import Names

# The header has eight characters for each limit.
_LARGEST_UV = 999_999
_EDF_YEARS = range(1985, 2085)
# An hour of padding takes 40 MB of memory. A gap beyond this gets a mark of one sample.
_MOST_PADDING_S = 4 * 3600


@dataclass(frozen=True)
class Exported:
    """An EDF, with its ``events`` and its length on its own clock, on which gaps take time."""

    edf: edfio.Edf
    recording: Recording
    events: list[Happening]
    length_s: float


def signal_type(site: str) -> str:
    """Return a signal's type in the words of EDF+ and BIDS."""
    return "EOG" if site in EYE_CHANNELS else "EEG"


def _places(gap_s: Array, sfreq: float) -> Index:
    """Return where each sample stands, once every gap has its true length."""
    lost = np.where(gap_s > 0, np.maximum((gap_s.clip(0, 1e9) * sfreq).round(), 1), 0)
    lost[0], left = 0, _MOST_PADDING_S * sfreq
    for at in np.flatnonzero(lost).tolist():
        lost[at] = lost[at] if lost[at] <= left else 1
        left -= lost[at]
    return np.arange(len(gap_s)) + lost.cumsum().astype(np.intp)


def _on_file_clock(event: Event, places: Index, sfreq: float) -> Event:
    """Move an event past the gaps before it, and cut it to the signal that there is."""
    onset = min(event.onset, (len(places) - 1) / sfreq)
    duration = min(onset + event.duration, len(places) / sfreq) - onset
    edges = np.array([onset * sfreq, (onset + duration) * sfreq - 1])
    first, last = edges.round().clip(0, len(places) - 1).astype(np.intp)
    before_s, by_end_s = (float(places[at] - at) / sfreq for at in (first, max(first, last)))
    return Event(onset + before_s, duration + by_end_s - before_s, event.trial_type)


def _annotation(each: Happening) -> edfio.EdfAnnotation:
    event, remark = each.event, each.cells.get("remark")
    text = f"{event.trial_type}: {printable(remark)}" if remark else event.trial_type
    return edfio.EdfAnnotation(event.onset, event.duration, text)


def _runs(flags: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _signal(
    label: str, values: NDArray[np.float32], missing: Mask, repeats: Index, sfreq: float
) -> edfio.EdfSignal:
    """EDF has no NaN, so missing values and gaps become a flat line, which nobody takes for EEG."""
    filled = np.where(missing, 0 if missing.all() else np.median(values[~missing]), values).astype(
        np.float64
    )
    limits = (float(np.floor(filled.min())) - 1, float(np.ceil(filled.max())) + 1)
    return edfio.EdfSignal(
        filled.repeat(repeats), sfreq, label=label, physical_dimension="uV", physical_range=limits
    )


def edf_of(folder: RunFolder, names: Names, *, typed_labels: bool) -> Exported:
    """EDF+ labels a signal "EEG F3". BIDS keeps the type in a table, and wants the bare name."""
    description, recording = folder.read_description(), open_recording(folder.path)
    blocks = [
        (block.eeg.clip(-1e9, 1e9).astype(np.float32), block.gap_s.copy())
        for block in recording.blocks()
    ]
    if not blocks:
        raise RecordingError(
            f"{folder.path} holds no signal, so there is nothing to export. Choose another run."
        )
    eeg, gaps = (np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True))
    rate = Fraction(recording.sfreq).limit_denominator(100)
    sfreq, missing = float(rate), ~(np.abs(eeg) < _LARGEST_UV - 1)
    places = _places(gaps, sfreq)
    n_samples = int(places[-1]) + 1
    # Whole seconds suit most readers; quarters are taken where they spare the padding.
    quarters = n_samples % rate.numerator and rate % 4 == 0 and n_samples % (rate // 4) == 0
    n_padding = 0 if quarters else -n_samples % rate.numerator
    repeats = np.diff(places, append=n_samples + n_padding)
    is_gap, is_missing = np.ones(n_samples, bool), np.zeros(n_samples, bool)
    is_gap[places], is_missing[places] = False, missing.any(axis=0)
    breaks = [
        Event(first / sfreq, (end - first) / sfreq, name)
        for name, flags in ((GAP, is_gap), (MISSING, is_missing))
        for first, end in _runs(flags)
    ]
    breaks += [Event(n_samples / sfreq, n_padding / sfreq, PADDING)] * bool(n_padding)
    length_s = len(places) / sfreq
    events = [
        Happening(_on_file_clock(event, places, sfreq), cells)
        for event, cells in happenings(folder, recording, length_s, names)
        if event.onset < length_s or (event.onset == length_s and not event.duration)
    ] + [Happening(each, {}) for each in breaks]
    events.sort(key=lambda each: each.event.onset)
    labels = [f"{signal_type(site)} " * typed_labels + site for site in recording.channels]
    patient = names.patient(description.patient)
    when = names.time(description.patient, description.start_time)
    edf = edfio.Edf(
        [_signal(*channel, repeats, sfreq) for channel in zip(labels, eeg, missing, strict=True)],
        patient=edfio.Patient(code=quote(patient, safe="", errors="replace")[:60]),
        recording=edfio.Recording(
            startdate=when.date() if when.year in _EDF_YEARS else None,
            equipment_code=SIMULATED_EQUIPMENT if recording.simulated else "X",
        ),
        starttime=when.time().replace(microsecond=0),
        data_record_duration=0.25 if quarters else rate.denominator,
        annotations=map(_annotation, events),
    )
    return Exported(edf, recording, events, n_samples / sfreq)


def write_edf(folder: RunFolder, path: Path, names: Names) -> Path:
    """Write the file; a simulation gets the NAME.json that keeps it from passing for a patient."""
    exported = edf_of(folder, names, typed_labels=True)
    replace_file(path, exported.edf.to_bytes())
    if exported.recording.simulated:
        update_json(path.with_suffix(".json"), {"simulated": True}, {})
    return path
