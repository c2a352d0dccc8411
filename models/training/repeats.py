"""How much one healthy person's recordings differ from each other."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from dsp.indices import TRACKED_INDICES
from models.reference import MIN_SIDE_S, Repeats, Scatter, on_scale
from models.training.volunteers import TIMES_S, Measured
from protocol.cues import Eyes

# With fewer, the deviation itself would be a guess.
_LEAST_DEGREES_OF_FREEDOM = 5
_LEAST_DEVIATION = 1e-3
# Few recordings have longer halves, and those few would pass for a steadier world.
_LONGEST_S = 60
_ANY: Eyes = "any"


def _variance(pairs_by_person: list[list[Sequence[dict[str, float]]]], index: str) -> float:
    """Return half the mean square difference (Bland and Altman 1996); people weigh alike."""
    by_person = [
        np.mean([(on_scale(index, a[index]) - on_scale(index, b[index])) ** 2 for a, b in pairs])
        for pairs in pairs_by_person
        if pairs
    ]
    return float(np.mean(by_person)) / 2 if by_person else 0.0


def _degrees_of_freedom(people: list[list[Measured]], length: int) -> int:
    counts = (sum(bool(each.stretches["any"][length]) for each in own) for own in people)
    return sum(max(count - 1, 0) for count in counts)


def _between(
    recordings: list[Measured], eyes: Eyes, length: int
) -> list[Sequence[dict[str, float]]]:
    stretches = [each.stretches.get(eyes, {}).get(length, []) for each in recordings]
    return [pair for one, other in combinations(stretches, 2) for pair in product(one, other)]


def _within(recordings: Sequence[Measured], eyes: Eyes, length: int, index: str) -> float | None:
    """Return the variance between two halves of a recording, where it is largest.

    A new lab may be as restless as any that we know, and ``any`` may be either eye state.
    """
    halves: dict[tuple[str, Eyes], list[list[Sequence[dict[str, float]]]]] = defaultdict(list)
    for each in recordings:
        for state, by_length in each.halves.items():
            if eyes in (state, _ANY) and by_length.get(length):
                halves[each.lab, state].append([*by_length[length]])
    enough = (own for own in halves.values() if len(own) >= _LEAST_DEGREES_OF_FREEDOM)
    return max((_variance(own, index) for own in enough), default=None)


def pool_repeats(recordings: Sequence[Measured], eye_states: list[Eyes]) -> Repeats | None:
    """Return the scatter of repeat recordings, or None if too few people have any.

    An eye state that nobody repeated takes that of whole recordings. Two halves of one recording
    never set the limit by themselves, but no repeat can be steadier than they are.
    """
    by_person: dict[tuple[str, str], list[Measured]] = defaultdict(list)
    for each in recordings:
        by_person[each.lab, each.person].append(each)
    people = [own for own in by_person.values() if len(own) > 1]
    lengths = [
        length
        for length in TIMES_S
        if MIN_SIDE_S <= length <= _LONGEST_S
        and _degrees_of_freedom(people, length) >= _LEAST_DEGREES_OF_FREEDOM
    ]
    if not lengths or len(people) < 2:
        return None

    def scatter_of(eyes: Eyes, index: str) -> Scatter:
        deviations, within = [], 0.0
        for length in lengths:
            own, whole = (
                _variance([_between(each, state, length) for each in people], index)
                for state in (eyes, _ANY)
            )
            within = _within(recordings, eyes, length, index) or within  # or the last holds
            deviations.append(round(max(math.sqrt(max(own or whole, within)), _LEAST_DEVIATION), 4))
        return Scatter(list(map(float, lengths)), deviations)

    scatter = {
        eyes: {name: scatter_of(eyes, name) for name in TRACKED_INDICES} for eyes in eye_states
    }
    return Repeats(len(people), _degrees_of_freedom(people, lengths[0]), scatter)
