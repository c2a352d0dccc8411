"""Fitting a decoder to calibration trials, and deciding whether it may be trusted."""

from dataclasses import dataclass, field

import numpy as np

from dsp.units import Array, Index
from models.intent.decoder import CLASSES, Decoder, Validation, artefact_in
from models.intent.ridge import Ridge
from models.intent.tangent import tangent_vectors, whitener_of
from models.intent.windows import EYES, MUSCLE, Window
from protocol.cues import HANDS, Hand, TrialClass

TOO_FEW_TRIALS = "too few clean calibration trials: check the contacts, and keep eyes and jaw still"
AT_CHANCE = "the calibration did not beat chance: explain the task again, and repeat it"
NOT_IMAGERY = "the trials differ by eye or muscle activity, not by imagery: keep eyes and jaw still"
MIN_TRIALS_PER_CLASS = 5
_MIN_WINDOWS_PER_TRIAL = 3
_N_PERMUTATIONS = 1999
_ALPHA, _ALPHA_PER_HAND = 0.01, 0.05
_LEAST_ACCURACY = 0.5
# Limits as multiples of each channel's lower quartile. Away from the eyes, slow swings are
# common in real recordings and have little power in the decoder's bands.
_EYE_FACTOR, _SWING_FACTOR, _MUSCLE_FACTOR = 2.8, 5.0, 2.0
_NEAR_EYES = ("Fp", "AF", "F7", "F8", "F9", "F10")
_DISTANCE_FACTOR = 1.6
_CONFOUND_T, _CONFOUND_RATIO, _LEAST_DROP_T = 4.0, 1.15, 2.0
_SHARPNESS = np.geomspace(1, 30, 25)
_REST = CLASSES.index("rest")


@dataclass
class Trial:
    """The class that was cued, and the windows that lay wholly within the cue."""

    kind: TrialClass
    windows: list[Window] = field(default_factory=list)


@dataclass(frozen=True)
class Calibration:
    """A decoder, or the reason for having none; ``validation`` holds the scores either way."""

    decoder: Decoder | None
    reason: str | None
    validation: Validation


def _clean_trials(trials: list[Trial], channels: list[str]) -> tuple[list[Trial], Array]:
    """Drop windows with artefacts, judged against the patient's own quieter windows."""
    noises = [w.noise for trial in trials for w in trial.windows if w.whole.all()]
    if not noises:
        return [], np.zeros(0)
    swings = [_EYE_FACTOR if site.startswith(_NEAR_EYES) else _SWING_FACTOR for site in channels]
    limits = np.array([swings, [_MUSCLE_FACTOR] * len(channels)]) * np.percentile(
        noises, 25, axis=0
    )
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


def _test_by_permutation(hat: Array, y: Index) -> tuple[float, float, list[Hand]]:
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


def _against_rest(values: Array, y: Index, hand: Hand) -> tuple[Array, Array]:
    """Return the difference of means over trials, and Welch's t."""
    own, rest = values[y == CLASSES.index(hand)], values[y == _REST]
    difference = own.mean(axis=0) - rest.mean(axis=0)
    variance = own.var(axis=0, ddof=1) / len(own) + rest.var(axis=0, ddof=1) / len(rest)
    return difference, difference / np.sqrt(variance + 1e-12)


def _moves_eyes_or_muscles(trials: list[Trial], y: Index, hand: Hand) -> bool:
    """Find artefacts too small for any one window's limits, which still follow the cues."""
    noise = np.array([np.log([w.noise for w in t.windows]).mean(axis=0) for t in trials])
    change, t_values = _against_rest(noise, y, hand)
    clear = (np.abs(t_values) > _CONFOUND_T) & (np.abs(change) > np.log(_CONFOUND_RATIO))
    # A smaller swing may be the mu rhythm itself going away.
    return bool(clear[MUSCLE].any() or (clear[EYES] & (change[EYES] > 0)).any())


def _desynchronises(trials: list[Trial], y: Index, hand: Hand) -> bool:
    """Imagery takes power away, and artefacts add it: the clearest change must be a drop."""
    powers = [np.mean([w.covariances for w in t.windows], axis=0) for t in trials]
    _, t_values = _against_rest(np.log(np.diagonal(powers, axis1=-2, axis2=-1)), y, hand)
    return bool(-t_values.min() > max(t_values.max(), _LEAST_DROP_T))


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
    trials, limits = _clean_trials(trials, channels)
    y = _classes(trials)
    if np.bincount(y, minlength=len(CLASSES)).min() < MIN_TRIALS_PER_CLASS:
        return Calibration(None, TOO_FEW_TRIALS, Validation(len(trials)))
    fit = fit_scores(trials)
    accuracy, p_value, hands = _test_by_permutation(fit.hat, y)
    validation = Validation(len(trials), round(accuracy, 4), p_value)
    if p_value >= _ALPHA or accuracy < _LEAST_ACCURACY or not hands:
        return Calibration(None, AT_CHANCE, validation)
    hands = [hand for hand in hands if _desynchronises(trials, y, hand)]
    if not hands or any(_moves_eyes_or_muscles(trials, y, hand) for hand in HANDS):
        return Calibration(None, NOT_IMAGERY, validation)
    decoder = Decoder(
        channels=channels,
        hands=hands,
        validation=validation,
        whitener=fit.whitener,
        weights=fit.weights,
        noise_limits=limits,
        farthest=_DISTANCE_FACTOR * fit.usual_distance,
    )
    return Calibration(decoder, None, validation)
