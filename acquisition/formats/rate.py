"""The sampling rate of a recording with timestamps: stated, measured or assumed."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.recording import ReadOptions, stated_rate
from dsp.samples import UNKNOWN
from dsp.units import MAX_SFREQ, SFREQ, Array, Index

_USUAL_RATES = (128, 256, 100, 160, 200, 220, 250, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIMES_S = (6e8, 4e9)
_MIN_TIMESTAMPS = 32
_LONGEST_STRIDE = 512
_SLOWEST_RAW_HZ = 30
_LONGEST_STEP_S, _RESTART_STEPS = 0.05, 40


class Clock(NamedTuple):
    """``even`` stamps were computed from a rate. Others were read off a computer's clock."""

    rate: float
    unit_s: float
    even: bool

    def agrees_with(self, sfreq: float) -> bool:
        """Tell whether the timestamps can be trusted to show gaps at this rate."""
        return abs(self.rate - sfreq) <= sfreq / 10


def _median_step(rows: Array, times: Array) -> float:
    """The median over long strides is not moved by jitter or the odd gap."""
    stride = max(1, min(len(rows) // 4, int(_LONGEST_STRIDE * len(rows) / (rows[-1] + 1))))
    return float(np.median((times[stride:] - times[:-stride]) / (rows[stride:] - rows[:-stride])))


def _step_of(rows: Array, times: Array) -> tuple[float, bool]:
    """Return the time from row to row, and whether that is always the same."""
    steps = np.diff(times) / np.diff(rows)
    short, long = float(np.median(steps)), _median_step(rows, times)
    # Rounded to milliseconds, the steps of 256 Hz are 4, and now and then 3.
    digits = (10.0**power for power in range(7, -8, -1) if 10.0**power <= short * 1.001)
    tick = next((d for d in digits if np.abs(steps / d - (steps / d).round()).max() < 0.01), 0)
    if tick > short / 2 and steps.min() > 0:
        tick = 0  # then a step of two ticks is a loss
    usual = steps[np.abs(steps - short) <= 1.01 * tick + short / 1000]
    share, mean = len(usual) / len(steps), float(usual.mean()) if len(usual) else 0.0
    between_epochs = share > 0.95 and mean > long / 1000 and np.ptp(usual) < short / 500
    if (share > 0.9 and abs(mean - long) < long / 4) or between_epochs:
        return mean, bool(np.ptp(usual) <= 1.01 * tick + short / 500)
    # Where samples are stamped in bursts or to the whole second, only the first of each tells.
    firsts = np.flatnonzero(steps > max(long, np.mean(steps) / 8) / 2) + 1
    return (_median_step(rows[firsts], times[firsts]) if len(firsts) > 1 else long), False


def _without_restarts(rows: Index, times: Array) -> Array:
    """Let a clock that starts anew in each epoch go on instead."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    falls = (steps < -_RESTART_STEPS * usual) & (usual > 0) & (times[1:] < _UNIX_TIMES_S[0])
    lost = np.where(falls, usual * np.diff(rows) - steps, 0)
    return np.asarray(times + np.concatenate([[0], lost.cumsum()]))


def measure_clock(timestamps: Array, unit_s: float | None = None) -> Clock | None:
    """Judge the first timestamps, whose unit may be known; None if they are no help."""
    rows = np.flatnonzero(timestamps != UNKNOWN)
    times = timestamps[rows]
    if len(rows) < 3:
        return None
    step, even = _step_of(rows.astype(np.float64), _without_restarts(rows, times))
    low, high = _UNIX_TIMES_S
    unit_s = next((u for u in _TIME_UNITS_S if low < np.median(times) * u < high), None) or unit_s
    if not step > 1e-12:
        return None
    if unit_s is None or step * unit_s < 1 / (MAX_SFREQ * 1.1):
        # A column that counts rows is no clock.
        guesses = (unit for unit in _TIME_UNITS_S if step * unit < 0.25 and step != 1)
        unit_s = next(guesses, None)
    if unit_s is None or step * unit_s < 1 / (MAX_SFREQ * 1.1):
        return None
    enough = len(rows) >= _MIN_TIMESTAMPS or step * unit_s > 1 / _SLOWEST_RAW_HZ
    return Clock(1 / (step * unit_s), unit_s, even) if enough else None


def between_jumps(clock: Clock | None, timestamps: Array, sfreq: float | None) -> Clock | None:
    """Return the clock within epochs, if only their jumps keep it from agreeing with ``sfreq``."""
    if clock is None or sfreq is None or clock.agrees_with(sfreq):
        return clock
    steps = np.diff(timestamps[timestamps != UNKNOWN]) * clock.unit_s
    inside = steps[(steps >= 0) & (steps < _LONGEST_STEP_S)]
    fits = len(inside) > 0.9 * len(steps) and abs(inside.mean() * sfreq - 1) < 0.03
    return Clock(sfreq, clock.unit_s, even=False) if fits else clock


def _nominal(clock: Clock) -> float:
    def off(rate: int) -> float:
        return abs(clock.rate / rate - 1)

    # 125 Hz only when it is close: a host's clock gives 126.7 for the EPOC's 128.
    if off(nearest := min((125, *_USUAL_RATES), key=off)) < 0.004:
        return float(nearest)
    nearest = min(_USUAL_RATES, key=off)
    return float(nearest if off(nearest) < 0.035 and not clock.even else round(clock.rate, 1))


def choose_rate(
    path: Path,
    stated: float | None,
    clock: Clock | None,
    highest_count: float,
    options: ReadOptions,
    warnings: list[str],
) -> float:
    """Take ``--rate``, else the stated rate, else the timestamps', else the counter's period."""
    if stated is not None:
        rate = stated_rate(stated, options, warnings)
    elif options.rate is not None:
        rate = options.rate
    elif clock is not None and clock.rate < _SLOWEST_RAW_HZ:
        raise RecordingError(
            f"{path} has {clock.rate:.2g} rows a second by its timestamps, so it is not raw EEG. "
            "Record every sample: in Mind Monitor, set Recording Interval to Constant. If the "
            "timestamps are wrong, give the true rate with --rate."
        )
    else:
        if clock is not None:
            rate, basis = (
                _nominal(clock),
                f"as its timestamps give {clock.rate:.1f} samples a second",
            )
        elif highest_count in (255, 256):
            rate, basis = 256.0, "as its counter runs to 255"
        else:
            rate, basis = float(SFREQ), "the EPOC's usual rate"
        warnings.append(
            f"The file states no sampling rate; {rate:g} Hz was assumed, {basis}. "
            "If that is wrong, give --rate."
        )
        return rate
    if clock is not None and not clock.agrees_with(rate):
        warnings.append(
            f"The timestamps give {clock.rate:.1f} samples a second, not {rate:g}. If they are "
            "right, give their rate with --rate."
        )
    return rate
