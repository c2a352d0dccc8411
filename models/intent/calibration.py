"""Fitting a decoder to calibration trials, and deciding whether it may be trusted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsp.units import Array, Index
from models.intent.decoder import CLASSES, HANDS, Decoder, artefact_in
from models.intent.ridge import Ridge
from models.intent.tangent import tangent_vectors, whitener_of
from models.intent.windows import EYES, MUSCLE, Window

TOO_FEW_TRIALS = "too few clean calibration trials: check the contacts, and keep eyes and jaw still"
AT_CHANCE = "the calibration did not beat chance: explain the task again, and repeat it"
NOT_IMAGERY = "the trials differ by eye or muscle activity, not by imagery: keep eyes and jaw still"
MIN_TRIALS_PER_CLASS = 5
_MIN_WINDOWS_PER_TRIAL = 3
_N_PERMUTATIONS = 1999
_ALPHA, _ALPHA_PER_HAND = 0.01, 0.05
_LEAST_ACCURACY = 0.5
# Limits for swing and muscle, as multiples of each channel's lower quartile.
_NOISE_FACTORS = np.array([[2.2], [2.0]])
_DISTANCE_FACTOR = 1.6
_CONFOUND_T, _CONFOUND_RATIO = 4.5, 1.2
_SHARPNESS = np.geomspace(1, 30, 25)
_REST = CLASSES.index("rest")


@dataclass
class Trial:
    """The class that was cued, and the windows that lay wholly within the cue."""

    kind: str
    windows: list[Window] = field(default_factory=list)


@dataclass(frozen=True)
class Calibration:
    """A decoder, or the reason for having none; ``validation`` holds the scores either way."""

    decoder: Decoder | None
    reason: str | None
    validation: dict[str, Any]


def _clean_trials(trials: list[Trial]) -> tuple[list[Trial], Array]:
    """Drop windows with artefacts, judged against the patient's own quieter windows."""
    noises = [w.noise for trial in trials for w in trial.windows if w.whole.all()]
    if not noises:
        return [], np.zeros(0)
    limits = _NOISE_FACTORS * np.percentile(noises, 25, axis=0)
    kept = [
        Trial(t.kind, [w for w in t.windows if w.whole.all() and not artefact_in(w, limits)])
        for t in trials
    ]
    return [trial for trial in kept if len(trial.windows) >= _MIN_WINDOWS_PER_TRIAL], limits


def _targets(y: Index) -> Array:
    """Turn classes (..., n_trials) into centred targets under which each class weighs alike."""
    own = np.eye(len(CLASSES))[y]
    return np.asarray(own / (len(CLASSES) * own.mean(axis=-2, keepdims=True)) - 1 / len(CLASSES))


def _p_value(statistics: Array) -> float:
    """Return the share of labellings that do as well as the first, which is the true one."""
    return float(np.mean(statistics >= statistics[0] - 1e-12))


def _test_by_permutation(hat: Array, y: Index) -> tuple[float, float, list[str]]:
    """Return the balanced accuracy, its p-value, and the hands that differ from rest."""
    shuffled = np.random.default_rng(0).permuted(np.tile(y, (_N_PERMUTATIONS, 1)), axis=1)
    labellings = np.vstack([y, shuffled])
    scores = hat @ _targets(labellings)
    shares = np.eye(len(CLASSES))[labellings] / np.bincount(y)
    accuracy = (scores[0].argmax(axis=1) == y) @ shares[0].sum(axis=1) / len(CLASSES)
    # How well scores follow targets shows a real effect sooner than a count of hits does.
    agreement = (scores * _targets(labellings)).sum(axis=(1, 2)) / scores.std(axis=(1, 2))
    hands = []
    for number, hand in enumerate(HANDS):
        margins = scores[..., number] - scores[..., _REST]
        separation = (margins * (shares[..., number] - shares[..., _REST])).sum(axis=1)
        if _p_value(separation / margins.std(axis=1)) < _ALPHA_PER_HAND:
            hands.append(hand)
    return float(accuracy), _p_value(agreement), hands


def _is_confounded(trials: list[Trial], y: Index, hand: str) -> bool:
    """Imagery lowers mu and beta. Eyes and muscles add power, and move the measures of noise."""

    def contrast(values: Array) -> tuple[Array, Array]:
        own, rest = values[y == CLASSES.index(hand)], values[y == _REST]
        difference = own.mean(axis=0) - rest.mean(axis=0)
        variance = own.var(axis=0, ddof=1) / len(own) + rest.var(axis=0, ddof=1) / len(rest)
        return difference, difference / np.sqrt(variance + 1e-12)

    noise = np.array([np.log([w.noise for w in t.windows]).mean(axis=0) for t in trials])
    change, t_noise = contrast(noise)
    clear = (np.abs(t_noise) > _CONFOUND_T) & (np.abs(change) > np.log(_CONFOUND_RATIO))
    # A smaller swing may be the mu rhythm itself going away.
    if clear[MUSCLE].any() or (clear[EYES] & (change[EYES] > 0)).any():
        return True
    powers = [np.mean([w.covariances for w in t.windows], axis=0) for t in trials]
    _, t_power = contrast(np.log(np.diagonal(powers, axis1=-2, axis2=-1)))
    return bool(t_power.max() > max(-t_power.min(), _CONFOUND_T))


def _sharpness(scores: Array, y: Index) -> float:
    """Return the factor that makes held-out scores the best log probabilities."""
    logits = scores * _SHARPNESS[:, None, None]
    losses = np.logaddexp.reduce(logits, axis=2) - logits[:, np.arange(len(y)), y]
    return float(_SHARPNESS[losses.mean(axis=1).argmin()])


@dataclass(frozen=True)
class Fit:
    """A decoder's numbers, and ``hat``: (n_trials, n_trials) from targets to held-out scores."""

    whitener: Array
    weights: Array
    usual_distance: float
    hat: Array


def _classes(trials: list[Trial]) -> Index:
    return np.array([CLASSES.index(trial.kind) for trial in trials], dtype=np.intp)


def fit_scores(trials: list[Trial]) -> Fit:
    """Fit to the trials as they are, with no test of whether the result may be trusted."""
    y = _classes(trials)
    # Neighbouring windows are nearly copies; every other one halves the work.
    covariances = np.array([w.covariances for trial in trials for w in trial.windows[::2]])
    trial_of = np.repeat(np.arange(len(trials)), [len(trial.windows[::2]) for trial in trials])
    whitener = whitener_of(covariances)
    vectors = tangent_vectors(covariances, whitener)
    ridge = Ridge(vectors, trial_of)
    hat = ridge.held_out()
    weights = ridge.weights(_targets(y)) * _sharpness(hat @ _targets(y), y[trial_of])
    return Fit(
        whitener, weights, float(np.median(np.linalg.norm(vectors, axis=1))), ridge.by_trial(hat)
    )


def calibrate(trials: list[Trial], channels: list[str]) -> Calibration:
    """Fit, and test on each trial left out in turn. The same trials give the same result."""
    trials, limits = _clean_trials(trials)
    validation: dict[str, Any] = {"n_trials": len(trials), "accuracy": None, "p_value": None}
    y = _classes(trials)
    if np.bincount(y, minlength=len(CLASSES)).min() < MIN_TRIALS_PER_CLASS:
        return Calibration(None, TOO_FEW_TRIALS, validation)
    fit = fit_scores(trials)
    accuracy, p_value, hands = _test_by_permutation(fit.hat, y)
    validation |= {"accuracy": round(accuracy, 4), "p_value": p_value}
    if p_value >= _ALPHA or accuracy < _LEAST_ACCURACY or not hands:
        return Calibration(None, AT_CHANCE, validation)
    if any(_is_confounded(trials, y, hand) for hand in HANDS):
        return Calibration(None, NOT_IMAGERY, validation)
    farthest = _DISTANCE_FACTOR * fit.usual_distance
    decoder = Decoder(channels, hands, validation, fit.whitener, fit.weights, limits, farthest)
    return Calibration(decoder, None, validation)
