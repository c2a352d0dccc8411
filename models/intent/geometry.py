"""Covariance matrices as vectors in a tangent space (Barachant et al. 2012).

All take any number of leading axes, and end in (n_channels, n_channels).
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from dsp.units import Array

_TINY = 1e-9
_eye = cache(np.eye)


def _from_eigenvalues(values: Array, vectors: Array) -> Array:
    return np.asarray((vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2))


def inverse_root(matrices: Array) -> Array:
    """Return the symmetric whitener, under which each row still belongs to its own site."""
    values, vectors = np.linalg.eigh(matrices)
    return _from_eigenvalues(np.maximum(values, _TINY) ** -0.5, vectors)


def logarithm(matrices: Array, most: float = np.inf) -> Array:
    """Return the matrix logarithm; its norm is the Riemannian distance from the identity.

    No direction's logarithm exceeds ``most``.
    """
    values, vectors = np.linalg.eigh(matrices)
    return _from_eigenvalues(np.minimum(np.log(np.maximum(values, _TINY)), most), vectors)


def mean_variance(matrices: Array) -> Array:
    """Return the mean of the diagonal, with two axes of length 1."""
    return np.asarray(matrices.trace(0, -2, -1)[..., None, None] / matrices.shape[-1] + _TINY)


def shrunk(matrices: Array, shrinkage: float) -> Array:
    """Add a share of the mean variance to the diagonal, so that faint directions weigh less."""
    return np.asarray(matrices + shrinkage * mean_variance(matrices) * _eye(matrices.shape[-1]))


@lru_cache(maxsize=16)
def _average_reference(rows: tuple[int, ...], n_channels: int) -> Array:
    picked = _eye(n_channels)[list(rows)]
    return np.asarray(picked - picked.mean(axis=0))


def referenced(matrices: Array, rows: Sequence[int]) -> Array:
    """Return the covariances of some channels, against the average of those channels."""
    weights = _average_reference(tuple(rows), matrices.shape[-1])
    return np.asarray(weights @ matrices @ weights.T)
