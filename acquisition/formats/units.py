"""Noticing volts or millivolts where microvolts were expected."""

import numpy as np

from dsp.units import Array


def scale_to_microvolts(eeg: Array) -> tuple[float, str | None]:
    """Return the factor for a first block (n_channels, n_times), and a warning unless it is 1."""
    finite = eeg[np.isfinite(eeg).all(axis=1)].clip(-1e9, 1e9)
    if not finite.any():
        return 1.0, None
    level, spread = np.median(np.abs(finite)), np.median(finite.std(axis=1))
    if 0 < level < 0.2 and spread < 1e-3:
        return 1e6, "The values are in volts; they were converted to microvolts."
    # Millivolts are only certain on the EPOC's own DC level.
    if 3 < level < 5.5 and spread < 0.5 and finite.min() > 0:
        return 1e3, "The values are in millivolts; they were converted to microvolts."
    return 1.0, None
