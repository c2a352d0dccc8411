"""From one hand's score to a decision, on a scale that the patient's own rest trials set."""

import math

import numpy as np

from dsp.units import HOP_S, Array, Mask
from models.intent.observer import SKIPPED_HOPS, WINDOW_HOPS, Observation
from models.intent.rhythms import Drops

# All are in standard deviations of the held-out rest trials, from their mean.
# By whether the hand areas have sensors. Without, the veto is mostly noise of its own, and so
# stops many rest trials that the threshold would let through.
_LEAST_THRESHOLD = {True: 1.1, False: 0.9}
_MOST_THRESHOLD = 3.0
_LEAST_MOTOR_DROP = -0.25
# Where trying is far from rest, both limits move part of the way towards it.
_OF_THE_WAY, _MOTOR_SLACK = 0.42, 0.6
_UNDER_DRIFT = 2.5  # the least threshold while the baseline is not of today
_MOTOR_WEIGHT = 0.3
_NOISE_OF_ONE_TRIAL = 0.2  # in log power
# A longer cue gives chance more windows in which to pass the threshold.
_ONE_WINDOW_S, _PER_LOG_WINDOWS = (SKIPPED_HOPS + WINDOW_HOPS + 2) * HOP_S, 0.8


class _Scale:
    """Gives a measure in standard deviations from its level in rest trials."""

    def __init__(self, at_rest: Array, shares: Array) -> None:
        self._level = float(at_rest.sum() / shares.sum())
        self._spread = float((at_rest - self._level * shares).std(ddof=1)) + 1e-12

    def __call__(self, values: Array, shares: Array | float) -> Array:
        return (values - self._level * shares) / self._spread


class Threshold:
    """Takes every trial's held-out score, its drops (4, n_trials), and the share that was seen.

    ``covered`` says that both hand areas have a sensor.
    """

    def __init__(
        self, scores: Array, drops: Array, shares: Array, own: Mask, rest: Mask, *, covered: bool
    ) -> None:
        motor = Drops(*drops).motor
        self._learned = _Scale(scores[rest], shares[rest])
        self._motor = _Scale(motor[rest], shares[rest])
        self._usual_drops = drops[:, rest].sum(axis=1) / shares[rest].sum()
        both = self._combined(scores, motor, shares)
        self._evidence = _Scale(both[rest], shares[rest])
        # Few rest trials give an unsure scale; this follows the width of a prediction interval.
        least = _LEAST_THRESHOLD[covered] * (1 + 2 / np.count_nonzero(rest))
        self._threshold, self._least_motor = _MOST_THRESHOLD, _LEAST_MOTOR_DROP
        if own.any():
            trying, drop = (
                float(np.median(each[own] / shares[own]))
                for each in (self._evidence(both, shares), self._motor(motor, shares))
            )
            self._threshold = min(max(_OF_THE_WAY * trying, least), _MOST_THRESHOLD)
            self._least_motor = max(_OF_THE_WAY * drop - _MOTOR_SLACK, _LEAST_MOTOR_DROP)

    def _combined(self, scores: Array, motor: Array, shares: Array | float) -> Array:
        return self._learned(scores, shares) + _MOTOR_WEIGHT * self._motor(motor, shares)

    def margin(self, score: Array, drops: Array, seen: Observation, duration_s: float) -> float:
        """Return how far the evidence is above the threshold. The motor rhythms have a veto."""
        threshold = max(self._threshold, _UNDER_DRIFT * seen.borrowed)
        threshold += _PER_LOG_WINDOWS * math.log(max(duration_s / _ONE_WINDOW_S, 1))
        motor, share = Drops(*drops).motor, seen.share
        evidence = self._evidence(self._combined(score, motor, share), share)
        explained = Drops(*(drops - self._usual_drops * share)).explained(_NOISE_OF_ONE_TRIAL)
        own = self._motor(motor - explained, share)
        return float(min(evidence - threshold, own - self._least_motor))
