"""Units of voltage and of time: those that are stated, and those that the values show."""

import re
from collections.abc import Sequence

import numpy as np

from dsp.units import Array

# MNE-LSL states a unit as its power of ten.
_MICROVOLTS_PER = {
    **dict.fromkeys(("v", "volt", "volts", "0"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts", "-3"), 1e3),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts", "-9"), 1e-3),
}
_SECONDS_PER = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uµμ]s|usecs?|micros|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
}
TIME_UNIT = "|".join(_SECONDS_PER)
# From one sample to the next, EEG moves by a few microvolts, and mains by some hundred at worst.
_LARGEST_STEP_UV = 1000.0
_SMALLEST_SPREAD_UV = 0.2


def seconds_per(label: str) -> float | None:
    """Return the unit that the label of a time column states, in seconds."""
    # Not the s of "timestamps".
    last_word = re.split(r"[^a-zµμ]+", label.lower().strip(" )]"))[-1]
    return next(
        (unit for words, unit in _SECONDS_PER.items() if re.fullmatch(words, last_word)), None
    )


def scale_to_microvolts(eeg: Array, units: Sequence[str] = ()) -> tuple[Array, str | None]:
    """Return each channel's factor as (n_channels, 1), and a warning where units are in doubt.

    ``eeg`` is a first block, (n_channels, n_times). ``units`` are the channels' own, as stated.
    """
    stated = np.ones((len(eeg), 1))
    stated[: len(units), 0] = [_MICROVOLTS_PER.get(unit.strip().lower(), 1.0) for unit in units]
    whole = np.isfinite(eeg).all(axis=1)
    values = eeg[whole].clip(-1e9, 1e9)
    if not values.any() or eeg.shape[1] < 2:
        return stated, None
    converted = values * stated[whole]
    if stated.max() > 1 and np.median(np.abs(np.diff(converted))) > _LARGEST_STEP_UV:
        factor, _ = _shown_by(values)
        taken = "millivolts" if factor == 1e3 else "microvolts"
        return np.full_like(stated, factor), (
            f"The stated unit would make the values far too large for EEG; they were taken for "
            f"{taken}. If they are not, correct the unit."
        )
    factor, warning = _shown_by(converted)
    return stated * factor, warning


def _shown_by(values: Array) -> tuple[float, str | None]:
    level, spread = np.median(np.abs(values)), np.median(values.std(axis=1))
    if 0 < level < 0.2 and spread < 1e-3:
        return 1e6, "The values are in volts; they were converted to microvolts."
    # Millivolts are only certain on the EPOC's own DC level.
    if 3 < level < 5.5 and spread < 0.5 and values.min() > 0:
        return 1e3, "The values are in millivolts; they were converted to microvolts."
    if 1e-6 < spread < _SMALLEST_SPREAD_UV:
        return 1.0, (
            "The values are too small for microvolts, and will count as flat. If they are "
            "millivolts, state that as their unit, as in the label F3 (mV)."
        )
    return 1.0, None
