"""How far a stream is behind real time, by clocks of which none can be trusted alone.

A clock's lag is the time of arrival minus that clock's reading of the newest sample. Its least
lag so far stands for "at once", which removes any offset. A real delay raises the lag of the
timestamps and of the sample count alike. Drift or a jump raises only the first, and a loss only
the second, so the stream is behind by no more than the smaller of the two.
"""

import math
from collections import deque
from statistics import median_low

from dsp.samples import UNKNOWN, Samples

_ROUND_S = 1.0
_ROUNDS_OF_PACE = 4
# A stream that gains this much on real time within those rounds is catching up, or no headset.
_MAX_GAIN_S = 0.25
_STILL_GAINING_S = 0.05
# While the stream is this near to real time, the clocks are set by each other after each round.
_IN_STEP_S = 0.3
_MAX_DRIFT = 0.005
_JUMP_BACK_S = 1.0
# A corrected LSL timestamp up to this old means what it says. Beyond it, its clock has an offset.
_BELIEVABLE_S = 15.0
_SPAN_S, _SPANS_TO_JUDGE_UNIT = 0.5, 5


class StampUnit:
    """Turns timestamps in milli-, micro- or nanoseconds into seconds."""

    def __init__(self, sfreq: float) -> None:
        self.keeps_time = True  # False for stamps that follow the samples in no unit that we know
        self._sfreq = sfreq
        self._span_began: float | None = None
        self._n_samples = 0  # since then
        self._ticks: deque[float] = deque(maxlen=_SPANS_TO_JUDGE_UNIT)  # per second of signal
        self._per_second = 1.0

    def _judge(self, first: float, last: float, n_samples: int) -> None:
        """Go by the median of several spans, since one may hold a loss or a backlog."""
        if self._span_began is None:
            self._span_began, self._n_samples = first, -1
        self._n_samples += n_samples
        ticks = (last - self._span_began) * self._sfreq / max(self._n_samples, 1)
        if self._n_samples >= _SPAN_S * self._sfreq:
            self._ticks.append(ticks)
            self._span_began, self._n_samples = last, 0
        usual = median_low(self._ticks or [ticks])
        self._per_second = 1000.0 ** round(math.log(max(usual, 1), 1000))
        self.keeps_time = 0.5 < usual / self._per_second < 2

    def convert(self, samples: Samples) -> None:
        """Change a block in place. Once the stamps are seen to keep time, their unit is settled."""
        stamps = samples.timestamp
        settled = self.keeps_time and len(self._ticks) == _SPANS_TO_JUDGE_UNIT
        if not settled and stamps.min() > UNKNOWN:
            self._judge(float(stamps[0]), float(stamps[-1]), len(samples))
        if self._per_second != 1:
            stamps[stamps != UNKNOWN] /= self._per_second


class _Clock:
    """``excess`` is the lag above the floor. ``least`` is the least lag of this round."""

    def __init__(self, lag: float, floor: float) -> None:
        self.lag = self.least = lag
        self.floor = floor

    @property
    def excess(self) -> float:
        return self.lag - self.floor

    def note(self, lag: float) -> None:
        self.lag, self.least, self.floor = lag, min(self.least, lag), min(self.floor, lag)


class LagWatch:
    """Follows one stream. All times are in seconds, and ``now`` is monotonic."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._signal_s = 0.0
        self._count: _Clock | None = None
        self._stamps: dict[str, _Clock] = {}
        self._last_stamp: dict[str, float] = {}
        # It falls only while the stream catches up, or the count's drift would wear it away.
        self._delay_by_count = 0.0
        self._round_began = 0.0
        self._rounds: deque[float] = deque(maxlen=_ROUNDS_OF_PACE)  # the count's least lags
        self._unproven_until = -math.inf
        self.rushing = False
        self.backlog_s = 0.0  # by which the stream was behind when we connected

    @property
    def gaining(self) -> bool:
        """Whether the last second or two held more signal than time."""
        if self._count is None or len(self._rounds) < 2:
            return False
        return self._rounds[-2] - self._count.lag > _STILL_GAINING_S

    def note_silence(self, now: float) -> None:
        """What follows may be a backlog, and only its pace can show that it is not."""
        self._unproven_until = now + _ROUNDS_OF_PACE * _ROUND_S

    def delay_s(
        self, now: float, n_samples: int, stamp: float | None, corrected: float | None
    ) -> float:
        """Take a delivery, and return how long ago its newest sample was taken.

        ``stamp`` is that sample's time on the sender's clock, and ``corrected`` on ours.
        """
        self._signal_s += n_samples / self._sfreq
        lag = now - self._signal_s
        if self._count is None:
            self._count, self._round_began = _Clock(lag, lag), now
        if now - self._round_began >= _ROUND_S:
            self._end_round(self._count, now)
        self._count.note(lag)
        self._read("sender", now, stamp)
        self._read("corrected", now, corrected)
        gained = max(self._rounds, default=lag) - lag
        if gained > _MAX_GAIN_S:  # held for a round, or a stream on the edge would come and go
            self._unproven_until = max(self._unproven_until, now + _ROUND_S)
        self.rushing = now < self._unproven_until
        by_stamps = max((clock.excess for clock in self._stamps.values()), default=0.0)
        return min(by_stamps, max(self._count.excess, self._delay_by_count))

    def _read(self, name: str, now: float, stamp: float | None) -> None:
        if stamp is None or not math.isfinite(stamp):
            self._stamps.pop(name, None)
            return
        lag, last = now - stamp, self._last_stamp.get(name, stamp)
        restarted = stamp == last or stamp < last - _JUMP_BACK_S
        if name in self._stamps and not restarted:
            self._stamps[name].note(lag)
        elif name == "corrected" and 0 < lag < _BELIEVABLE_S:
            self._stamps[name] = _Clock(lag, 0.0)
            if name not in self._last_stamp:  # it was behind before the count began
                assert self._count is not None
                self._count.floor = min(self._count.floor, self._count.lag - lag)
                self.backlog_s = lag
        else:
            self._stamps[name] = _Clock(lag, lag)
        self._last_stamp[name] = stamp

    def _end_round(self, count: _Clock, now: float) -> None:
        """Only the round's least lags are used, so that jitter cannot wear a delay away."""
        self._rounds.append(count.least)
        stamps = self._stamps.values()
        by_stamps = max((clock.least - clock.floor for clock in stamps), default=0.0)
        caught_up = max(self._rounds) - count.least > _MAX_GAIN_S
        self._delay_by_count = max(
            count.least - count.floor, 0 if caught_up else self._delay_by_count
        )
        if (delay := min(by_stamps, self._delay_by_count)) < _IN_STEP_S:
            kept = max(delay - _MAX_DRIFT * _ROUND_S, 0.0)
            for clock in (count, *stamps):
                clock.floor = max(clock.floor, clock.least - kept)
            self._delay_by_count = 0.0
        for clock in (count, *stamps):
            clock.least = math.inf
        self._round_began = now
