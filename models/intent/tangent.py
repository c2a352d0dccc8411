"""Covariance matrices as vectors in a tangent space (Barachant et al. 2012)."""

from collections.abc import Callable

import numpy as np

from dsp.units import Array

# A share of the mean variance on the diagonal; short windows alone give singular matrices.
_SHRINKAGE = 0.005
_MEAN_STEPS = 4


def _apply(function: Callable[[Array], Array], matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def _shrunk(covariances: Array) -> Array:
    size = covariances.shape[-1]
    variance = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / size
    return np.asarray(covariances + (_SHRINKAGE * variance + 1e-9) * np.eye(size))


def whitener_of(covariances: Array) -> Array:
    """Return the inverse square root of the Riemannian mean of (n, n_bands, size, size)."""
    shrunk = _shrunk(covariances)
    mean = shrunk.mean(axis=0)
    for _ in range(_MEAN_STEPS):
        root, inverse_root = _apply(np.sqrt, mean), _apply(lambda values: values**-0.5, mean)
        step = _apply(np.log, inverse_root @ shrunk @ inverse_root).mean(axis=0)
        mean = root @ _apply(np.exp, step) @ root
    return _apply(lambda values: values**-0.5, mean)


def tangent_vectors(covariances: Array, whitener: Array) -> Array:
    """Map (n, n_bands, size, size) to (n, n_features); a norm is a distance from the mean."""
    logarithms = _apply(np.log, whitener @ _shrunk(covariances) @ whitener)
    rows, columns = np.triu_indices(whitener.shape[-1])
    weighted = logarithms[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    return np.asarray(weighted.reshape(len(covariances), -1))
