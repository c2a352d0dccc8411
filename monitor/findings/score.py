"""Hits beside false alarms, and whether the difference means anything."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Literal, TypeAlias

from msgspec import Struct

from monitor.messages.public import TrialResult

Standing: TypeAlias = Literal["above_rest", "unsure", "not_above_rest", "no_rest_trials"]
SIGNIFICANT = 0.05


class Score(Struct, frozen=True):
    """The judged feedback trials. Without a judged hand trial there is no ``standing``."""

    hits: int
    hand_trials: int
    false_alarms: int
    rest_trials: int
    median_trigger_s: float | None
    p_value: float | None
    standing: Standing | None

    @property
    def hit_rate(self) -> float | None:
        """The share of judged hand trials that triggered."""
        return self.hits / self.hand_trials if self.hand_trials else None

    @property
    def false_rate(self) -> float | None:
        """The share of judged rest trials that would have triggered under a hand cue."""
        return self.false_alarms / self.rest_trials if self.rest_trials else None


def fisher_p(hits: int, n_hand: int, false_alarms: int, n_rest: int) -> float:
    """Return how often at least this many of the firings would fall on hand trials by chance."""
    n_fired = hits + false_alarms
    ways = sum(
        math.comb(n_hand, n) * math.comb(n_rest, n_fired - n)
        for n in range(hits, min(n_fired, n_hand) + 1)
    )
    return ways / math.comb(n_hand + n_rest, n_fired)


def score(trials: Sequence[TrialResult]) -> Score:
    """Count the trials, and compare the two rates by Fisher's exact test, one-sided."""
    judged = [trial for trial in trials if trial.outcome in ("hit", "miss")]
    hand = [trial.outcome == "hit" for trial in judged if trial.cued != "rest"]
    rest = [trial.outcome == "miss" for trial in judged if trial.cued == "rest"]
    times = [trial.triggered_s for trial in judged if trial.triggered_s is not None]
    counts = (sum(hand), len(hand), sum(rest), len(rest))
    median_s = median(times) if times else None
    if not hand or not rest:
        return Score(*counts, median_s, None, "no_rest_trials" if hand else None)
    p_value = fisher_p(*counts)
    if sum(hand) * len(rest) <= sum(rest) * len(hand):
        return Score(*counts, median_s, p_value, "not_above_rest")
    return Score(*counts, median_s, p_value, "above_rest" if p_value < SIGNIFICANT else "unsure")
