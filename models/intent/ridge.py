"""Ridge regression on windows, with leave-one-trial-out scores as a matrix."""

import numpy as np

from dsp.units import Array, Index

# In units of the mean squared distance between a window and the mean of all.
_PENALTY = 3.0


class Ridge:
    """Takes (n_windows, n_features) vectors, and the trial of each, numbered from 0.

    Scores are linear in the targets, so thousands of relabellings cost one matrix product each.
    """

    def __init__(self, vectors: Array, trial: Index) -> None:
        self._trial = trial
        self._members = np.eye(trial.max() + 1)[trial]
        self._mean = vectors.mean(axis=0)
        self._centred = vectors - self._mean
        kernel = self._centred @ self._centred.T
        penalty = _PENALTY * kernel.diagonal().mean()
        self._inverse = np.linalg.inv(kernel + penalty * np.eye(len(kernel)))

    def weights(self, targets: Array) -> Array:
        """Fit centred (n_trials, n_classes) targets; the last row of the result is the offset."""
        slopes = self._centred.T @ self._inverse @ self._members @ targets
        return np.vstack([slopes, -self._mean @ slopes])

    def held_out(self) -> Array:
        """Return H, (n_windows, n_trials): H @ targets scores each window without its own trial.

        This is the block form of the leave-one-out identity (An, Liu and Venkatesh 2007).
        """
        duals = self._inverse @ self._members
        hat = self._members.copy()
        for number in range(self._members.shape[1]):
            rows = np.flatnonzero(self._trial == number)
            hat[rows] -= np.linalg.solve(self._inverse[np.ix_(rows, rows)], duals[rows])
        return hat

    def by_trial(self, by_window: Array) -> Array:
        """Average (n_windows, n) over the windows of each trial."""
        return np.asarray((self._members / self._members.sum(axis=0)).T @ by_window)
