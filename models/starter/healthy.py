"""Deriving the healthy reference from resting recordings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.formats import open_recording
from dsp.averages import Average
from dsp.indices import compute_indices
from dsp.montage import EPOC, Montage
from dsp.stream import JudgedSecond
from models.reference import FORMAT_VERSION, PERCENTILES, RATIO_INDICES, HealthyReference
from models.training.examples import seconds_of
from models.training.manifest import Entry
from models.training.parallel import Workers
from protocol.cues import eye_state

_TIMES_S = (4, 8, 15, 30, 60, 120)
_MIN_SHARE_OF_PEOPLE = 0.7
_SOURCE = "Controls of van Hees et al. 2018, Zenodo record 1252141"


class _Key(NamedTuple):
    eyes: str
    index_name: str
    length_s: int


@dataclass(frozen=True)
class _Measured:
    """One person's indices over stretches of each length, and the changes between repeats."""

    values: dict[_Key, list[float]] = field(default_factory=dict)
    changes: dict[_Key, list[float]] = field(default_factory=dict)


def _stretch_indices(seconds: list[JudgedSecond], montage: Montage) -> dict[str, float]:
    average = Average()
    for second in seconds:
        average.add(second.power, second.good)
    indices = compute_indices(average.mean(), montage)
    return indices.flat() if indices else {}


def _change(index_name: str, first: float, repeat: float) -> float:
    return float(np.log(repeat / first)) if index_name in RATIO_INDICES else repeat - first


def _measure_person(path: Path) -> _Measured:
    """A repeat is as far from its partner as the recording allows: half of it."""
    montage = Montage(EPOC)
    clean = [second for second in seconds_of(open_recording(path), montage) if second.clean]
    measured = _Measured()
    for eyes in ("open", "closed", "any"):
        seconds = [s for s in clean if eyes == "any" or (s.steady and eye_state(s.cue) == eyes)]
        half = len(seconds) // 2
        for length in _TIMES_S:
            for start in range(0, len(seconds) - length + 1, max(length // 4, 2)):
                end = start + length
                here = _stretch_indices(seconds[start:end], montage)
                later = {}
                if end <= half:
                    later = _stretch_indices(seconds[start + half : end + half], montage)
                for name, value in here.items():
                    key = _Key(eyes, name, length)
                    measured.values.setdefault(key, []).append(value)
                    if later:
                        change = _change(name, value, later[name])
                        measured.changes.setdefault(key, []).append(change)
    return measured


def _quantiles(by_person: list[list[float]]) -> list[float]:
    weights = np.concatenate([np.full(len(values), 1 / len(values)) for values in by_person])
    found = np.percentile(
        np.concatenate(by_person), PERCENTILES, weights=weights, method="inverted_cdf"
    )
    return list(found.round(4).tolist())


def _repeatability(by_person: list[list[float]]) -> float:
    mean_square = np.mean([np.mean(np.square(changes)) for changes in by_person])
    return round(1.96 * float(np.sqrt(mean_square)), 4)


def build_reference(controls: list[Entry], workers: Workers) -> HealthyReference:
    """Measure each person, and pool them with equal weight."""
    people = workers.map("", _measure_person, [(entry.path,) for entry in controls])
    enough = _MIN_SHARE_OF_PEOPLE * len(people)
    quantiles: dict[str, dict[str, dict[str, list[float]]]] = {}
    repeatability: dict[str, dict[str, dict[str, float]]] = {}
    for key in sorted({key for person in people for key in person.values}):
        values = [person.values[key] for person in people if key in person.values]
        changes = [person.changes[key] for person in people if key in person.changes]
        if len(values) >= enough:
            quantiles_by_time = quantiles.setdefault(key.eyes, {}).setdefault(key.index_name, {})
            quantiles_by_time[str(key.length_s)] = _quantiles(values)
        if len(changes) >= enough:
            limit_by_time = repeatability.setdefault(key.eyes, {}).setdefault(key.index_name, {})
            limit_by_time[str(key.length_s)] = _repeatability(changes)
    return HealthyReference(
        format_version=FORMAT_VERSION,
        source=_SOURCE,
        n_people=len(people),
        percentiles=PERCENTILES,
        quantiles=quantiles,
        repeatability=repeatability,
    )
