"""Event-related desynchronisation in the hand areas, and what could pass for it.

A decoder that learns from cues finds whatever follows them, and the eyes follow them best. So
whether a change is motor is asked of filters that only anatomy has aimed (Grosse-Wentrup 2009).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.head import patch_covariance, rearmost
from dsp.units import Array
from models.intent.geometry import inverse_root, mean_variance, shrunk
from models.intent.params import ALPHA, MUSCLE, RHYTHMS, Params

_HAND_AREAS = ("C3", "C4")
_VISUAL_AREAS = ("O1", "O2", "POz", "PO7", "PO8")
_TINY_UV2 = 1e-9


class Erd(NamedTuple):
    """By how much the natural logarithm of power has fallen. The fields have one shape."""

    left: Array  # 8-30 Hz in the hand area of that hemisphere
    right: Array
    muscle: Array  # above 32 Hz, through the same kind of filter
    back: Array  # alpha at the rearmost sensors

    @property
    def motor(self) -> Array:
        """The drop in both hand areas. Which of them answers varies, above all after a stroke."""
        return (self.left + self.right) / 2

    def unexplained(self, alpha_leak: float, slack: float) -> Array:
        """Return ``motor``, less what the jaw or the eyes could explain beyond ``slack``."""
        muscle, back = (np.maximum(each - slack, 0) for each in (self.muscle, self.back))
        return np.asarray(self.motor - muscle - alpha_leak * back)


class MotorFilters:
    """Two for each hand area: one for each way in which a patch of cortex can face.

    All take average-referenced covariances, (..., n_bands, n_sites, n_sites).
    """

    def __init__(self, sites: Sequence[str], mean: Array, params: Params) -> None:
        def patch(under: Sequence[str]) -> Array:
            return patch_covariance(sites, under, params.source_radius, params.source_spread)

        unwanted = shrunk(mean / mean_variance(mean), params.noise_weight)
        whitener = inverse_root(unwanted + params.visual_weight * patch(_VISUAL_AREAS))
        areas = np.array([patch([site]) for site in _HAND_AREAS])
        strongest = np.linalg.eigh(whitener @ areas[:, None] @ whitener)[1][..., -2:]
        self._filters = np.concatenate(whitener @ strongest, axis=-1)
        # Means are products with weights, which a single epoch takes far less time over.
        self._back = rearmost(sites)
        self._alpha_weights = np.isin(range(len(sites)), self._back or range(len(sites))) * 1.0
        self._alpha_weights /= self._alpha_weights.sum()
        means = np.zeros((len(Erd._fields), *self._filters.shape[::2]))
        means[0, RHYTHMS, :2] = means[1, RHYTHMS, 2:] = means[2, MUSCLE] = 1
        self._means = (means / means.sum(axis=(1, 2), keepdims=True).clip(1)).reshape(4, -1)

    def alpha(self, covariances: Array) -> Array:
        """Return the log power of alpha at the back, or everywhere if no site is there."""
        power = covariances[..., ALPHA, :, :].diagonal(0, -2, -1) @ self._alpha_weights
        return np.asarray(np.log(np.maximum(power, _TINY_UV2)))

    def log_powers(self, covariances: Array) -> Array:
        """Return (4,) or (4, n_trials), in the order of ``Erd``."""
        power = (self._filters * (covariances @ self._filters)).sum(axis=-2)
        logs = np.log(np.maximum(power, _TINY_UV2))
        powers: Array = self._means @ logs.reshape(*logs.shape[:-2], -1).T
        if self._back:
            powers[3] = self.alpha(covariances)
        return powers
