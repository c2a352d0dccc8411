"""Pooling healthy volunteers into a reference."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from dsp.indices import BANDS, SIDE_INDEX, TRACKED_INDICES
from dsp.montage import Montage
from dsp.screening import Limits
from dsp.units import Array
from models.errors import ModelError
from models.reference import MIN_SIDE_S, PERCENTILES, Range, Reference, student_t
from models.training.repeats import pool_repeats
from models.training.volunteers import TIMES_S, Measured
from protocol.cues import Eyes

MIN_PEOPLE = 10
# A long averaging time that few recordings reach would describe other people than a short one.
_MIN_SHARE_OF_PEOPLE = 0.6
_EYE_STATES: tuple[Eyes, ...] = ("any", "open", "closed")
_LEAST_SPREAD = 1e-3


def _weighted(found: Sequence[tuple[Measured, list[float]]]) -> tuple[Array, Array, int]:
    """Return values, weights, and the number of people.

    People weigh alike within a lab. A lab weighs as the root of its size, so that a large study
    does not drown the others, nor do five people make a third of the range.
    """
    by_person: dict[tuple[str, str], list[float]] = defaultdict(list)
    for recording, values in found:
        if values:
            by_person[recording.lab, recording.person] += values
    sizes = Counter(lab for lab, _ in {(each.lab, each.person) for each, _ in found})
    weights = [
        sizes[lab] ** -0.5 / len(values) for (lab, _), values in by_person.items() for _ in values
    ]
    pooled = [value for values in by_person.values() for value in values]
    return np.array(pooled), np.array(weights), len(by_person)


def _quantiles(index: str, values: Array, weights: Array, n_people: int) -> list[float]:
    if index == SIDE_INDEX:
        # Either hemisphere must be as easy to name, and few people cannot show a 99th percentile.
        spread = max(np.sqrt(np.average(values**2, weights=weights)), _LEAST_SPREAD)
        found = spread * np.array([student_t(each / 100, n_people) for each in PERCENTILES])
    else:
        found = np.percentile(values, PERCENTILES, weights=weights, method="inverted_cdf")
    return list(found.round(4).tolist())


def _range(recordings: Sequence[Measured], eyes: Eyes, index: str) -> Range | None:
    rows, n_most = {}, 0
    for length in TIMES_S:
        found = [
            (each, [one[index] for one in each.stretches.get(eyes, {}).get(length, [])])
            for each in recordings
        ]
        values, weights, n_people = _weighted(found)
        n_most = max(n_most, n_people)
        if n_people >= max(MIN_PEOPLE, _MIN_SHARE_OF_PEOPLE * n_most):
            rows[float(length)] = _quantiles(index, values, weights, n_people)
    if MIN_SIDE_S not in rows:
        return None
    quantiles = list(rows.values())
    if index == SIDE_INDEX:  # only a change of people could widen it with time
        quantiles = list(accumulate(quantiles, lambda *both: min(both, key=max)))
    return Range(list(rows), quantiles)


def _sites(
    recordings: Sequence[Measured], eyes: Eyes, montage: Montage
) -> dict[str, dict[str, tuple[float, float]]]:
    """Mirror sites are pooled, so that a map leans to neither hemisphere."""
    usual: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    measured = [each for each in recordings if eyes in each.sites]
    for measure in measured[0].sites[eyes] if measured else ():
        for pair in montage.pairs:
            found = [
                (each, [own[site] for site in pair if site in own])
                for each in measured
                for own in [each.sites[eyes][measure]]
            ]
            values, weights, n_people = _weighted(found)
            if 2 * n_people >= MIN_PEOPLE:
                mean = float(np.average(values, weights=weights))
                spread = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
                both = round(mean, 3), round(max(spread, _LEAST_SPREAD), 3)
                usual[measure] |= dict.fromkeys(pair, both)
    return dict(usual)


def _lab_offset(recordings: Sequence[Measured]) -> float:
    """With one lab there is no other to allow for: a site's reference serves that site."""
    means = []
    for lab in {each.lab for each in recordings}:
        found = [
            (each, [one[SIDE_INDEX] for one in each.stretches["any"][MIN_SIDE_S]])
            for each in recordings
            if each.lab == lab
        ]
        values, weights, _ = _weighted(found)
        means.append(abs(float(np.average(values, weights=weights))))
    return round(max(means), 4) if len(means) > 1 else 0.0


def usable(recording: Measured) -> bool:
    """Tell whether a recording has enough clean and undoubted signal to count."""
    return bool(recording.stretches.get("any", {}).get(MIN_SIDE_S))


def pool(
    recordings: Sequence[Measured], montage: Montage, limits: Limits, name: str, source: str
) -> Reference:
    """Return the reference of these recordings."""
    recordings = [each for each in recordings if usable(each)]
    n_people = len({(each.lab, each.person) for each in recordings})
    if n_people < MIN_PEOPLE:
        raise ModelError(
            f"A healthy reference needs {MIN_PEOPLE} people with {MIN_SIDE_S} s of clean signal or "
            f"more, and there are {n_people}. Record more volunteers."
        )
    ranges: dict[Eyes, dict[str, Range]] = {}
    for eyes in _EYE_STATES:
        found = {index: _range(recordings, eyes, index) for index in (*TRACKED_INDICES, *BANDS)}
        if own := {index: each for index, each in found.items() if each is not None}:
            ranges[eyes] = own
    return Reference(
        name=name,
        source=source,
        simulated=any(each.simulated for each in recordings),
        n_people=n_people,
        channels=montage.channels,
        limits=(limits.drying, limits.tension, limits.pressure),
        ranges=ranges,
        sites={eyes: _sites(recordings, eyes, montage) for eyes in ranges},
        repeats=pool_repeats(recordings, list(ranges)),
        lab_offset=_lab_offset(recordings),
    )
