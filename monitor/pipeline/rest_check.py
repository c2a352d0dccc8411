"""Rest trials go on testing every decoder, whatever its calibration said."""

import math
from collections.abc import Sequence

from protocol.cues import Protocol

# A sound decoder fires in about this share of rest trials.
_USUAL_RATE, _UNLIKELY = 0.1, 0.005
_MOST_TRIALS = 12
_MOST_HAND_TRIALS_PER_REST = 5


def _chance_of_at_least(n_fired: int, n_trials: int) -> float:
    return sum(
        math.comb(n_trials, n) * _USUAL_RATE**n * (1 - _USUAL_RATE) ** (n_trials - n)
        for n in range(n_fired, n_trials + 1)
    )


def fires_too_often(fired: Sequence[bool]) -> bool:
    """Tell, from the rest trials so far, whether 3 of the last 4, 4 of 7 or 5 of 12 have fired."""
    return any(
        _chance_of_at_least(sum(fired[-n:]), n) < _UNLIKELY
        for n in range(1, min(len(fired), _MOST_TRIALS) + 1)
    )


def is_unchecked(protocol: Protocol) -> bool:
    """Tell whether hands may trigger with too few rest trials to stop a decoder that is false."""
    cues = [cue.name for cue in protocol.cues if cue.phase == "feedback"]
    n_rest = cues.count("rest")
    n_hand = len(cues) - n_rest
    can_stop = fires_too_often([True] * n_rest)
    return n_hand > 0 and (not can_stop or n_hand > _MOST_HAND_TRIALS_PER_REST * n_rest)
