"""Finding lost samples from a sender's counter and timestamps."""

import numpy as np

from dsp.samples import UNKNOWN, Samples

# Cortex counts 0-127 or 0-255, the older EPOC software 0-128, and OpenBCI's Ganglion 0-200.
_PERIODS = (128, 129, 256, 257, *(2**bits for bits in (10, 11, 12, 15, 16, 24, 31, 32)))
_RARER_PERIODS = (100, 101, 200, 201, 250, 255)
_GANGLION = ((0, 101), (199, 100))  # with its accelerometer off, it uses only the upper half
_LARGEST_STEP = 16
# Each step as expected earns one credit, and each other step costs several.
_MOST_CREDIT, _COST = 16, 4
_JUMP_S = 0.25
# A counter sees every loss shorter than its period, so timestamps need only show longer ones.
_JUMP_WITH_COUNTER_S = 0.9
_EXACT_RUN = 300
_SHORT_PERIOD = 64
# A clock that falls back within these limits counts from the start of each epoch.
_EPOCH_S = (0.4, 600.0)


class _Counter:
    """Learns how a sender counts: in ones or larger steps, and by sample or by packet."""

    def __init__(self, sfreq: float) -> None:
        self._periods = {*_PERIODS, *_RARER_PERIODS, round(sfreq)}
        self._last = self._highest = UNKNOWN
        self._lowest = np.inf
        self._wrap: tuple[float, float] | None = None
        self._has_fallen = False
        self._step, self._credit = 1.0, 0
        self._repeats = self._per_packet = 1

    @property
    def counting(self) -> bool:
        """A column that was not counting just before is no evidence of a loss."""
        return self._credit >= (1 if self._step == 1 else _COST) and self._repeats <= 64

    def lost_before(self, value: float) -> float:
        """Take the next sample's number, and return how many samples are missing before it."""
        last, self._last = self._last, value
        is_settled = self._credit == _MOST_CREDIT and self._repeats == self._per_packet == 1
        if is_settled and value == last + self._step and self._lowest <= last < self._highest:
            return 0  # nearly every sample, and so worth a short way
        if value == last:
            self._repeats += 1
            return 0
        counting, repeats, self._repeats = self.counting, self._repeats, 1
        if value < 0 or last < 0:
            return 0
        if value == last + self._step or self._wraps(last, value) or (last, value) in _GANGLION:
            self._credit = min(self._credit + 1, _MOST_CREDIT)
            self._per_packet = repeats
            self._highest, self._lowest = max(self._highest, value), min(self._lowest, last)
            return 0
        jump, step = value - last, self._step
        if jump < 0:
            jump += next((period for period in _PERIODS if period > self._highest), 0)
            self._wrap = (last, value)
        self._credit = max(self._credit - _COST, 0)
        if not self._credit and 0 < value - last <= _LARGEST_STEP and value == round(value):
            self._step = value - last
        return max(jump / step - 1, 1) * self._per_packet if counting else 0

    def _wraps(self, last: float, value: float) -> bool:
        from_top = value < last and last + self._step >= self._highest
        to_bottom = value <= self._step or value == self._lowest
        # No two losses are alike, so the same fall twice is a period that we did not know.
        usual = last + self._step - value in self._periods
        # So early a loss hardly ever ends just at the counter's start: that is a short period.
        if from_top and value <= self._step and last < _SHORT_PERIOD and not self._has_fallen:
            self._wrap = (last, value)
        self._has_fallen |= value < last
        return from_top and ((to_bottom and usual) or (last, value) == self._wrap)


class GapFinder:
    """Fills in ``gap_s``. Samples that were only delivered or stamped in bursts are no gap."""

    def __init__(self, sfreq: float) -> None:
        self._period_s = 1 / sfreq
        self._counter = _Counter(sfreq)
        self._timestamp = UNKNOWN
        self._unstamped = 0  # samples since the last that had a timestamp
        self._bunched = np.inf  # samples that came with nearly one timestamp
        self._exact = 0  # samples stamped exactly one period apart

    def mark(self, samples: Samples) -> None:
        """Mark the gaps in the next block, in place."""
        counters, stamps = samples.counter.tolist(), samples.timestamp.tolist()
        if counters.count(UNKNOWN) == stamps.count(UNKNOWN) == len(samples):
            self._unstamped += len(samples)
            self._counter.lost_before(UNKNOWN)
            return
        for position, (number, stamp) in enumerate(zip(counters, stamps, strict=True)):
            lost = self._counter.lost_before(number)
            if stamp != UNKNOWN and stamp + _EPOCH_S[0] < self._timestamp < _EPOCH_S[1]:
                # Its times before 0 may have been taken for unknown.
                samples.gap_s[max(position - self._unstamped, 0)] = self._period_s
            if gap_s := self._jump_s(stamp) or lost * self._period_s:
                samples.gap_s[position] = gap_s

    def _jump_s(self, stamp: float) -> float:
        if stamp == UNKNOWN:
            self._unstamped += 1
            return 0
        period, last, self._timestamp = self._period_s, self._timestamp, stamp
        step, self._unstamped = stamp - last - self._unstamped * period, 0
        if last == UNKNOWN:
            return 0
        exact, bunched = self._exact >= _EXACT_RUN, self._bunched
        self._bunched = bunched + 1 if step < period / 2 else 0
        self._exact = self._exact + 1 if abs(step - period) < period / 200 else 0
        if exact and step < -_JUMP_WITH_COUNTER_S:
            return period  # two recordings, one after the other
        allowed = 2.5 * period if exact else _JUMP_S
        if self._counter.counting:
            allowed = _JUMP_WITH_COUNTER_S
        return step - period if step > allowed + 1.5 * bunched * period else 0
