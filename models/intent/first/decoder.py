"""The numbers of such a decoder, and what it answers for a window."""

import hashlib

import numpy as np

from dsp.units import Array
from models.intent.first.windows import BANDS_HZ, EYES, MUSCLE, Window
from models.intent.geometry import logarithm, shrunk
from models.intent.owned import Owned
from models.intent.reasons import EYE_MOVEMENT, MUSCLE_ACTIVITY, UNFAMILIAR
from protocol.cues import CLASSES

_SHRINKAGE = 0.005


class FirstDecoder(Owned, frozen=True, kw_only=True):
    """Linear scores in tangent space."""

    whitener: np.ndarray  # (n_bands, n_channels, n_channels)
    weights: np.ndarray  # (n_features + 1, 3); the last row is the offset
    noise_limits: np.ndarray  # shaped like Window.noise
    farthest: float  # from the calibration's mean, beyond which nothing is answered

    def __post_init__(self) -> None:
        super().__post_init__()
        size, n_bands = len(self.channels), len(BANDS_HZ)
        n_features = n_bands * size * (size + 1) // 2
        for name, array, shape in (
            ("whitener", self.whitener, (n_bands, size, size)),
            ("weights", self.weights, (n_features + 1, len(CLASSES))),
            ("noise_limits", self.noise_limits, (2, size)),
        ):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be {' by '.join(map(str, shape))} numbers")
        if not self.farthest > 0:
            raise ValueError("farthest must be above zero")

    def marks(self) -> set[str]:
        """A copy that a version 1 run reused has lost its date, but never its weights."""
        return super().marks() | {hashlib.sha256(self.weights.tobytes()).hexdigest()[:16]}

    def probabilities(self, window: Window) -> Array | str:
        """Return the probability of each of CLASSES, or the reason for withholding them."""
        beyond = (window.noise - self.noise_limits).max(axis=1) > 0
        if beyond[MUSCLE]:
            return MUSCLE_ACTIVITY
        if beyond[EYES]:
            return EYE_MOVEMENT
        logs = logarithm(self.whitener @ shrunk(window.covariances, _SHRINKAGE) @ self.whitener)
        rows, columns = np.triu_indices(len(self.channels))
        vector = (logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))).ravel()
        if not np.linalg.norm(vector) <= self.farthest:
            return UNFAMILIAR
        scores = vector @ self.weights[:-1] + self.weights[-1]
        exponentials = np.exp(scores - scores.max())
        return np.asarray(exponentials / exponentials.sum())
