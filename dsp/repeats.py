"""Noticing a sender that plays one buffer over and over."""

import numpy as np

from dsp.units import Array

# Any shorter period has a multiple between these. Nearer samples of a fast board are alike anyway.
_LEAST_PERIOD_S, _MOST_PERIOD_S, _MATCH_S = 0.25, 4.0, 0.5
# An amplifier's own noise is larger than this, so no two stretches of EEG are so alike.
_ALIKE_UV = 0.5
_LEAST_SWING_UV = 5.0  # what is flat has a verdict of its own


class RepeatFinder:
    """Works at the board's own rate, where a period is a whole number of samples."""

    def __init__(self, sfreq: float) -> None:
        self._shortest, self._longest, self._n_match = (
            round(time_s * sfreq) for time_s in (_LEAST_PERIOD_S, _MOST_PERIOD_S, _MATCH_S)
        )
        self._trace: Array = np.zeros(0)
        self._fresh: list[Array] = []

    def push(self, eeg: Array) -> None:
        """Take (n_channels, n_times) in uV."""
        self._fresh.append(eeg.copy())

    def repeats(self) -> bool:
        """Tell whether the last half second has been there before, within the last four."""
        eeg, self._fresh = np.concatenate(self._fresh, axis=1), []
        # One mixture stands for all channels. Unequal weights survive any reference.
        weights = np.arange(1.0, len(eeg) + 1)
        mixed = weights / np.linalg.norm(weights) @ np.where(abs(eeg) < 1e6, eeg, 0)
        trace = self._trace = np.append(self._trace, mixed)[-(self._longest + self._n_match) :]
        last = trace[-self._n_match :]
        if last.max() - last.min() < _LEAST_SWING_UV:
            return False
        n_starts = max(len(trace) - self._n_match - self._shortest + 1, 0)
        starts = np.flatnonzero(abs(trace[:n_starts] - last[0]) < 3 * _ALIKE_UV)
        starts = starts[abs(trace[starts + self._n_match - 1] - last[-1]) < 3 * _ALIKE_UV]
        return any(
            np.mean((trace[start : start + self._n_match] - last) ** 2) < _ALIKE_UV**2
            for start in starts.tolist()
        )
