"""The healthy people of three labs, as recorded and with simulated lesions and faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.formats import ReadOptions, Recording
from dsp.averages import RollingAverage
from dsp.montage import EPOC, Montage
from dsp.profile import Profile
from dsp.samples import Samples
from models.methods.base import MIN_CLEAN_S
from models.reference import Hemisphere
from models.starter.faults import FAULTS, add_fault
from models.starter.lesions import DEPTHS, TRAINING_KINDS, UNSEEN_KIND, add_lesion
from models.training.examples import seconds_of
from models.training.loading import TracedRecording
from models.training.manifest import read_manifest
from models.training.volunteers import Volunteer

MONTAGE = Montage(EPOC)
HEALTHY = "no_stroke"
HEMISPHERES: tuple[Hemisphere, ...] = ("left", "right")
LABS = ("van Hees", "DASPS", "tasting")
# A copy is a stretch of the recording, so that many of them take little time.
_COPY_S, _EVERY_S = 100, 15


def volunteers(data: Path) -> list[Volunteer]:
    """Return the healthy recordings in ``rest`` and ``other-labs``."""
    found = [
        Volunteer(entry, LABS[0])
        for entry in read_manifest(data / "rest")
        if entry.label == "control"
    ]
    for entry in read_manifest(data / "other-labs"):
        is_dasps = entry.person.startswith("a")
        found.append(Volunteer(entry, LABS[1], "closed") if is_dasps else Volunteer(entry, LABS[2]))
    return found


@dataclass(frozen=True)
class Copy:
    """``kind`` is None as recorded. ``profiles`` are rolling averages, as a model gets them."""

    kind: str | None
    label: str
    profiles: list[Profile]


@dataclass(frozen=True)
class Simulated:
    """One recording, and all its copies."""

    volunteer: Volunteer
    copies: list[Copy]
    fingerprint: int


def _profiles(recording: Recording, samples: Samples) -> list[Profile]:
    average, profiles, n_clean = RollingAverage(), [], 0
    for second in seconds_of(replace(recording, blocks=lambda: iter([samples])), MONTAGE):
        average.advance(second, second.values if second.clean else None)
        n_clean += second.clean
        if second.clean and average.n_windows >= MIN_CLEAN_S and n_clean % _EVERY_S == 0:
            profiles.append(average.profile())
    return profiles


def _recipes() -> Iterator[tuple[str, str, Hemisphere]]:
    for side in HEMISPHERES:
        yield from ((kind, HEALTHY, side) for kind in ("dead sensor", *FAULTS))
        yield from (
            (kind, label, side) for kind in (*TRAINING_KINDS, UNSEEN_KIND) for label in DEPTHS
        )


def simulate(volunteer: Volunteer, seed: int) -> Simulated:
    """Make the copies of one recording."""
    traced = TracedRecording(volunteer.entry, ReadOptions(), EPOC[0])
    recording, rng = traced.recording, np.random.default_rng(seed)
    table = np.hstack([block.table for block in recording.blocks()])
    rows = [recording.channels.index(site) for site in EPOC]
    profiles = _profiles(recording, Samples(table))
    copies = [Copy(None, HEALTHY, profiles)]
    length = min(round(_COPY_S * recording.sfreq), table.shape[1]) // 2 * 2
    for kind, label, side in _recipes():
        start = rng.integers(table.shape[1] - length + 1)
        samples = Samples(table[:, start : start + length].copy())
        if label != HEALTHY:
            samples.eeg[rows] = add_lesion(samples.eeg[rows], kind, label, side, rng)
        elif kind in FAULTS:
            samples.eeg[rows] = add_fault(samples.eeg[rows], kind, rng)
        # A lost pair must neither look like a lesion nor hide one.
        if kind == "dead sensor" or (kind in TRAINING_KINDS and rng.random() < 0.25):
            samples.eeg[rng.choice(rows)] = np.nan
        copies.append(Copy(kind, label, _profiles(recording, samples)))
    return Simulated(volunteer, copies, min(traced.fingerprint()))
