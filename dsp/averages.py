"""Averages over clean windows, kept up by adding and subtracting."""

from collections import deque

import numpy as np

from dsp.profile import Profile
from dsp.stream import JudgedSecond
from dsp.units import Array, Mask

ROLLING_WINDOWS = 60
MAX_AGE_S = 120


def _only(values: Array, good: Mask) -> Array:
    return values if np.count_nonzero(good) == len(good) else values * good[:, None]


class Average:
    """The mean of one array per window, counting each row only where it was good."""

    def __init__(self) -> None:
        self.n_windows = 0
        self._sum: Array = np.zeros((1, 1))
        self._counts: Array = np.zeros(1)

    def add(self, values: Array, good: Mask) -> None:
        """Add (n_rows, n_values), of which the rows in ``good`` count."""
        self._change(_only(values, good), good, 1)

    def advance(self, second: JudgedSecond, values: Array | None, good: Mask | None = None) -> None:
        """Move on by one second, and add ``values`` if the second is clean and they are given."""
        if second.clean and values is not None:
            self.add(values, second.good if good is None else good)

    def _change(self, values: Array, good: Mask, sign: int) -> None:
        self._sum = self._sum + values if sign > 0 else self._sum - values
        self._counts = self._counts + good if sign > 0 else self._counts - good
        self.n_windows += sign

    def mean(self) -> Array:
        """Return the mean; NaN in rows that were good in under half of the windows."""
        enough = self._counts >= max(self.n_windows, 1) / 2
        return np.asarray(self._sum / np.where(enough, self._counts, np.nan)[:, None])

    def profile(self) -> Profile:
        """Return the mean of an average that was given each second's ``values``."""
        return Profile.of(self.mean(), self._counts / self.n_windows, self.n_windows)


class RollingAverage(Average):
    """An average of the last 60 clean windows, none older than two minutes."""

    def __init__(self, length: int = ROLLING_WINDOWS) -> None:
        super().__init__()
        self._length = length
        self._windows: deque[tuple[int, Array, Mask]] = deque()

    @property
    def first_index(self) -> int | None:
        """The second of the oldest window."""
        return self._windows[0][0] if self._windows else None

    def clear(self) -> None:
        """Forget every window."""
        Average.__init__(self)
        self._windows.clear()

    def advance(self, second: JudgedSecond, values: Array | None, good: Mask | None = None) -> None:
        """Do the same, and let go of what is too old, or from before a long gap."""
        if second.after_long_gap:
            self.clear()
        if second.clean and values is not None:
            good = second.good if good is None else good
            self._windows.append((second.index, _only(values, good), good))
            self._change(*self._windows[-1][1:], 1)
        while self._windows and (
            len(self._windows) > self._length or second.index - self._windows[0][0] > MAX_AGE_S
        ):
            self._change(*self._windows.popleft()[1:], -1)
