"""What a competent user would write with pyRiemann, offline, with no guard against the eyes.

Covariances of three bands from 0.5 s after the cue, looked at five times; tangent space; ridge
regression of either hand against rest; a threshold at the third highest held-out rest trial.
"""

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score

from benchmarks.imagery import SFREQ, Stretch
from dsp.units import Array

_BANDS_HZ = ((8, 13), (13, 20), (20, 30))
_FROM_S, _LOOKS_S = 0.5, (2.0, 2.5, 3.0, 3.5, 3.75)
_LEAST_AUC = 0.72
_N_FOLDS = 6


def _covariances(stretch: Stretch) -> Array:
    """Return (n_bands, n_trials, n_looks, n_channels, n_channels)."""
    eeg, estimator = stretch.eeg - stretch.eeg.mean(axis=0), Covariances("oas")
    onsets = [round((cue.onset + _FROM_S) * SFREQ) for cue in stretch.cues]
    by_band = []
    for band in _BANDS_HZ:
        filtered = signal.sosfilt(signal.butter(4, band, "band", fs=SFREQ, output="sos"), eeg)
        lengths = (round((look - _FROM_S) * SFREQ) for look in _LOOKS_S)
        looks = (np.array([filtered[:, at : at + length] for at in onsets]) for length in lengths)
        by_band.append(np.stack([estimator.fit_transform(look) for look in looks], axis=1))
    return np.array(by_band)


class PlainDecoder:
    """``passed`` tells whether its held-out scores were good enough to use it."""

    def __init__(self, calibration: Stretch) -> None:
        covariances = _covariances(calibration)
        self._spaces = [TangentSpace().fit(band[:, -1]) for band in covariances]
        vectors = self._vectors(covariances)
        trying = np.array([cue.trial_type != "rest" for cue in calibration.cues])
        fold = np.arange(len(trying)) // 2 % _N_FOLDS  # rest and hand alternate
        held_out = np.zeros(len(trying))
        for number in range(_N_FOLDS):
            self._fit(vectors[fold != number], trying[fold != number])
            held_out[fold == number] = self._scores(vectors[fold == number])
        self._fit(vectors, trying)
        self._threshold = np.sort(held_out[~trying])[-3]
        self.passed = bool(roc_auc_score(trying, held_out) >= _LEAST_AUC)

    def _vectors(self, covariances: Array) -> Array:
        """Return (n_trials, n_looks, n_features)."""
        by_band = [
            space.transform(band.reshape(-1, *band.shape[2:])).reshape(*band.shape[:2], -1)
            for space, band in zip(self._spaces, covariances, strict=True)
        ]
        return np.concatenate(by_band, axis=-1)

    def _fit(self, vectors: Array, trying: Array) -> None:
        whole = vectors[:, -1]
        self._ridge = Ridge(alpha=whole.var(axis=0).sum()).fit(whole, trying)

    def _scores(self, vectors: Array) -> Array:
        return (vectors @ self._ridge.coef_ + self._ridge.intercept_).max(axis=1)

    def count_triggers(self, probe: Stretch) -> int:
        """Return how many of the trials with a hand cue would trigger."""
        scores = self._scores(self._vectors(_covariances(probe)))
        cued = np.array([cue.trial_type != "rest" for cue in probe.cues])
        return int(np.count_nonzero(scores[cued] > self._threshold))
