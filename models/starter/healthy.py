"""Deriving the healthy reference from resting recordings."""

from collections import defaultdict
from typing import Any

import numpy as np

from acquisition.formats import Recording
from dsp.averages import Average
from dsp.indices import compute_indices
from dsp.montage import EPOC, Montage
from dsp.stream import JudgedSecond
from models.reference import PERCENTILES, RATIO_INDICES
from models.training.examples import seconds_of
from protocol.cues import eye_state

_TIMES_S = (4, 8, 15, 30, 60, 120)
_MIN_SHARE_OF_PEOPLE = 0.7
_Key = tuple[str, str, int]  # eye state, index, seconds averaged


def _stretch_indices(seconds: list[JudgedSecond], montage: Montage) -> dict[str, float]:
    average = Average()
    for second in seconds:
        average.add(second.power, second.good)
    indices = compute_indices(average.mean(), montage)
    return indices.flat() if indices else {}


def measure_person(recording: Recording) -> tuple[dict[_Key, list[float]], dict[_Key, list[float]]]:
    """Return one person's indices over stretches of each length, and differences between repeats.

    A repeat is as far from its partner as the recording allows: half of it.
    """
    montage = Montage(EPOC)
    clean = [second for second in seconds_of(recording, montage) if second.clean]
    values: dict[_Key, list[float]] = defaultdict(list)
    differences: dict[_Key, list[float]] = defaultdict(list)
    for eyes in ("open", "closed", "any"):
        seconds = [s for s in clean if eyes == "any" or (s.steady and eye_state(s.cue) == eyes)]
        half = len(seconds) // 2
        for length in _TIMES_S:
            for start in range(0, len(seconds) - length + 1, max(length // 4, 2)):
                here = _stretch_indices(seconds[start : start + length], montage)
                later = (
                    _stretch_indices(seconds[start + half :][:length], montage)
                    if start + length <= half
                    else {}
                )
                for name, value in here.items():
                    values[eyes, name, length].append(value)
                    if later:
                        change = (
                            np.log(later[name] / value)
                            if name in RATIO_INDICES
                            else later[name] - value
                        )
                        differences[eyes, name, length].append(change)
    return dict(values), dict(differences)


def derive_reference(
    people: list[tuple[dict[_Key, list[float]], dict[_Key, list[float]]]],
) -> dict[str, Any]:
    """Pool the results of ``measure_person``, with equal weight for each person."""
    quantiles: Any = defaultdict(lambda: defaultdict(dict))
    repeatability: Any = defaultdict(lambda: defaultdict(dict))
    for key in sorted({key for values, _ in people for key in values}):
        eyes, name, length = key
        samples, changes = (
            [person[part][key] for person in people if key in person[part]] for part in (0, 1)
        )
        if len(samples) >= _MIN_SHARE_OF_PEOPLE * len(people):
            weights = np.concatenate([np.full(len(each), 1 / len(each)) for each in samples])
            found = np.percentile(
                np.concatenate(samples), PERCENTILES, weights=weights, method="inverted_cdf"
            )
            quantiles[eyes][name][str(length)] = found.round(4).tolist()
        if len(changes) >= _MIN_SHARE_OF_PEOPLE * len(people):
            mean_square = np.mean([np.mean(np.square(each)) for each in changes])
            repeatability[eyes][name][str(length)] = round(1.96 * float(np.sqrt(mean_square)), 4)
    return {
        "format_version": 1,
        "source": "Controls of van Hees et al. 2018, Zenodo record 1252141",
        "n_people": len(people),
        "percentiles": PERCENTILES,
        "quantiles": quantiles,
        "repeatability": repeatability,
    }
