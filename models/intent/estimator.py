"""Ridge regression of trying against rest in tangent space, on a scale that rest trials set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.units import HOP_S, Array, Mask
from models.intent.epochs import Epoch
from models.intent.erd import Erd, MotorFilters
from models.intent.geometry import inverse_root, logarithm, mean_variance, referenced, shrunk
from models.intent.params import (
    EPOCH_HOPS,
    MIN_TRIALS_PER_CLASS,
    RHYTHMS,
    SKIPPED_HOPS,
    Params,
)
from models.intent.reasons import DOZING, NO_BASELINE
from models.intent.store import Trial, unpack
from models.reference import student_t
from protocol.cues import HANDS, Hand

# The gate asks for 0.6, which these log odds give at the threshold.
_AT_THRESHOLD = 0.41
_LONGEST_SINGLE_WINDOW_S = (SKIPPED_HOPS + EPOCH_HOPS + 2) * HOP_S


@dataclass(frozen=True, slots=True)
class Decision:
    """Scores for left, right and rest that add up to 1, or the reason for having none."""

    probabilities: Array | None = None
    reason: str | None = None


def t_between(one: Array, other: Array) -> float:
    """Return Student's t with pooled variances, or 0 for too few values."""
    if min(len(one), len(other)) < 2:
        return 0.0
    variance = (len(one) * one.var() + len(other) * other.var()) / (len(one) + len(other) - 2)
    error = math.sqrt(variance * (1 / len(one) + 1 / len(other))) + 1e-12
    return float(one.mean() - other.mean()) / error


def contrast(one: Mask, other: Mask) -> Array:
    """Return targets, (..., n_trials), that set the means of two sets of trials apart."""
    share_one, share_other = (
        m / np.maximum(m.sum(axis=-1, keepdims=True), 1) for m in (one, other)
    )
    return np.asarray(share_one - share_other)


class Ridge:
    """Takes (n_trials, n_features). Every leave-one-out fit comes in closed form."""

    def __init__(self, vectors: Array, penalty: float) -> None:
        self._vectors, self._centre = vectors, vectors.mean(axis=0)
        centred = vectors - self._centre
        kernel = centred @ centred.T
        size = kernel.diagonal().mean() + 1e-12
        # A constant as large as this is an offset that is hardly penalised.
        self._inverse = np.linalg.inv(kernel + 1e3 * size + penalty * size * np.eye(len(kernel)))
        self._kernel = kernel

    def weights(self, targets: Array) -> Array:
        """Return (n_features,)."""
        return np.asarray(targets @ self._inverse @ (self._vectors - self._centre))

    def held_out(self, targets: Array) -> Array:
        """Score each trial by weights that were fitted without it. ``targets`` is (..., n_trials).

        Those scores are about the mean of all trials, so that leaving one out moves no offset.
        """
        duals, through_self = targets @ self._inverse, (self._inverse * self._kernel).sum(axis=1)
        return np.asarray(duals @ self._kernel - duals / self._inverse.diagonal() * through_self)

    def scores(self, targets: Array) -> Array:
        """Return the same on the scale of ``vector @ weights``."""
        return np.asarray(self.held_out(targets) + self._centre @ self.weights(targets))


class _Scale(NamedTuple):
    """Gives a measure in standard deviations from its level in rest trials."""

    level: float
    spread: float

    @classmethod
    def of(cls, values: Array, fractions: Array) -> "_Scale":
        level = float(values.sum() / fractions.sum())
        return cls(level, float((values - level * fractions).std(ddof=1)) + 1e-12)

    def __call__(self, values: Array, fractions: Array | float) -> Array:
        return (values - self.level * fractions) / self.spread


class _Reference(NamedTuple):
    """What a decision needs of a baseline: as ``given``, and against the sites' average."""

    given: Array
    covariances: Array
    recentring: Array
    log_powers: Array
    level: float
    is_dozing: bool


def _seen_part(covariances: Array, baselines: Array, fractions: Array | float) -> Array:
    """Take the baseline's share out of epochs again."""
    seen: Array = (covariances - baselines) / np.asarray(fractions)[..., None, None, None]
    return baselines + seen


def _logistic(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


class Estimator:
    """A decoder fitted on ``sites``, which may be fewer than the ``channels`` of its trials.

    ``kinds``, ``vectors``, ``scores`` and ``erd`` run over the trials; the scores are held out.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        channels: Sequence[str],
        sites: list[str],
        today: int,
        params: Params,
    ) -> None:
        self.trials, self.sites, self._params = trials, sites, params
        self.kinds = np.array([trial.kind for trial in trials])
        self._rows = [channels.index(site) for site in sites]
        fractions = np.array([trial.clean_fraction for trial in trials])
        covariances, baselines = referenced(unpack(trials, len(channels)), self._rows)
        mean, rest = covariances.mean(axis=0), self.kinds == "rest"
        self._whitener = inverse_root(shrunk(mean[RHYTHMS], params.shrinkage))
        self._filters = MotorFilters(sites, mean, params)
        self.vectors = self._vectors(covariances, self._recentring(baselines))
        self.ridge, trying = Ridge(self.vectors, params.penalty), contrast(~rest, rest)
        self.weights, self.scores = self.ridge.weights(trying), self.ridge.scores(trying)
        self._scale = _Scale.of(self.scores[rest], fractions[rest])
        self._trying = float(np.median((self._scale(self.scores, fractions) / fractions)[~rest]))
        powers = self._filters.log_powers(baselines)
        self.erd = powers - self._filters.log_powers(covariances)
        self._erd_at_rest = self.erd[:, rest].sum(axis=1) / fractions[rest].sum()
        self._erd_spread = float(Erd(*self.erd).motor[rest].std(ddof=1)) + 1e-12
        usual = float(np.median((self._motor(self.erd.T, fractions) / fractions)[~rest]))
        self._least_motor = min(usual - params.veto, params.of_the_way * usual)
        seen = _seen_part(covariances, baselines, fractions)
        # With the baseline standing in, a patient who triggers early would seem to have less ERD.
        self.seen_erd = powers - self._filters.log_powers(seen)
        self._fit_sides(fractions)
        self._fit_alpha_limit(self._filters.alpha(seen), baselines, today)
        self._last_reference: _Reference | None = None
        self._n_rest = int(np.count_nonzero(rest))

    def _fit_sides(self, fractions: Array) -> None:
        """Most people's hands cannot be told apart, and then the side's log odds stay 0."""
        left, right = (self.kinds == hand for hand in HANDS)
        scores = self.ridge.scores(contrast(left, right))
        self._side_weights, self._side_level = 0 * self.weights, 0.0
        if t_between(scores[left], scores[right]) > self._params.side_t:
            one, other = scores[left], scores[right]
            slope = (one.mean() - other.mean()) / ((one.var() + other.var()) / 2 + 1e-24)
            self._side_weights = slope * self.ridge.weights(contrast(left, right))
            self._side_level = (
                slope * (one.mean() + other.mean()) / 2 / fractions[left | right].mean()
            )

    def _fit_alpha_limit(self, alpha: Array, baselines: Array, today: int) -> None:
        """Alpha is taken against its visit's general level, since the gain differs by the day."""
        visits, levels = np.array([trial.visit for trial in self.trials]), self._level(baselines)
        by_visit = {visit: float(np.median(levels[visits == visit])) for visit in set(visits)}
        own = np.array([by_visit[visit] for visit in visits])
        usual = float(np.median(self._filters.alpha(baselines) - own))
        self._baseline_limit = usual + self._params.alpha_rise
        seldom = float(np.quantile(alpha - own, self._params.alpha_quantile))
        self._alpha_limit = max(seldom, self._baseline_limit)
        enough = np.count_nonzero(visits == today) >= MIN_TRIALS_PER_CLASS
        self._todays_level = by_visit[today] if enough else None

    @staticmethod
    def _level(baselines: Array) -> Array:
        """Return the log power of the two betas, which closed eyes hardly raise."""
        return np.asarray(np.log(mean_variance(baselines[..., 1:3, :, :])).mean(axis=(-3, -2, -1)))

    def _recentring(self, baselines: Array) -> Array:
        """Whiten by the mean first, so that vectors keep their directions as a baseline drifts."""
        own = shrunk(baselines[..., RHYTHMS, :, :], self._params.shrinkage)
        return inverse_root(self._whitener @ own @ self._whitener) @ self._whitener

    def _vectors(self, covariances: Array, recentring: Array) -> Array:
        """Imagery takes power away, and blinks, glances and muscle add it: so a rise is capped."""
        own = shrunk(covariances[..., RHYTHMS, :, :], self._params.shrinkage)
        logs = logarithm(recentring @ own @ recentring.mT, self._params.most_rise)
        return logs.reshape(*logs.shape[:-3], -1)

    def _reference(self, baseline: Array) -> _Reference:
        """A baseline seldom changes, so the last one's is kept."""
        if self._last_reference is None or self._last_reference.given is not baseline:
            own = referenced(baseline, self._rows)
            level = float(self._level(own)) if self._todays_level is None else self._todays_level
            # Alpha waxes and wanes behind closed eyes, so a baseline that is full of it counts too.
            is_dozing = bool(self._filters.alpha(own) - level > self._baseline_limit)
            recentring, powers = self._recentring(own), self._filters.log_powers(own)
            self._last_reference = _Reference(baseline, own, recentring, powers, level, is_dozing)
        return self._last_reference

    def _motor(self, erd: Array, fractions: Array | float) -> Array:
        """Return the drop beyond rest's that eyes and jaw do not explain; ``erd`` is (..., 4)."""
        beyond = Erd(*(erd - np.multiply.outer(fractions, self._erd_at_rest)).T)
        return (
            beyond.unexplained(self._params.alpha_leak, self._params.usual_drop) / self._erd_spread
        )

    def threshold(self, false_rate: float) -> float:
        """Return what a new rest trial passes so often, by a prediction interval.

        Where trying lies far from rest there is room for more, and fewer pass.
        """
        params, n_rest = self._params, self._n_rest
        t = student_t(1 - false_rate, n_rest - 1) * math.sqrt(1 + 1 / n_rest)
        return t * max(params.discount, params.of_the_way * self._trying)

    def decide(
        self, epoch: Epoch, false_rate: float, cued: Sequence[Hand] = (), duration_s: float = 0.0
    ) -> Decision:
        """Score an epoch so far. One of the ``cued`` hands is believed unless it objects."""
        params, fraction = self._params, epoch.clean_fraction
        _, baseline, recentring, powers, level, was_dozing = self._reference(epoch.baseline)
        covariances = referenced(epoch.covariances, self._rows)
        if fraction > 0:
            alpha = self._filters.alpha(_seen_part(covariances, baseline, fraction)) - level
            if was_dozing or alpha > self._alpha_limit:
                return Decision(reason=DOZING)
        vector = self._vectors(covariances, recentring)
        threshold = max(
            self.threshold(false_rate), params.borrowed_threshold * fraction * epoch.borrowed
        )
        threshold += params.per_log_window * math.log(max(duration_s / _LONGEST_SINGLE_WINDOW_S, 1))
        motor = self._motor(powers - self._filters.log_powers(covariances), fraction)
        margin = float(
            min(self._scale(vector @ self.weights, fraction) - threshold, motor - self._least_motor)
        )
        if epoch.borrowed and margin < 0:
            return Decision(reason=NO_BASELINE)
        side = float(vector @ self._side_weights - self._side_level * fraction)
        left = _logistic(side)
        if cued:  # until the other hand is twice as likely
            left = float(left >= (0.5 if len(cued) > 1 else 1 / 3 if "left" in cued else 2 / 3))
        trying = _logistic(_AT_THRESHOLD + 2 * margin)
        return Decision(np.array([trying * left, trying * (1 - left), 1 - trying]))
