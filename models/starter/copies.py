"""What the five built-in methods learn from: three minutes of each person, in many guises."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from acquisition.formats import ReadOptions, Recording
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import SFREQ, Array
from models.learners.task import Inputs, evenly
from models.methods import find_method
from models.methods.base import Options
from models.methods.sides import SLOWER_LEFT
from models.reference import built_in
from models.runtime import PUBLISHED
from models.starter.faults import FAULTS, add_fault
from models.starter.lesions import DEPTHS, TRAINING_KINDS, UNSEEN_KIND, add_lesion
from models.starter.people import HEALTHY, HEMISPHERES, MONTAGE
from models.training.examples import Collector, seconds_of
from models.training.loading import TracedRecording
from models.training.volunteers import Volunteer
from protocol.builtin import FREE

_COPY_S, _N_SOUND, _KEPT = 182, 4, 24
_BEYOND_DEFAULTS = {
    "fft-cnn": ["epochs=3"],  # it has four times its usual examples
    "mlp-lm": ["stopping=last", "epochs=8"],  # so that it is about as sure in every build
}
# Nothing is wrong in these guises, neither with the brain nor with a sensor.
SOUND_KINDS = (None, "recoloured")


@dataclass(frozen=True)
class Guise:
    """``kind`` is None as recorded. A method that abstains is not in ``examples``."""

    kind: str | None
    label: str
    examples: dict[str, Inputs]


@dataclass(frozen=True)
class Person:
    """One volunteer, and all their guises."""

    name: str
    lab: str
    guises: list[Guise]
    fingerprints: list[int]


def options_of(name: str) -> Options:
    """Return a built-in method's options. No label has a side, and any protocol will do."""
    method = find_method(name)
    timing = {"timing": "imposed"} if method.span_s else {}
    given = [f"sides={SLOWER_LEFT}", *_BEYOND_DEFAULTS.get(name, [])]
    return method.settings(given) | timing | {"limits": list(built_in().limits)}


def by_person(recordings: list[Volunteer]) -> list[list[Volunteer]]:
    """Return each person's recordings."""
    names = dict.fromkeys(each.entry.person for each in recordings)
    return [[each for each in recordings if each.entry.person == name] for name in names]


def joined(recordings: list[Recording]) -> Samples:
    """Put recordings end to end, with a gap between them: some are too short for a whole span."""
    parts: list[Array] = []
    for recording in recordings:
        whole = Samples(np.hstack([block.table for block in recording.blocks()]))
        part = Samples.of(whole.eeg[[recording.channels.index(site) for site in EPOC]])
        part.gap_s[:], part.interpolated[:] = whole.gap_s, whole.interpolated
        if parts:
            part.gap_s[0] = 1
            part.eeg[:] += parts[-1][: len(EPOC), -1:] - part.eeg[:, :1]  # no step to ring
        parts.append(part.table)
    table = np.hstack(parts)
    return Samples(table[:, : table.shape[1] // 2 * 2])


def _recoloured(eeg: Array, rng: np.random.Generator) -> Array:
    """Change the size, slope and alpha of all channels alike, as labs and people differ."""
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / SFREQ)
    shapes = [np.ones_like(freqs), np.log(freqs.clip(1) / 8), np.exp(-((freqs - 10) ** 2) / 8)]
    gain = np.exp(rng.uniform(-1, 1, 3) * [0.25, 0.2, 0.4] @ shapes)
    gain[freqs < 0.5] = 1
    return np.fft.irfft(np.fft.rfft(eeg) * gain)


def _recipes() -> Iterator[tuple[str, str]]:
    yield from ((kind, HEALTHY) for kind in ["recoloured"] * _N_SOUND + [*FAULTS])
    yield from ((kind, label) for kind in (*TRAINING_KINDS, UNSEEN_KIND) for label in DEPTHS)


def _examples(like: Recording, samples: Samples) -> dict[str, Inputs]:
    """Return some examples for each method."""
    recording = replace(like, channels=EPOC, protocol=FREE, blocks=lambda: iter([samples]))
    collectors = {
        name: Collector(find_method(name), MONTAGE, options_of(name)) for name in PUBLISHED
    }
    for second in seconds_of(recording, MONTAGE):
        for collector in collectors.values():
            collector.push(second)
    return {
        name: found[evenly(np.arange(len(found)), _KEPT)]
        for name, collector in collectors.items()
        if (found := collector.examples()) is not None
    }


def disguise(own: list[Volunteer], seed: int) -> Person:
    """Make the guises of one person's recordings."""
    traced = [TracedRecording(each.entry, ReadOptions(), EPOC[0]) for each in own]
    whole, like = joined([each.recording for each in traced]), traced[0].recording
    guises, rng = [Guise(None, HEALTHY, _examples(like, whole))], np.random.default_rng(seed)
    length = min(_COPY_S * SFREQ, len(whole))
    for kind, label in _recipes():
        start = rng.integers(len(whole) - length + 1)
        samples = Samples(whole.table[:, start : start + length].copy())
        if kind != UNSEEN_KIND:
            samples.eeg[:] = _recoloured(samples.eeg, rng)
        if label != HEALTHY:
            samples.eeg[:] = add_lesion(samples.eeg, kind, label, HEMISPHERES[rng.integers(2)], rng)
        elif kind in FAULTS:
            samples.eeg[:] = add_fault(samples.eeg, kind, rng)
        # A lost pair must neither look like a lesion nor hide one.
        if kind != UNSEEN_KIND and rng.random() < 0.2:
            samples.eeg[rng.integers(len(EPOC))] = np.nan
        guises.append(Guise(kind, label, _examples(like, samples)))
    prints = [min(each.fingerprint()) for each in traced]
    return Person(own[0].entry.person, own[0].lab, guises, prints)
