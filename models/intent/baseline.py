"""What the signal has lately been like while no hand was cued.

From one minute to the next, EEG drifts by more than imagery changes it. Each trial is therefore
measured from here (after Zanini et al. 2018). Hand cues never enter it: a running mean of all
signal would follow a patient who has stopped trying, until rest earned triggers.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from dsp.units import HOPS_PER_SECOND, Array, Index
from models.intent.geometry import inverse_root, logarithm, referenced, shrunk
from models.intent.scatter import RHYTHMS

_MEMORY_HOPS = 30 * HOPS_PER_SECOND
_LEAST_HOPS = 1.5 * HOPS_PER_SECOND
# A stretch that is further from the baseline than usual makes it forget, by this power.
_USUAL_MARGIN, _FORGETTING = 1.2, 6
_FEWEST_DISTANCES, _MOST_DISTANCES = 4, 20


class Baseline:
    """A running mean of covariances, (n_bands, n_channels, n_channels), that follows a jump."""

    def __init__(self) -> None:
        self._mean: Array | None = None
        self._n_hops = 0.0
        self._distances: deque[float] = deque(maxlen=_MOST_DISTANCES)

    @property
    def covariances(self) -> Array | None:
        """None until enough has been seen. The array is replaced, never changed in place."""
        return self._mean if self._n_hops >= _LEAST_HOPS else None

    def add(self, covariances: Array, n_hops: float, rows: Index) -> None:
        """Take the mean of a stretch of ``n_hops`` clean hops, in which ``rows`` were sound."""
        if self._mean is None:
            self._mean, self._n_hops = covariances, n_hops
            return
        kept = self._n_hops * math.exp(-n_hops / _MEMORY_HOPS)
        before, now = shrunk(referenced(np.array([self._mean, covariances])[:, RHYTHMS], rows))
        whitener = inverse_root(before)
        # Scaled so that short and long stretches of the same signal are about equally far.
        distance = float((logarithm(whitener @ now @ whitener) ** 2).sum())
        distance /= (1 / n_hops + 1 / kept) ** 0.75
        if len(self._distances) >= _FEWEST_DISTANCES:
            limit = _USUAL_MARGIN * median(self._distances) + 1e-9
            forgetting = (limit / max(distance, limit)) ** _FORGETTING
            kept = max(kept * forgetting, min(kept, _LEAST_HOPS - n_hops))
        self._distances.append(distance)
        self._n_hops = kept + n_hops
        self._mean = (kept * self._mean + n_hops * covariances) / self._n_hops
