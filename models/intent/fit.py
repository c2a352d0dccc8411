"""Learning from a patient's trials, and scoring a cue with what was learned."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.units import HOP_S, Array, Mask
from models.intent.geometry import inverse_root, logarithm, referenced, shrunk
from models.intent.observer import SKIPPED_HOPS, WINDOW_HOPS, Observation
from models.intent.reasons import DOZING, NO_BASELINE, UNFAMILIAR
from models.intent.rhythms import Drops, Rhythms
from models.intent.ridge import Ridge
from models.intent.scatter import RHYTHMS
from models.intent.trials import Trial, unpack
from protocol.cues import HANDS, Hand

# Trials this near stand for the drift, which is taken out before learning.
_NEIGHBOURS = 4.0
_MOTOR_WEIGHT = 0.3
# Thresholds, in standard deviations above the mean of the held-out rest trials. Where trying is
# far from rest, the threshold moves up to halfway between the two.
_LEAST_THRESHOLD, _MOST_THRESHOLD = 1.15, 3.0
_FOR_DRIFT = 3.0  # on top, while the baseline is not of today
_LEAST_MOTOR_DROP = -0.25
_NOISE_OF_ONE_TRIAL = 0.2  # in log power
_ALPHA_LIMIT_SD, _DISTANCE_LIMIT = 3.0, 1.4
_LEAST_SHARE_FOR_ALPHA = 0.15
# A longer cue gives chance more windows in which to pass the threshold.
_ONE_WINDOW_S, _PER_LOG_WINDOWS = (SKIPPED_HOPS + WINDOW_HOPS + 2) * HOP_S, 0.8
# Log odds: of trying at the threshold, per standard deviation, and of the cued hand over the other.
_AT_THRESHOLD, _STEEPNESS, _FOR_THE_CUE = 0.45, 2.0, 3.0


def _logistic(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def _neighbourhood(trials: Sequence[Trial]) -> Array:
    """Return (n_trials, n_trials) weights that average each trial's neighbours in its own visit."""
    visit, position = np.array([(trial.visit, trial.position) for trial in trials], float).T
    near = np.exp(-0.5 * ((position[:, None] - position) / _NEIGHBOURS) ** 2)
    near *= visit[:, None] == visit
    return np.asarray(near / near.sum(axis=1, keepdims=True))


class _Scale:
    """Gives a measure in standard deviations from its level in rest trials."""

    def __init__(self, at_rest: Array, shares: Array) -> None:
        self._level = float(at_rest.sum() / shares.sum())
        self._spread = float((at_rest - self._level * shares).std(ddof=1)) + 1e-9

    def __call__(self, values: Array, shares: Array | float) -> Array:
        return (values - self._level * shares) / self._spread


class Fit:
    """A decoder for ``sites``, which may be fewer than the ``channels`` that its trials hold.

    Arrays over trials: ``kinds``; ``scores``, with each left out in turn; ``drops``, from its
    neighbours. ``by_site`` is each site's part in the held-out separation from rest.
    """

    def __init__(self, trials: Sequence[Trial], channels: Sequence[str], sites: list[str]) -> None:
        self.sites, self.kinds = sites, np.array([trial.kind for trial in trials])
        self._rows = [channels.index(site) for site in sites]
        self._shares = np.array([trial.share for trial in trials])
        covariances, baselines = referenced(unpack(trials, len(channels)), self._rows)
        neighbours = np.tensordot(_neighbourhood(trials), covariances, 1)
        mean = covariances.mean(axis=0)
        self._whitener, self._rhythms = inverse_root(shrunk(mean[RHYTHMS])), Rhythms(sites, mean)
        powers = self._rhythms.log_powers(covariances)
        self.drops = Drops(*(self._rhythms.log_powers(neighbours) - powers))
        # Learning may look both ways in time. The threshold is set on what a live trial can see.
        as_live = self._vectors(covariances, self._recentring(baselines))
        held_out = self._learn(self._vectors(covariances, self._recentring(neighbours)), as_live)
        self._set_scales(held_out, self._rhythms.log_powers(baselines) - powers)
        self._farthest = _DISTANCE_LIMIT * np.percentile(np.linalg.norm(as_live, axis=1), 90)
        alpha = self._alpha(covariances, baselines, self._shares[:, None, None, None])
        spread = 1.48 * np.median(np.abs(alpha - np.median(alpha)))
        self._most_alpha = np.median(alpha) + _ALPHA_LIMIT_SD * spread
        self._last_baseline: tuple[Array, Array, Array, Array] | None = None

    def _recentring(self, references: Array) -> Array:
        """Whiten by the mean first, so that vectors keep their directions as a reference drifts."""
        whitened = self._whitener @ shrunk(references[..., RHYTHMS, :, :]) @ self._whitener
        return inverse_root(whitened) @ self._whitener

    def _vectors(self, covariances: Array, recentring: Array) -> Array:
        logs = logarithm(recentring @ shrunk(covariances[..., RHYTHMS, :, :]) @ recentring.mT)
        return logs.reshape(*logs.shape[:-3], -1)

    def _alpha(self, covariances: Array, baselines: Array, shares: Array | float) -> Array:
        """Return the level of alpha in the hops that were seen."""
        return self._rhythms.alpha_level(baselines + (covariances - baselines) / shares)

    def _learn(self, vectors: Array, as_live: Array) -> Array:
        """Set the weights, and return each trial's held-out score as a live trial would get it."""
        vectors = vectors - vectors.mean(axis=0)
        norms = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12
        vectors *= np.minimum(1, np.median(norms) / norms)  # so that a wild trial has no more say
        self.ridge, trying = Ridge(vectors), self.kinds != "rest"
        targets = trying - trying.mean()
        self._weights, held_out = self.ridge.weights(targets), self.ridge.held_out_weights(targets)
        self.scores = self.ridge.held_out_scores(targets)
        parts = targets @ (held_out * vectors)
        self.by_site = parts.reshape(-1, len(self.sites), len(self.sites)).sum(axis=(0, 2))
        self._learn_sides(vectors[trying], as_live[trying], trying)
        # Leaving a trial out must not move the offset, which would count as noise.
        centre = as_live.mean(axis=0)
        return np.asarray(((as_live - centre) * held_out).sum(axis=1) + centre @ self._weights)

    def _learn_sides(self, vectors: Array, as_live: Array, trying: Mask) -> None:
        """Set weights for the log odds of left against right, as sure as held-out trials allow."""
        left, centre = self.kinds[trying] == "left", as_live.mean(axis=0)
        self._side_weights, self._side_level = np.zeros_like(centre), 0.0
        if not 1 < left.sum() < len(left) - 1:
            return
        ridge, targets = Ridge(vectors - vectors.mean(axis=0)), left - left.mean()
        scores = ((as_live - centre) * ridge.held_out_weights(targets)).sum(axis=1)
        one, other = scores[left], scores[~left]
        slope = max(one.mean() - other.mean(), 0) / ((one.var() + other.var()) / 2 + 1e-12)
        self._side_weights = slope * ridge.weights(targets)
        middle = (as_live[left].mean(axis=0) + as_live[~left].mean(axis=0)) / 2
        self._side_level = float(middle @ self._side_weights / self._shares[trying].mean())

    def _set_scales(self, held_out: Array, drops: Array) -> None:
        rest, motor = self.kinds == "rest", Drops(*drops).motor
        shares = self._shares[rest]
        self._learned, self._motor = _Scale(held_out[rest], shares), _Scale(motor[rest], shares)
        self._usual_drops = drops[:, rest].sum(axis=1) / shares.sum()
        both = self._combined(held_out, motor, self._shares)
        self._evidence = _Scale(both[rest], shares)
        evidence = self._evidence(both, self._shares) / self._shares
        self._thresholds = {
            hand: float(np.clip(np.median(own) / 2, _LEAST_THRESHOLD, _MOST_THRESHOLD))
            for hand in HANDS
            if (own := evidence[self.kinds == hand]).size
        }

    def _combined(self, learned: Array, motor: Array, shares: Array | float) -> Array:
        return self._learned(learned, shares) + _MOTOR_WEIGHT * self._motor(motor, shares)

    def _reference(self, baseline: Array) -> tuple[Array, Array, Array]:
        """Return the referenced baseline, its recentring and its powers; they seldom change."""
        if self._last_baseline is None or self._last_baseline[0] is not baseline:
            own = referenced(baseline, self._rows)
            recentring, powers = self._recentring(own), self._rhythms.log_powers(own)
            self._last_baseline = baseline, own, recentring, powers
        return self._last_baseline[1:]

    def read(self, seen: Observation, cued: Sequence[Hand], duration_s: float = 0.0) -> Array | str:
        """Return probabilities of left, right and rest, or the reason for withholding them.

        The likeliest of the ``cued`` hands is believed unless the signal speaks against it. These
        are scores on which 0.6 marks the threshold, and no frequencies.
        """
        baseline, recentring, powers = self._reference(seen.baseline)
        covariances, share = referenced(seen.covariances, self._rows), seen.share
        enough = share >= _LEAST_SHARE_FOR_ALPHA
        if enough and self._alpha(covariances, baseline, share) > self._most_alpha:
            return DOZING
        vector = self._vectors(covariances, recentring)
        if not np.linalg.norm(vector) <= self._farthest:
            return UNFAMILIAR
        side = float(vector @ self._side_weights) - self._side_level * share
        hand = max(cued or HANDS, key=lambda each: side if each == "left" else -side)
        if cued:
            side = _STEEPNESS * (side + (_FOR_THE_CUE if hand == "left" else -_FOR_THE_CUE))
        threshold = self._thresholds.get(hand, _MOST_THRESHOLD)
        threshold += _PER_LOG_WINDOWS * math.log(max(duration_s / _ONE_WINDOW_S, 1))
        threshold += _FOR_DRIFT if seen.borrowed else 0
        margin = self._margin(
            vector, powers - self._rhythms.log_powers(covariances), share, threshold
        )
        if seen.borrowed and margin < 0:
            return NO_BASELINE
        trying, left = _logistic(_AT_THRESHOLD + _STEEPNESS * margin), _logistic(side)
        return np.array([trying * left, trying * (1 - left), 1 - trying])

    def _margin(self, vector: Array, drops: Array, share: float, threshold: float) -> float:
        """Return how far the evidence is above the threshold; the motor rhythms have a veto."""
        motor = Drops(*drops).motor
        evidence = self._evidence(self._combined(vector @ self._weights, motor, share), share)
        explained = Drops(*(drops - self._usual_drops * share)).explained(_NOISE_OF_ONE_TRIAL)
        own = self._motor(motor - explained, share)
        return float(min(evidence - threshold, own - _LEAST_MOTOR_DROP))
