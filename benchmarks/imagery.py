"""Therapy sessions made of PhysioNet's motor imagery runs: two calibrate, and a third follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import edfio
import numpy as np

from acquisition.formats import open_recording
from acquisition.formats.events import HEADER, Event
from benchmarks.confounds import with_confound
from dsp.units import Array

SFREQ = 160
RUNS = {"imagined": (4, 8, 12), "executed": (3, 7, 11)}
# What follows the calibration. In all but the first, any trigger is a false one.
PROBES = ("hits", "rest", "eyes closed", "eyes open", "other hand")
HAND_CUES = ("imagine_left", "imagine_right")
_CUE_OF_CODE = {"T0": "rest", "T1": HAND_CUES[0], "T2": HAND_CUES[1]}
_IDLE_RUN = {"eyes closed": 2, "eyes open": 1}
_IDLE_CUE_S, _IDLE_EVERY_S = 4.0, 6


@dataclass(frozen=True)
class Stretch:
    """Signal of shape (n_channels, n_times) in uV, and its cues."""

    channels: tuple[str, ...]
    eeg: Array
    cues: list[Event]
    sfreq: int = SFREQ

    def then(self, other: "Stretch") -> "Stretch":
        """Return this stretch followed by another."""
        shift = self.eeg.shape[1] / SFREQ
        later = [Event(cue.onset + shift, cue.duration, cue.trial_type) for cue in other.cues]
        return Stretch(self.channels, np.hstack([self.eeg, other.eeg]), self.cues + later)

    def on(self, sites: tuple[str, ...]) -> "Stretch":
        """Return only these channels."""
        return Stretch(sites, self.eeg[[self.channels.index(site) for site in sites]], self.cues)

    def write(self, path: Path) -> None:
        """Write an EDF file and the events file beside it, as a researcher would bring them."""
        signals = [
            edfio.EdfSignal(row, self.sfreq, label=site, physical_dimension="uV")
            for site, row in zip(self.channels, self.eeg, strict=True)
        ]
        edfio.Edf(signals).write(path)
        rows = "".join(cue.row() for cue in self.cues)
        path.with_name(f"{path.stem}_events.tsv").write_text(HEADER + rows, encoding="utf-8")


def people(folder: Path) -> list[str]:
    """Return the codes of those who are in the folder."""
    return sorted({path.name[:4] for path in folder.glob("S???R??.edf")})


@cache
def _run(folder: Path, person: str, number: int) -> Stretch:
    recording = open_recording(folder / f"{person}R{number:02}.edf")
    cues = [Event(c.onset_s, c.duration_s, _CUE_OF_CODE[c.name]) for c in recording.protocol.cues]
    return Stretch(recording.channels, np.hstack([block.eeg for block in recording.blocks()]), cues)


def _probe(folder: Path, person: str, third: Stretch, kind: str) -> Stretch:
    if kind == "hits":
        return third
    if kind == "other hand":
        swap = dict(zip(HAND_CUES, HAND_CUES[::-1], strict=True), rest="rest")
        swapped = [Event(c.onset, c.duration, swap[c.trial_type]) for c in third.cues]
        return Stretch(third.channels, third.eeg, swapped)
    if kind == "rest":
        stretch, spans = (
            third,
            [(c.onset, c.duration) for c in third.cues if c.trial_type == "rest"],
        )
    else:
        stretch = _run(folder, person, _IDLE_RUN[kind])
        last_onset = int(stretch.eeg.shape[1] / SFREQ - _IDLE_CUE_S)
        spans = [(float(onset), _IDLE_CUE_S) for onset in range(2, last_onset + 1, _IDLE_EVERY_S)]
    cues = [Event(*span, HAND_CUES[number % 2]) for number, span in enumerate(spans)]
    return Stretch(stretch.channels, stretch.eeg, cues)


def with_sham(idle: Stretch, kind: str) -> Stretch:
    """Lay a simulated action of the eyes or the jaw under each cue."""
    spans = [(cue.onset, cue.onset + cue.duration) for cue in idle.cues]
    return replace(idle, eeg=with_confound(idle.eeg, idle.channels, SFREQ, spans, kind))


def sessions(
    folder: Path, person: str, task: str, n_calibration: int
) -> Iterator[tuple[Stretch, dict[str, Stretch]]]:
    """Yield a calibration and each of PROBES, with each run as the third once.

    A shorter calibration keeps the last trials, so that feedback still follows it at once.
    """
    for number in RUNS[task]:
        first, second = (_run(folder, person, other) for other in RUNS[task] if other != number)
        both, third = first.then(second), _run(folder, person, number)
        calibration = Stretch(both.channels, both.eeg, both.cues[-n_calibration:])
        yield calibration, {kind: _probe(folder, person, third, kind) for kind in PROBES}
