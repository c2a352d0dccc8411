"""A run as EDF+, with its cues and its gaps as annotations."""

import json
from fractions import Fraction
from pathlib import Path
from urllib.parse import quote

import edfio
import numpy as np
from numpy.typing import NDArray

from acquisition.errors import RecordingError
from acquisition.formats import Recording, open_recording
from acquisition.formats.edf import GAP_ANNOTATION, PADDING_ANNOTATION
from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from dsp.units import Mask
from monitor.text import printable

# The header has eight characters for each limit.
_LARGEST_UV = 999_999
_EDF_YEARS = range(1985, 2085)


def cue_spans(recording: Recording, length_s: float) -> list[tuple[float, float, str]]:
    """Return (onset, duration, name) for the cues, cut to the signal that there is."""
    cues = (cue for cue in recording.protocol.cues if cue.onset_s < length_s)
    return [
        (cue.onset_s, min(cue.end_s, length_s) - cue.onset_s, printable(cue.name)) for cue in cues
    ]


def _runs(flags: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _signal(
    site: str, values: NDArray[np.float32], missing: Mask, sfreq: float, n_padding: int
) -> edfio.EdfSignal:
    """EDF has no NaN, so missing values become a flat line, which no reader takes for EEG."""
    filled = np.where(missing, 0 if missing.all() else np.median(values[~missing]), values).astype(
        np.float64
    )
    limits = (float(np.floor(filled.min())) - 1, float(np.ceil(filled.max())) + 1)
    padded = np.pad(filled, (0, n_padding), mode="edge")
    return edfio.EdfSignal(
        padded, sfreq, label=site, physical_dimension="uV", physical_range=limits
    )


def edf_of(folder: RunFolder) -> tuple[edfio.Edf, Recording, float]:
    """Return the EDF, the recording behind it, and its length in seconds without padding."""
    description, recording = folder.read_description(), open_recording(folder.path)
    blocks = [
        (block.eeg.clip(-1e9, 1e9).astype(np.float32), block.gap_s > 0)
        for block in recording.blocks()
    ]
    if not blocks:
        raise RecordingError(
            f"{folder.path} holds no signal, so there is nothing to export. Choose another run."
        )
    eeg, gaps = (np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True))
    rate = Fraction(recording.sfreq).limit_denominator(100)
    sfreq, n_samples, missing = float(rate), eeg.shape[1], ~(np.abs(eeg) < _LARGEST_UV - 1)
    # Whole seconds suit most readers; quarters are taken where they spare the padding.
    quarters = n_samples % rate.numerator and rate % 4 == 0 and n_samples % (rate // 4) == 0
    n_padding = 0 if quarters else -n_samples % rate.numerator
    spans = cue_spans(recording, n_samples / sfreq)
    spans += [(at / sfreq, 0, GAP_ANNOTATION) for at in np.flatnonzero(gaps).tolist()]
    spans += [
        (first / sfreq, (end - first) / sfreq, "BAD_missing")
        for first, end in _runs(missing.any(axis=0))
    ]
    spans += [(n_samples / sfreq, n_padding / sfreq, PADDING_ANNOTATION)] * bool(n_padding)
    when = description.start_time
    edf = edfio.Edf(
        [
            _signal(*channel, sfreq, n_padding)
            for channel in zip(recording.channels, eeg, missing, strict=True)
        ],
        patient=edfio.Patient(code=quote(description.patient, safe="", errors="replace")[:60]),
        recording=edfio.Recording(
            startdate=when.date() if when.year in _EDF_YEARS else None,
            equipment_code="simulated" if recording.simulated else "X",
        ),
        starttime=when.time().replace(microsecond=0),
        data_record_duration=0.25 if quarters else rate.denominator,
        annotations=[edfio.EdfAnnotation(*span) for span in spans],
    )
    return edf, recording, n_samples / sfreq


def write_edf(folder: RunFolder, path: Path) -> Path:
    """Write the file; a simulation gets the NAME.json that keeps it from passing for a patient."""
    edf, recording, _ = edf_of(folder)
    replace_file(path, edf.to_bytes())
    if recording.simulated:
        replace_file(path.with_suffix(".json"), json.dumps({"simulated": True}) + "\n")
    return path
