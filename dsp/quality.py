"""Judging each channel of a 2 s window, by whether it is EEG from a worn headset.

The limits were set on the resting recordings of van Hees et al. 2018; see docs/signal.md.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median, median_low

import numpy as np

from dsp.spectra import BIN_HZ, band_matrix, bins, power_of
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
_MAX_LOG_FLATNESS = math.log(0.7)
_BRIDGE_UV = 0.6
_RAIL_DISTANCE_UV = 3000.0
_EPOC_UPPER_RAIL_UV = 8300.0
_MEMORY_WINDOWS = 6

_VERDICTS = np.array([*FAULTS, GOOD], dtype=object)
_LOW, _HIGH, _RHYTHMS, _ALL = bins(1.5, 10), bins(25, 38), bins(8, 30), bins(1, 40)
_ALL_AND_HIGH = band_matrix([(1, 40), (25, 38)])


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
    """Return the median of up to two dimensions, several times faster than numpy's when small."""
    ordered = values.swapaxes(axis, -1).copy()
    ordered.sort()
    middle, is_odd = divmod(ordered.shape[-1], 2)
    upper = ordered[..., middle]
    return upper if is_odd else (upper + ordered[..., middle - 1]) / 2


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
    variance = np.where(alive, products.diagonal(), np.inf)
    beyond_own = variance - 2 * products  # the difference's variance, less the channel's own
    beyond_own.flat[:: len(alive) + 1] = np.inf
    return np.asarray(beyond_own.min(axis=1) + products.diagonal() < _BRIDGE_UV**2)


def _artefacts(window: Array, alive: Mask) -> Mask:
    """Flag swings against the median channel, so that one wild electrode spoils no other."""
    if window.max() - window.min() <= MAX_SWING_UV / 2:  # the median can at most double a swing
        return np.zeros(len(window), bool)
    local = window - fast_median(window[alive], 0) if np.count_nonzero(alive) else window
    own, common = (each.max(axis=1) - each.min(axis=1) for each in (local, window))
    return np.asarray((own > MAX_SWING_UV) | (common > _MAX_COMMON_SWING_UV))


class QualityJudge:
    """Gives each channel ``good`` or a fault. Spectral shape is judged over the last 6 windows.

    ``is_drowned``: the last window's ``bridged`` came of strong noise, which hid all that differs.
    """

    def __init__(self) -> None:
        self.is_drowned = False
        self._shapes: deque[Array] = deque(maxlen=_MEMORY_WINDOWS)
        self._head_rms: deque[float] = deque(maxlen=_MEMORY_WINDOWS)

    def restart(self) -> None:
        """Forget earlier windows, as after a gap."""
        self._shapes.clear()
        self._head_rms.clear()

    def judge(self, window: Array, spectrum: Spectrum, raw: RawState) -> tuple[str, ...]:
        """Return one verdict per channel of a filtered window, whose transform is ``spectrum``."""
        power = power_of(spectrum)
        variance, muscle = (power @ _ALL_AND_HIGH).T
        missing, rms = np.isnan(raw.least_swing), np.sqrt(variance)
        self._head_rms.append(median(rms.tolist()))
        # A knock on an unworn headset gives one lively window among flat ones.
        unworn = min(self._head_rms[-1], median_low(self._head_rms)) < _MIN_HEAD_RMS_UV
        flat = (raw.least_swing < 1e-6) | (rms < (np.inf if unworn else _MIN_RMS_UV))
        alive = ~(missing | flat)
        artefact = _artefacts(window, alive)
        calm = alive & ~artefact
        own = power_of(spectrum - calm / max(np.count_nonzero(calm), 1) @ spectrum)
        self._shapes.append(
            np.concatenate(
                [_log_flatness(np.concatenate([power, own])), _peak_share(power[:, _ALL])]
            )
        )
        shapes = np.add.reduce(np.array(self._shapes)) / len(self._shapes)
        flatness, own_flatness, peak_share = shapes.reshape(3, -1)
        noise = flatness > _MAX_LOG_FLATNESS
        # A shared signal with only white noise on top: the whole head is one electrode.
        is_faint = median((own @ _ALL_AND_HIGH[:, 0]).tolist()) < _MIN_OWN_RMS_UV**2
        all_alike = is_faint or median(own_flatness.tolist()) > _MAX_LOG_FLATNESS
        self.is_drowned = all_alike and not is_faint
        tone = (fast_median(power[:, _ALL], 1) < _MIN_BACKGROUND) | (peak_share > _MAX_PEAK_SHARE)
        faults = [
            missing,
            flat & _at_rail(raw.level) if np.count_nonzero(flat) else flat,
            flat,
            raw.poor_contact,
            ~noise & tone,
            ~noise if all_alike else ~noise & _bridged(spectrum, alive),
            noise,
            artefact,
            muscle > _MAX_MUSCLE_UV**2,
            ~missing,
        ]
        return tuple(_VERDICTS[np.array(faults).argmax(axis=0)])


def _at_rail(level: Array) -> Mask:
    level = np.nan_to_num(level, posinf=0, neginf=0).clip(-1e9, 1e9)
    far = np.abs(level - fast_median(level, 0)) > _RAIL_DISTANCE_UV
    return np.asarray(far | (np.abs(level) > _EPOC_UPPER_RAIL_UV))
