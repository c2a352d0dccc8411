"""Watching when samples arrive: silences, their age, and a rate that is not the stated one."""

from collections import deque
from statistics import median

import numpy as np

from acquisition.formats.gaps import GapFinder
from acquisition.live.lag import LagWatch, StampUnit
from dsp.samples import UNKNOWN, Samples
from dsp.units import Array

_MIN_STALL_S, _MAX_STALL_S = 0.75, 3.6
_SAME_BURST_S = 0.02
_RATE_WINDOW_S, _MIN_RATE_WINDOW_S = 30.0, 3.0
_RATE_TOLERANCE = 0.07
# No headset runs this many times too fast; that is a recording being played into the stream.
_PLAYBACK_RATIO = 3.0
# More than this cannot be a backlog from before we connected.
_LONGEST_BACKLOG_S = 30.0
# Chunks of 64 samples at 128 Hz still leave every hop young enough for the trigger gate.
_LONGEST_CHUNK_S = 0.6
# By then a delay is no hiccup.
_LATE_S, _LATE_FOR_S = 0.5, 5.0
PLAYBACK = "The stream runs ahead of real time. It is taken for a recording being played back."
LATE = (
    "By its own timestamps the signal is late, so no trigger is sent. Stop the stream in the "
    "sender, and start it again."
)
FALLING_BEHIND = "The stream is falling behind real time. Check the sender, or start it again."
LONG_CHUNKS = (
    "The stream's chunks are too long for triggers. Choose a smaller chunk size in the sender: in "
    "EmotivPRO's outlet settings, 32 or less."
)


class DeliveryWatch:
    """Marks gaps and a wrong rate. Once a stream is taken for ``playback``, it stays so."""

    def __init__(self, sfreq: float, opened: float, *, stamped: bool = True) -> None:
        self.rate_warning: str | None = None
        self.playback = False
        self._sfreq, self._stamped = sfreq, stamped
        self._unit, self._gaps, self._lag = StampUnit(sfreq), GapFinder(sfreq), LagWatch(sfreq)
        self._opened = self._last = self._burst_start = opened
        self._bursts: deque[int] = deque(maxlen=5)
        self._intervals: deque[float] = deque(maxlen=5)
        self._n_samples = 0
        self._count = 0.0  # those that were lost as well
        self._marks: deque[tuple[float, float, float]] = deque()  # arrival, count, timestamp
        self._wrong_rate = False
        self._in_time_at = opened

    @property
    def late_warning(self) -> str | None:
        """Set while the stream stays behind, and is not catching up."""
        return LATE if self._last - self._in_time_at > _LATE_FOR_S else None

    @property
    def chunk_warning(self) -> str | None:
        """Set while deliveries are so far apart that their first hops are old on arrival."""
        long = len(self._intervals) >= 3 and median(self._intervals) > _LONGEST_CHUNK_S
        return LONG_CHUNKS if long else None

    @property
    def stall_after_s(self) -> float:
        """How long a silence may last: 0.75 s, or nearly two deliveries if those are long."""
        # The second largest, so that one catch-up after a stall does not stretch the limit.
        usual = sorted(self._bursts)[-2:][0] if self._bursts else 0
        return min(max(_MIN_STALL_S, 1.75 * usual / self._sfreq), _MAX_STALL_S)

    def receive(self, samples: Samples, now: float, stamp_age_s: float | None = None) -> Array:
        """Flag a block in place, and return each sample's ``Timing`` as (3, n_times).

        ``stamp_age_s`` is the newest sample's age by its timestamp, corrected to our clock.
        """
        self._unit.convert(samples)
        self._gaps.mark(samples)
        self._note_arrival(samples, now)
        stamp = float(samples.timestamp[-1])
        has_clock = self._stamped and self._unit.keeps_time and stamp != UNKNOWN
        corrected = None if stamp_age_s is None else now - stamp_age_s
        delay_s = self._lag.delay_s(now, len(samples), stamp if has_clock else None, corrected)
        if delay_s < _LATE_S or self._lag.rushing:
            self._in_time_at = now
        if not self.playback:
            self._check_rate(now, stamp)
        samples.rate_fault[:] = self._wrong_rate
        timing = np.empty((3, len(samples)))
        before_newest_s = np.arange(len(samples) - 1, -1, -1) / self._sfreq
        timing[0] = now
        timing[1] = np.maximum(now - before_newest_s, self._last) - delay_s
        timing[2] = self._lag.rushing
        self._last = now
        return timing

    def _note_arrival(self, samples: Samples, now: float) -> None:
        if self._bursts and now - self._last > self.stall_after_s:
            samples.gap_s[0] = max(samples.gap_s[0], now - self._last)
            self._marks.clear()
            self._lag.note_silence(now)
        if self._bursts and now - self._burst_start < _SAME_BURST_S:
            self._bursts[-1] += len(samples)
        else:
            self._bursts.append(len(samples))
            self._intervals.append(now - self._burst_start)
            self._burst_start = now
        if not self._n_samples:
            self._opened = now
        self._n_samples += len(samples)
        self._count += len(samples) + float(samples.gap_s.sum()) * self._sfreq

    def _check_rate(self, now: float, timestamp: float) -> None:
        # What comes at once after connecting or after a silence may be a backlog.
        if self._marks and now - self._marks[0][0] < _SAME_BURST_S * 10:
            self._marks[0] = (self._marks[0][0], self._count, timestamp)
        self._marks.append((now, self._count, timestamp))
        while now - self._marks[0][0] > _RATE_WINDOW_S:
            self._marks.popleft()
        then, count, stamped = self._marks[0]
        elapsed, signal_s = now - then, (self._count - count) / self._sfreq
        total_s, open_s = self._n_samples / self._sfreq, now - self._opened
        most_s = (1 + _RATE_TOLERANCE) * open_s + self.stall_after_s + self._lag.backlog_s
        if total_s > _PLAYBACK_RATIO * open_s + _LONGEST_BACKLOG_S:
            self._take_for_playback()
        elif elapsed < _MIN_RATE_WINDOW_S:
            return
        elif abs(signal_s - elapsed) <= _RATE_TOLERANCE * elapsed + self.stall_after_s:
            self.rate_warning, self._wrong_rate = None, False
        elif signal_s > elapsed and total_s < most_s and not self._wrong_rate:
            self._marks.clear()  # a headset can catch up; it can never get ahead
        else:
            known = UNKNOWN not in (stamped, timestamp)
            stamps_agree = known and abs(timestamp - stamped - signal_s) < 0.03 * signal_s
            self._explain_rate(signal_s / elapsed, stamps_agree=stamps_agree)

    def _explain_rate(self, ratio: float, *, stamps_agree: bool) -> None:
        if ratio < 1 and stamps_agree:
            self.rate_warning, self._wrong_rate = FALLING_BEHIND, False
        elif stamps_agree or ratio > _PLAYBACK_RATIO:
            if self._lag.gaining:
                self._take_for_playback()
            else:  # it was a backlog, and is over
                self._marks.clear()
        elif not self._wrong_rate:
            self._wrong_rate = True
            self.rate_warning = (
                f"The stream states a rate of {self._sfreq:g} Hz but delivers about "
                f"{self._sfreq * ratio:.0f} samples a second. Results are withheld: correct the "
                "sender's rate, or give --rate."
            )

    def _take_for_playback(self) -> None:
        self.playback, self.rate_warning, self._wrong_rate = True, PLAYBACK, False
