"""Watching when samples arrive: silences, and a true rate that differs from the stated one."""

from collections import deque

import numpy as np

from dsp.samples import UNKNOWN, Samples
from dsp.units import Array

_MIN_STALL_S, _MAX_STALL_S = 0.75, 3.6
_SAME_BURST_S = 0.02
_RATE_WINDOW_S, _MIN_RATE_WINDOW_S = 30.0, 3.0
_RATE_TOLERANCE = 0.07
# No headset runs this many times too fast; that is a recording being played into the stream.
_PLAYBACK_RATIO = 3.0


class DeliveryWatch:
    """Marks a gap after each silence, and a rate fault while the rate is wrong."""

    def __init__(self, sfreq: float, opened: float) -> None:
        self.warning: str | None = None
        self._sfreq = sfreq
        self._last = self._burst_start = opened
        self._bursts: deque[int] = deque(maxlen=5)
        self._count = 0.0
        self._marks: deque[tuple[float, float, float]] = deque()  # arrival, count, timestamp
        self._wrong_rate = False

    @property
    def stall_after_s(self) -> float:
        """How long a silence may last: 0.75 s, or nearly two deliveries if those are long."""
        # The second largest, so that one catch-up after a stall does not stretch the limit.
        usual = sorted(self._bursts)[-2:][0] if self._bursts else 0
        return min(max(_MIN_STALL_S, 1.75 * usual / self._sfreq), _MAX_STALL_S)

    def receive(self, samples: Samples, now: float) -> Array:
        """Flag a block in place, and return the latest time at which each sample can be new."""
        if self._bursts and now - self._last > self.stall_after_s:
            samples.gap_s[0] = max(samples.gap_s[0], now - self._last)
            self._marks.clear()
        if self._bursts and now - self._burst_start < _SAME_BURST_S:
            self._bursts[-1] += len(samples)
        else:
            self._bursts.append(len(samples))
            self._burst_start = now
        self._count += len(samples) + float(samples.gap_s.sum()) * self._sfreq
        self._check_rate(now, float(samples.timestamp[-1]))
        samples.rate_fault[:] = self._wrong_rate
        arrived = np.maximum(now - np.arange(len(samples))[::-1] / self._sfreq, self._last)
        self._last = now
        return np.asarray(arrived)

    def _check_rate(self, now: float, timestamp: float) -> None:
        # What comes at once after connecting or after a silence may be a backlog.
        if self._marks and now - self._marks[0][0] < _SAME_BURST_S * 10:
            self._marks[0] = (self._marks[0][0], self._count, timestamp)
        self._marks.append((now, self._count, timestamp))
        while now - self._marks[0][0] > _RATE_WINDOW_S:
            self._marks.popleft()
        then, count, stamped = self._marks[0]
        elapsed, signal_s = now - then, (self._count - count) / self._sfreq
        if elapsed < _MIN_RATE_WINDOW_S:
            return
        if abs(signal_s - elapsed) <= _RATE_TOLERANCE * elapsed + self.stall_after_s:
            self.warning, self._wrong_rate = None, False
            return
        stamps_agree = (
            UNKNOWN not in (stamped, timestamp)
            and abs(timestamp - stamped - signal_s) < 0.03 * signal_s
        )
        playback = stamps_agree or signal_s > _PLAYBACK_RATIO * elapsed
        if self.warning is None or self._wrong_rate == playback:
            self.warning = (
                f"The stream states a rate of {self._sfreq:g} Hz but delivers about "
                f"{self._sfreq * signal_s / elapsed:.0f} samples a second. "
            ) + (
                "It is taken for a recording being played back."
                if playback
                else "Results are withheld: correct the sender's rate, or give --rate."
            )
        self._wrong_rate = not playback
