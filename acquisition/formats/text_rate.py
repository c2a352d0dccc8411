"""The sampling rate of a text recording: stated, measured or assumed."""

import re

import numpy as np

from acquisition.formats.recording import ReadOptions, stated_rate
from dsp.samples import UNKNOWN, Samples
from dsp.units import MAX_SFREQ, SFREQ

_STATED = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|frequency)?(?: *\(hz\))?\s*[:=]\s*(?:[\w.;]*?eeg_)?|time:)"
    r"(\d{1,6}(?:\.\d+)?)",
    re.IGNORECASE,
)
# The EPOC's rates come first: a host's clock gives 126.7 for 128, which is nearer to 125.
_USUAL_RATES = (128, 256, 100, 160, 200, 250, 500, 512, 1000, 1024, 2000, 2048)
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_MIN_TIMESTAMPS = 32


def measure_rate(first: Samples) -> tuple[float, float] | None:
    """Return the rate by the timestamps, and their unit in seconds; None if they are no help."""
    times = first.timestamp
    if len(times) < _MIN_TIMESTAMPS or (times == UNKNOWN).any():
        return None
    # The median over long strides is not moved by bursts, jitter or the odd gap.
    stride = min(256, len(times) // 2)
    step = float(np.median(times[stride:] - times[:-stride])) / stride
    short = float(np.median(np.diff(times)))
    if (
        np.mean(np.isclose(np.diff(times), short, rtol=1e-3, atol=0)) > 0.9
        and abs(short - step) > step / 10
        and short > step / 1000
    ):
        step = short  # evenly stamped, with frequent jumps between epochs
    if step <= 0 or step == 1:  # a column that counts rows is no clock
        return None
    unit = next((unit for unit in _TIME_UNITS_S if step * unit < 0.25), None)
    return (1 / (step * unit), unit) if unit and 1 / (step * unit) <= MAX_SFREQ * 1.1 else None


def _nominal(measured: float) -> float:
    for rate in (125, *_USUAL_RATES):
        if abs(measured / rate - 1) < 0.004:
            return float(rate)
    near = (rate for rate in _USUAL_RATES if abs(measured / rate - 1) < 0.035)
    return float(next(near, round(measured, 1)))


def choose_rate(title: str, first: Samples, options: ReadOptions, warnings: list[str]) -> float:
    """Take ``--rate``, else the title's rate, else the timestamps', else the counter's period."""
    measured = measure_rate(first)
    if stated := _STATED.search(title):
        rate = stated_rate(float(stated[1]), options, warnings)
    elif options.rate is not None:
        rate = options.rate
    else:
        if measured is not None:
            rate = _nominal(measured[0])
            basis = f"as its timestamps give {measured[0]:.1f} samples a second"
        elif first.counter.max() in (255, 256):
            rate, basis = 256.0, "as its counter runs to 255"
        else:
            rate, basis = float(SFREQ), "the EPOC's usual rate"
        warnings.append(
            f"The file states no sampling rate; {rate:g} Hz was assumed, {basis}. "
            "If that is wrong, give --rate."
        )
        return rate
    if measured is not None and abs(measured[0] - rate) > rate / 10:
        warnings.append(
            f"The timestamps give {measured[0]:.1f} samples a second, not {rate:g}. If they are "
            "right, give their rate with --rate."
        )
    return rate
