"""Ridge regression on trials, with every leave-one-out fit in closed form."""

import numpy as np

from dsp.units import Array

# In units of the mean squared distance between a trial and the mean of all.
_PENALTY = 0.5


class Ridge:
    """Takes centred vectors, (n_trials, n_features), and centred targets, (n_trials,).

    ``shared``, (n_trials, n_trials), says how much of each trial was subtracted from each other.
    """

    def __init__(self, vectors: Array, shared: Array) -> None:
        self._vectors, self._shared = vectors, shared
        kernel = vectors @ vectors.T
        penalty = _PENALTY * kernel.diagonal().mean() + 1e-12
        self._inverse = np.linalg.inv(kernel + penalty * np.eye(len(kernel)))

    def weights(self, targets: Array) -> Array:
        """Return (..., n_features)."""
        return np.asarray(targets @ self._inverse @ self._vectors)

    def held_out_weights(self, targets: Array) -> Array:
        """Return (n_trials, n_features); each row is fitted without that trial."""
        duals = self._inverse @ targets
        without = duals - (duals / self._inverse.diagonal())[:, None] * self._inverse
        # A trial would still vouch for itself through its part in its neighbours.
        through_others = np.einsum("ij,ji->i", without, self._shared)
        np.fill_diagonal(without, through_others / np.maximum(1 - self._shared.diagonal(), 0.5))
        return np.asarray(without @ self._vectors)

    def held_out_scores(self, targets: Array) -> Array:
        """Score each trial without itself, (..., n_trials). It is quick, and ignores ``shared``."""
        return np.asarray(targets - targets @ self._inverse / self._inverse.diagonal())
