"""Leaving out a sensor that has failed, so that it does not spoil every hop."""

from collections import deque

import numpy as np

from dsp.units import HOPS_PER_SECOND, Array, Mask

_MEMORY_HOPS = 8 * HOPS_PER_SECOND
# A broken sensor goes after 2 s, and a restless one after 6: no clench within a cue lasts so long.
_BROKEN_POINTS, _POINTS_TO_LEAVE = 3, 24
_CALM_HOPS_TO_RETURN = 20 * HOPS_PER_SECOND
_MOST_LEFT_OUT = 0.3


class Sensors:
    """``in_use`` marks the channels that count. It is replaced, never changed in place."""

    def __init__(self, n_channels: int) -> None:
        self.in_use: Mask = np.ones(n_channels, bool)
        self._most_left_out = int(_MOST_LEFT_OUT * n_channels)
        self._points: deque[Array] = deque(maxlen=_MEMORY_HOPS)
        self._calm_hops = np.zeros(n_channels, int)

    def note(self, broken: Mask, restless: Mask) -> None:
        """Take one hop's faults."""
        troubled = broken | restless
        if np.count_nonzero(troubled | ~self.in_use) > self._most_left_out:
            return  # the whole head's trouble, such as a gap or a movement, is no sensor's fault
        self._points.append(np.where(broken, _BROKEN_POINTS, restless))
        self._calm_hops = np.where(troubled, 0, self._calm_hops + 1)
        if (troubled & self.in_use).any():
            leaving = troubled & self.in_use & (sum(self._points) >= _POINTS_TO_LEAVE)
            if leaving.any():
                self.in_use = self.in_use & ~leaving

    def take_back(self) -> bool:
        """Use the sensors that have recovered, and tell whether there were any."""
        recovered = ~self.in_use & (self._calm_hops >= _CALM_HOPS_TO_RETURN)
        if recovered.any():
            self.in_use = self.in_use | recovered
        return bool(recovered.any())
