"""Judging each channel of a 2 s window, by whether it is EEG from a worn headset.

The limits were set on the resting recordings of van Hees et al. 2018; see docs/signal.md.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from dsp.spectra import BIN_HZ, bins, power_of
from dsp.transforms import Transforms
from dsp.units import Array, Mask, Spectrum

GOOD = "good"
# In order of precedence. The last two pass by themselves; the others need the therapist's hand.
FAULTS = ("missing", "railed", "flat", "contact", "tone", "bridged", "noise", "artefact", "muscle")
SENSOR_IN_PLACE = frozenset({GOOD, "artefact", "muscle"})

MAX_SWING_UV = 200.0
_MAX_COMMON_SWING_UV = 1000.0
_MAX_MUSCLE_UV = 20.0
_MIN_RMS_UV = 1.0
# An EPOC on the table shows about 2 uV; on a head, the median channel stays above this.
_MIN_HEAD_RMS_UV = 3.0
_MIN_OWN_RMS_UV = 2.5
_MIN_CONTACT = 2
_MIN_BACKGROUND = 0.02  # uV^2/Hz
_MAX_PEAK_SHARE = 0.93
# High over low frequency density: near 1 for white noise, and mostly under 0.3 for EEG.
_MAX_FLATNESS = 0.7
_BRIDGE_UV = 0.6
_RAIL_DISTANCE_UV = 3000.0
_EPOC_UPPER_RAIL_UV = 8300.0
_MEMORY_WINDOWS = 6

_VERDICTS = np.array([*FAULTS, GOOD], dtype=object)
_LOW, _HIGH, _RHYTHMS, _ALL = bins(1.5, 10), bins(25, 38), bins(8, 30), bins(1, 40)


@dataclass(frozen=True, slots=True)
class RawState:
    """Per channel, over the window: least hop swing (NaN if missing), DC level, contact."""

    least_swing: Array
    level: Array
    poor_contact: Mask


def poor_contact(contact: Array) -> Mask:
    """Flag channels whose reported contact quality is known and below "moderate"."""
    return (contact >= 0) & (contact < _MIN_CONTACT)


def fast_median(values: Array, axis: int) -> Array:
    """Return the median, several times faster than numpy's on arrays this small."""
    ordered = np.sort(values, axis=axis)
    count = ordered.shape[axis]
    return np.asarray((ordered.take(count // 2, axis) + ordered.take((count - 1) // 2, axis)) / 2)


def _log_flatness(power: Array) -> Array:
    """Medians, so that a tone on top of white noise still counts as white noise."""
    return np.log(
        (fast_median(power[:, _HIGH], 1) + 1e-12) / (fast_median(power[:, _LOW], 1) + 1e-12)
    )


def _peak_share(power: Array) -> Array:
    """Return the share of power in the strongest 2 Hz."""
    running = power.cumsum(axis=1)
    return np.asarray((running[:, 4:] - running[:, :-4]).max(axis=1) / (running[:, -1] + 1e-12))


def _bridged(spectrum: Spectrum, alive: Mask) -> Mask:
    """Flag channels that differ from another by less than the amplifier's own noise."""
    rhythms = np.ascontiguousarray(spectrum[:, _RHYTHMS]).view(np.float64)
    products = rhythms @ rhythms.T * BIN_HZ
    variance = products.diagonal()
    difference = variance[:, None] + variance - 2 * products
    np.fill_diagonal(difference, np.inf)
    difference[:, ~alive] = np.inf
    return np.asarray(difference.min(axis=1) < _BRIDGE_UV**2)


class QualityJudge:
    """Gives each channel ``good`` or a fault. Spectral shape is judged over the last 6 windows."""

    def __init__(self) -> None:
        self._shapes: deque[Array] = deque(maxlen=_MEMORY_WINDOWS)
        self._head_rms: deque[float] = deque(maxlen=_MEMORY_WINDOWS)

    def restart(self) -> None:
        """Forget earlier windows, as after a gap."""
        self._shapes.clear()
        self._head_rms.clear()

    def judge(self, transforms: Transforms, raw: RawState) -> tuple[str, ...]:
        """Return one verdict per channel."""
        window, spectrum = transforms.window, transforms.spectrum
        power = power_of(spectrum)
        missing = np.isnan(raw.least_swing)
        rms = np.sqrt(power[:, _ALL].sum(axis=1) * BIN_HZ)
        self._head_rms.append(float(fast_median(rms, 0)))
        # A knock on an unworn headset gives one lively window among flat ones.
        unworn = min(self._head_rms[-1], median_low(self._head_rms)) < _MIN_HEAD_RMS_UV
        flat = (raw.least_swing < 1e-6) | (rms < _MIN_RMS_UV) | unworn
        alive = ~(missing | flat)
        # Against the median channel, one wild electrode cannot make its neighbours look wild.
        local = window - fast_median(window[alive], 0) if alive.any() else window
        artefact = (np.ptp(local, axis=1) > MAX_SWING_UV) | (
            np.ptp(window, axis=1) > _MAX_COMMON_SWING_UV
        )
        calm = alive & ~artefact
        own = power_of(spectrum - spectrum[calm].mean(axis=0)) if calm.any() else power
        self._shapes.append(
            np.array([_log_flatness(power), _log_flatness(own), _peak_share(power[:, _ALL])])
        )
        flatness, own_flatness, peak_share = sum(self._shapes) / len(self._shapes)  # type: ignore[misc]
        noise = flatness > np.log(_MAX_FLATNESS)
        # A shared signal with only white noise on top: the whole head is one electrode.
        all_alike = fast_median(own_flatness, 0) > np.log(_MAX_FLATNESS) or (
            fast_median(own[:, _ALL].sum(axis=1), 0) * BIN_HZ < _MIN_OWN_RMS_UV**2
        )
        faults = [
            missing,
            flat & _at_rail(raw.level) if flat.any() else flat,
            flat,
            raw.poor_contact,
            ~noise
            & ((fast_median(power[:, _ALL], 1) < _MIN_BACKGROUND) | (peak_share > _MAX_PEAK_SHARE)),
            ~noise & (_bridged(spectrum, alive) | all_alike),
            noise,
            artefact,
            power[:, _HIGH].sum(axis=1) * BIN_HZ > _MAX_MUSCLE_UV**2,
            np.ones_like(flat),
        ]
        return tuple(_VERDICTS[np.argmax(faults, axis=0)])


def _at_rail(level: Array) -> Mask:
    level = np.nan_to_num(level, posinf=0, neginf=0).clip(-1e9, 1e9)
    far = np.abs(level - fast_median(level, 0)) > _RAIL_DISTANCE_UV
    return np.asarray(far | (np.abs(level) > _EPOC_UPPER_RAIL_UV))
