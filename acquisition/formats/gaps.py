"""Finding lost samples from a sender's counter and timestamps."""

import numpy as np

from dsp.samples import UNKNOWN, Samples
from dsp.units import Array

# Cortex counts 0-127 or 0-255; the older EPOC software counts 0-128.
_PERIODS = (128, 129, 256, 257)
_JUMP_S = 0.25
# A counter sees every loss shorter than its period, so timestamps need only show longer ones.
_JUMP_WITH_COUNTER_S = 0.9
_EXACT_RUN = 300


class GapFinder:
    """Fills in ``gap_s``. Samples that were only delivered or stamped in bursts are no gap."""

    def __init__(self, sfreq: float) -> None:
        self._period_s = 1 / sfreq
        self._wraps = {*_PERIODS, round(sfreq)}
        self._counter = self._highest = self._timestamp = UNKNOWN
        self._counting = False
        self._bunched = np.inf  # samples that came with nearly one timestamp
        self._exact = 0  # samples stamped exactly one period apart

    def mark(self, samples: Samples) -> None:
        """Mark the gaps in the next block, in place."""
        if len(samples):
            self._by_counter(samples.counter, samples.gap_s)
            self._by_timestamps(samples.timestamp, samples.gap_s)

    def _by_counter(self, counter: Array, gap_s: Array) -> None:
        for position, value in enumerate(counter.tolist()):
            last, self._counter = self._counter, value
            in_step = last >= 0 and (value == last + 1 or (value == 0 and last + 1 in self._wraps))
            # A column that was not counting just before is not evidence of a loss.
            if self._counting and not in_step and value != last and value >= 0:
                period = min((p for p in _PERIODS if p > self._highest), default=None)
                lost = value - last - 1 if period is None else (value - last - 1) % period
                gap_s[position] = max(lost, 1) * self._period_s
            self._counting = in_step
            self._highest = max(self._highest, value)

    def _by_timestamps(self, timestamps: Array, gap_s: Array) -> None:
        period = self._period_s
        for position, value in enumerate(timestamps.tolist()):
            last, self._timestamp = self._timestamp, value
            if UNKNOWN in (last, value):
                continue
            step = value - last
            if self._counting:
                allowed = _JUMP_WITH_COUNTER_S
            else:
                allowed = 2.5 * period if self._exact >= _EXACT_RUN else _JUMP_S
            if step > allowed + 1.5 * self._bunched * period:
                gap_s[position] = step - period
            self._bunched = self._bunched + 1 if step < period / 2 else 0
            self._exact = self._exact + 1 if abs(step - period) < period / 200 else 0
