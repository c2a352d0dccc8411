"""Learning from a patient's trials, and scoring a cue with what was learned."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dsp.units import Array
from models.intent.contrasts import LEFT, REST, RIGHT, learn
from models.intent.geometry import inverse_root, logarithm, referenced, shrunk
from models.intent.observer import Observation
from models.intent.reasons import DOZING, NO_BASELINE, UNFAMILIAR
from models.intent.rhythms import Drops, Rhythms
from models.intent.scatter import RHYTHMS
from models.intent.sides import Sides
from models.intent.sites import covers_hand_areas
from models.intent.threshold import Threshold
from models.intent.trials import Trial, neighbourhood, unpack
from protocol.cues import CLASSES, HANDS, Hand, TrialClass

_ALPHA_LIMIT_SD, _DISTANCE_LIMIT = 2.7, 1.2
_LEAST_SHARE_FOR_ALPHA, _MAD_TO_SD = 0.15, 1.48
# Log odds of trying: at the threshold, and per standard deviation.
_AT_THRESHOLD, _STEEPNESS = 0.45, 2.0
# The cued hand is believed until the other has these log odds. The step is sharp, so that hands
# which cannot be told apart cost nothing.
_FOR_THE_CUE, _SHARPNESS = 0.7, 10.0


def _logistic(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


class Fit:
    """A decoder for ``sites``, which may be fewer than the ``channels`` that its trials hold.

    ``classes``, ``rounds`` and ``drops`` run over the trials. These drops are from the neighbours.
    """

    def __init__(self, trials: Sequence[Trial], channels: Sequence[str], sites: list[str]) -> None:
        self.sites, self.classes = sites, np.array([CLASSES.index(each.kind) for each in trials])
        self._rows = [channels.index(site) for site in sites]
        rounds = [(trial.visit, trial.position // len(CLASSES)) for trial in trials]
        self.rounds = np.cumsum([0, *(one != other for one, other in pairwise(rounds))])
        shares = np.array([trial.share for trial in trials])
        covariances, baselines = referenced(unpack(trials, len(channels)), self._rows)
        shared = neighbourhood(trials)
        neighbours = np.tensordot(shared, covariances, 1)
        mean = covariances.mean(axis=0)
        self._whitener, self._rhythms = inverse_root(shrunk(mean[RHYTHMS])), Rhythms(sites, mean)
        powers = self._rhythms.log_powers(covariances)
        self.drops = Drops(*(self._rhythms.log_powers(neighbours) - powers))
        # Learning may look both ways in time. The threshold is set on what a live trial can see.
        as_live = self._vectors(covariances, self._recentring(baselines))
        without_drift = self._vectors(covariances, self._recentring(neighbours))
        self.contrasts = learn(without_drift, as_live, self.classes, shared)
        drops, rest = self._rhythms.log_powers(baselines) - powers, self.classes == REST
        covered = covers_hand_areas(sites)
        self._thresholds = [
            Threshold(scores, drops, shares, self.classes == hand, rest, covered=covered)
            for hand, scores in enumerate(self.contrasts.scores)
        ]
        self._sides = Sides(self.contrasts.side_scores, drops, shares, self.classes)
        self._farthest = _DISTANCE_LIMIT * np.percentile(np.linalg.norm(as_live, axis=1), 90)
        alpha = self._alpha(covariances, baselines, shares[:, None, None, None])
        self._usual_alpha = np.median(alpha)
        self._alpha_spread = _MAD_TO_SD * np.median(np.abs(alpha - self._usual_alpha))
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

    def would_mislead(self, seen: Observation, kind: TrialClass) -> bool:
        """Tell whether a trial must not be learned from: it is withheld, or of the other hand."""
        reading = self.read(seen, () if kind == "rest" else [kind])
        if isinstance(reading, str):
            return True
        return kind != "rest" and bool(reading[:REST].argmax() != HANDS.index(kind))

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
        if share >= _LEAST_SHARE_FOR_ALPHA:
            rise = self._alpha(covariances, baseline, share) - self._usual_alpha
            if rise * math.sqrt(share) > _ALPHA_LIMIT_SD * self._alpha_spread:
                return DOZING
        vector = self._vectors(covariances, recentring)
        if not np.linalg.norm(vector) <= self._farthest:
            return UNFAMILIAR
        learned, drops = self.contrasts, powers - self._rhythms.log_powers(covariances)
        side = self._sides.log_odds(float(vector @ learned.side_weights), drops, share)
        readings = []
        for hand in map(HANDS.index, cued) if cued else [LEFT if side >= 0 else RIGHT]:
            score, threshold = vector @ learned.weights[hand], self._thresholds[hand]
            margin = threshold.margin(score, drops, seen, duration_s)
            for_cue = _FOR_THE_CUE if hand == LEFT else -_FOR_THE_CUE
            left = _logistic(_SHARPNESS * (side + for_cue) if cued else side)
            trying = _logistic(_AT_THRESHOLD + _STEEPNESS * margin)
            reading = np.array([trying * left, trying * (1 - left), 1 - trying])
            readings.append((reading[hand], margin, reading))
        _, margin, reading = max(readings, key=lambda each: each[0])
        return NO_BASELINE if seen.borrowed and margin < 0 else reading
