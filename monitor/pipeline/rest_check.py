"""Rest trials go on testing every decoder, whatever its calibration said."""

import math
from collections.abc import Sequence

from models.intent.params import FALSE_RATES
from protocol.cues import Protocol, Sensitivity

_UNLIKELY = 0.005
_MOST_TRIALS = 12
_MOST_HAND_TRIALS_PER_REST = 5


def _chance_of_at_least(n_fired: int, n_trials: int, rate: float) -> float:
    return sum(
        math.comb(n_trials, n) * rate**n * (1 - rate) ** (n_trials - n)
        for n in range(n_fired, n_trials + 1)
    )


def fires_too_often(fired: Sequence[bool], rates: Sequence[float]) -> bool:
    """Tell whether the last rest trials fired far above the highest false rate asked of them.

    At 0.1 that is 3 of 4, 4 of 7 or 5 of 12; at 0.2, 4 of 4; at 0.35, 6 of 6.
    """
    return any(
        _chance_of_at_least(sum(fired[-n:]), n, max(rates[-n:])) < _UNLIKELY
        for n in range(1, min(len(fired), _MOST_TRIALS) + 1)
    )


def is_unchecked(protocol: Protocol, sensitivity: Sensitivity) -> bool:
    """Tell whether hands may trigger with too few rest trials to stop a decoder that is false."""
    cues = [cue.name for cue in protocol.cues if cue.phase == "feedback"]
    n_rest = cues.count("rest")
    n_hand = len(cues) - n_rest
    can_stop = fires_too_often([True] * n_rest, [FALSE_RATES[sensitivity]] * n_rest)
    return n_hand > 0 and (not can_stop or n_hand > _MOST_HAND_TRIALS_PER_REST * n_rest)
