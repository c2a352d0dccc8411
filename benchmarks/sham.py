"""Whether eyes or jaw alone earn triggers through ``monitor replay``, on real recordings."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.formats import open_recording
from benchmarks.confounds import SIZES, with_confound
from benchmarks.imagery import people, sessions, with_sham
from benchmarks.therapy import LONG_CALIBRATION, count_triggers, therapy_of
from dsp.montage import EPOC
from protocol.builtin import TherapyPlan, therapy

_N_RESTING = 20


def _after_real_imagery(folder: Path, kind: str, person: str) -> tuple[int, int]:
    """Return triggers and hand cues, where a decoder passed and the patient then only does this."""
    n_triggers = n_cues = 0
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "session.edf"
        for calibration, probes in sessions(folder, person, "imagined", LONG_CALIBRATION):
            idle = with_sham(probes["eyes open"].on(EPOC), kind)
            calibration.on(EPOC).then(idle).write(path)
            result = therapy_of(path, "--calibration-trials", LONG_CALIBRATION)
            if result.passed:
                n_triggers, n_cues = n_triggers + count_triggers(result), n_cues + len(idle.cues)
    return n_triggers, n_cues


def _throughout(kind: str, resting: Path) -> bool:
    """Tell whether a resting person gets any trigger, who does this under every hand cue."""
    recording = open_recording(resting)
    eeg = np.hstack([block.eeg for block in recording.blocks()])
    cues = [cue for cue in therapy(TherapyPlan()).cues if cue.phase and cue.name != "rest"]
    spans = [(cue.onset_s, cue.end_s) for cue in cues]
    eeg = with_confound(eeg, recording.channels, recording.sfreq, spans, kind)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "session.csv"
        np.savetxt(path, eeg.T, "%.2f", ",", header=",".join(recording.channels), comments="")
        return count_triggers(therapy_of(path)) > 0


def run(data: Path) -> None:
    """Print the table of docs/validation.md."""
    folder, resting = data / "imagery", sorted((data / "rest").glob("*.csv.gz"))[:_N_RESTING]
    print(f"| | Triggers after a real calibration | People at rest with any, of {len(resting)} |")
    with ProcessPoolExecutor() as pool:
        for kind in SIZES:
            after = pool.map(partial(_after_real_imagery, folder, kind), people(folder))
            n_triggers, n_cues = np.sum(list(after), axis=0)
            n_people = sum(pool.map(partial(_throughout, kind), resting))
            print(f"| {kind} | {n_triggers} of {n_cues} | {n_people} |", flush=True)
