"""What a patient might do in place of trying, laid over a signal during given spans."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import signal

from dsp.montage import EPOC, POSITIONS
from dsp.units import SFREQ, Array

_BACK = {"O1": 1.0, "O2": 1.0, "P7": 0.6, "P8": 0.6, "T7": 0.1, "T8": 0.1}
_PATTERNS = {
    "alpha rises": _BACK,
    "alpha falls": _BACK,
    "blinks": {
        "AF3": 1,
        "AF4": 1,
        "F7": 0.5,
        "F8": 0.5,
        "F3": 0.4,
        "F4": 0.4,
        "FC5": 0.2,
        "FC6": 0.2,
    },
    "glances": {"F7": 1, "F8": -1, "FC5": 0.4, "FC6": -0.4, "AF3": 0.3, "AF4": -0.3},
    "jaw clenches": {"T7": 1, "T8": 1, "FC5": 0.7, "FC6": 0.7, "F7": 0.6, "F8": 0.6},
    "jaw loosens": {"T7": 1, "T8": 1, "FC5": 0.7, "FC6": 0.7, "F7": 0.6, "F8": 0.6},
}
# In microvolts: the peak of an eye movement, and the root mean square of the others.
SIZES = {"alpha rises": 15, "alpha falls": 15, "blinks": 150, "glances": 80}
SIZES |= {"jaw clenches": 10, "jaw loosens": 10}
_BETWEEN_SPANS = ("alpha falls", "jaw loosens")


def _source(kind: str, n_channels: int, n_times: int, sfreq: float) -> Array:
    """Return one row for a single source, or one for each channel's own muscle."""
    times, rng = np.arange(n_times) / sfreq, np.random.default_rng(0)
    if kind == "blinks":
        return np.maximum(np.sin(2 * np.pi * 0.9 * times), 0) ** 4
    if kind == "glances":
        return signal.lfilter([0.3], [1, -0.7], times % 1 > 0.5)
    band, n_rows = ((8, 12.5), 1) if kind.startswith("alpha") else ((18, 45), n_channels)
    sections = signal.butter(2, band, "band", fs=sfreq, output="sos")
    noise = signal.sosfilt(sections, rng.normal(size=(n_rows, n_times)))
    return noise / noise.std()


def with_confound(
    eeg: Array,
    channels: Sequence[str],
    sfreq: float,
    spans_s: Iterable[tuple[float, float]],
    kind: str,
    scale: float = 1.0,
) -> Array:
    """Return (n_channels, n_times) in which this happens from each (onset, end)."""
    during = np.zeros(eeg.shape[1])
    for onset_s, end_s in spans_s:
        during[round((onset_s + 0.2) * sfreq) : round(end_s * sfreq)] = 1
    ramp = np.hanning(round(sfreq / 4))
    during = np.convolve(during, ramp / ramp.sum(), "same")
    level = scale * SIZES[kind] * (1 - during if kind in _BETWEEN_SPANS else during)
    pattern = np.array([[_PATTERNS[kind].get(site, 0.0)] for site in channels])
    return eeg + pattern * level * _source(kind, *eeg.shape, sfreq)


def discharges(n_times: int, hz: float = 3.0, size_uv: float = 300.0) -> Array:
    """Return spike-waves at the EPOC's sites, (14, n_times), largest in front and uneven."""
    phase = np.cumsum(hz * (1 + 0.1 * np.sin(np.arange(n_times) / SFREQ))) / SFREQ % 1
    wave = np.exp(-(((phase - 0.15) / 0.04) ** 2)) - 0.6 * np.sin(
        np.pi * ((phase - 0.25) / 0.75).clip(0)
    )
    front = np.array([[POSITIONS[site][1]] for site in EPOC])
    return size_uv * (0.75 + 0.3 * front) * (wave - wave.mean()) / np.ptp(wave)


def with_stimulator(
    eeg: Array, spans_s: Iterable[tuple[float, float]], pulses_hz: float = 35, size_uv: float = 400
) -> Array:
    """Add a train of pulses in each span to a signal at 128 Hz, unevenly over the sensors."""
    train = np.zeros(eeg.shape[1])
    for onset_s, end_s in spans_s:
        at = np.round(np.arange(onset_s, end_s, 1 / pulses_hz) * SFREQ).astype(int)
        train[at[at < len(train)]] = size_uv
    return eeg + np.random.default_rng(0).uniform(0.3, 1, (len(eeg), 1)) * train
