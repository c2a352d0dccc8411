"""The rhythms of the hand areas, and what could pass for them. No cue is used to find these.

A decoder that learns from cues finds whatever follows them, and the eyes follow them best. So
whether a change is motor is asked of filters that only anatomy has aimed (Grosse-Wentrup 2009).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.head import patch_covariance
from dsp.units import Array
from models.intent.geometry import inverse_root, mean_variance, shrunk
from models.intent.scatter import ALPHA, MUSCLE, RHYTHMS
from models.intent.sites import rearmost

_HAND_AREAS = ("C3", "C4")
_VISUAL_AREAS = ("O1", "O2", "POz", "PO7", "PO8")
_RADIUS, _SPREAD = 0.65, 0.12
# In units of the signal's own mean variance: what the filters are to shut out besides.
_VISUAL_WEIGHT, _NOISE_WEIGHT = 6.0, 0.5
_N_FILTERS = 2
# How much of a drop elsewhere shows in the hand areas' filters, in log power.
_ALPHA_LEAK, _MUSCLE_LEAK = 0.3, 1.5
# A great rise means closing eyes or a clench, which change the whole head.
_USUAL_ALPHA_RISE, _USUAL_MUSCLE_RISE, _RISE_LEAK = 0.5, 0.1, 0.5
# Imagery lowers the muscle band too, by up to half as much. A loosening jaw lowers it the most.
_WITH_IMAGERY, _USUAL_MUSCLE_DROP = 0.5, 0.05
# The motor rhythms reach the back of the head too, and their drop with them.
_USUAL_ALPHA_DROP = 0.1
# Where the muscle band and the back both fall as far as the hand areas, all signal has shrunk.
_COMMON_LEAK = 2.4
_TINY_UV2 = 1e-9


class Drops(NamedTuple):
    """By how much the natural logarithm of power has fallen. The fields have one shape."""

    left: Array  # 8-30 Hz in the hand area of that hemisphere
    right: Array
    muscle: Array  # above 32 Hz, through the same kind of filter
    back: Array  # alpha at the rearmost sensors

    @property
    def motor(self) -> Array:
        """The drop in both hand areas. Which of them answers varies, above all after a stroke."""
        return (self.left + self.right) / 2

    def explained(self, noise: float = 0.0) -> Array:
        """Return how much of ``motor`` eyes or muscles could explain, beyond their ``noise``."""
        muscle = self.muscle - _WITH_IMAGERY * self.motor - _USUAL_MUSCLE_DROP
        common = np.minimum(self.muscle, self.back) - _WITH_IMAGERY * np.maximum(self.motor, 0)
        apart = (
            _ALPHA_LEAK * np.maximum(self.back - _USUAL_ALPHA_DROP - noise, 0)
            + _RISE_LEAK * np.maximum(-self.back - _USUAL_ALPHA_RISE, 0)
            + _MUSCLE_LEAK * np.maximum(muscle - noise, 0)
            + _RISE_LEAK * np.maximum(-self.muscle - _USUAL_MUSCLE_RISE - noise, 0)
        )
        return np.asarray(np.maximum(apart, _COMMON_LEAK * (common - noise / 4)))


class Rhythms:
    """Takes average-referenced covariances, (..., n_bands, n_sites, n_sites)."""

    def __init__(self, sites: Sequence[str], mean: Array) -> None:
        visual = _VISUAL_WEIGHT * patch_covariance(sites, _VISUAL_AREAS, _RADIUS, _SPREAD)
        whitener = inverse_root(shrunk(mean / mean_variance(mean), _NOISE_WEIGHT) + visual)
        areas = np.array([patch_covariance(sites, [at], _RADIUS, _SPREAD) for at in _HAND_AREAS])
        strongest = np.linalg.eigh(whitener @ areas[:, None] @ whitener)[1][..., -_N_FILTERS:]
        self._filters = np.concatenate(whitener @ strongest, axis=-1)
        self._back = rearmost(sites)

    def _back_alpha(self, covariances: Array, rows: list[int]) -> Array:
        power = covariances[..., ALPHA, rows, rows].mean(axis=-1)
        return np.asarray(np.log(np.maximum(power, _TINY_UV2)))

    def log_powers(self, covariances: Array) -> Array:
        """Return (4, ...), in the order of ``Drops``."""
        power = (self._filters * (covariances @ self._filters)).sum(axis=-2)
        logs = np.log(np.maximum(power, _TINY_UV2))
        muscle = logs[..., MUSCLE, :].mean(axis=-1)
        return np.array(
            [
                logs[..., RHYTHMS, :_N_FILTERS].mean(axis=(-2, -1)),
                logs[..., RHYTHMS, _N_FILTERS:].mean(axis=(-2, -1)),
                muscle,
                self._back_alpha(covariances, self._back) if self._back else 0 * muscle,
            ]
        )

    def alpha_level(self, covariances: Array) -> Array:
        """Return log alpha at the back over the head's general level, whatever the day's gain."""
        size = covariances.shape[-1]
        general = np.linalg.slogdet(shrunk(covariances[..., RHYTHMS, :, :]))[1].mean(axis=-1) / size
        return np.asarray(self._back_alpha(covariances, self._back or list(range(size))) - general)
