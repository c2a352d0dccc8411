"""Each hop's band covariances, and how far they can be trusted."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.filters import HopFilter, bandpass
from dsp.hops import Hop
from dsp.quality import MAX_SWING_UV, SENSOR_IN_PLACE, fast_median
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP, HOPS_PER_SECOND, Array, Mask
from models.classifier import POOR_SIGNAL
from models.intent.geometry import shrunk
from models.intent.reasons import EYE_MOVEMENT, MUSCLE_ACTIVITY
from models.intent.sensors import Sensors
from models.intent.sites import near_the_eyes

# Mu, two betas, and a band that is nearly all muscle. Stored trials depend on these.
BANDS_HZ = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (32.0, 40.0))
RHYTHMS, ALPHA, MUSCLE = slice(0, 3), 0, 3
_BETA, _FAST_BANDS = slice(1, 3), slice(2, 4)
_FRAME_HOPS, _SMOOTHING = 2, 8
_USUAL_HOPS = 60 * HOPS_PER_SECOND
# As multiples of the patient's own usual power, or swing.
_TENSE, _CLENCHED, _RESTLESS, _BLINK, _SHARP = 2.5, 10.0, 12.0, 4.0, 3.0
_LEAST_BLINK_UV = 30.0
# A blink is taken out. Eyes that keep moving leave too much behind.
_ROVING_HOPS, _EYES_MEMORY_HOPS = 6, 8
_LOUD = 25.0  # times the power of the median sensor


@dataclass(frozen=True, slots=True)
class Scatter:
    """``covariances`` is (n_bands, n_channels, n_channels) in uV^2, against the board's reference.

    ``weight`` falls from 1 as muscles tense; with a ``fault`` it is 0. ``blink`` is the unit
    pattern, (n_channels,), of a large slow swing within the last half second.
    """

    covariances: Array
    weight: float
    fault: str | None = None
    blink: Array | None = None

    def without_blink(self, baseline: Array) -> tuple[float, Array]:
        """Return weight and covariances, with the baseline's values in the blink's one direction.

        The direction is never exact, so a sharp movement leaves some behind, and counts for less.
        """
        if self.blink is None:
            return self.weight, self.covariances
        filters = np.linalg.solve(shrunk(baseline, 1e-3), self.blink)[:, None]
        spoilt = self.blink[:, None] * filters / (filters @ self.blink)[:, None]
        kept = np.eye(len(self.blink)) - spoilt
        now, usual = ((filters @ each @ filters.mT)[_BETA] for each in (self.covariances, baseline))
        sharpness = float((now / (usual + 1e-24)).mean())
        weight = self.weight * _SHARP / max(sharpness, _SHARP)
        return weight, kept @ self.covariances @ kept.mT + spoilt @ baseline @ spoilt.mT


class _Usual:
    """The lower quartile of the last minute, which holds even if every cue brings an artefact."""

    def __init__(self) -> None:
        self._recent: Array | None = None
        self._level: Array = np.zeros(0)
        self._count = 0

    def after(self, values: Array) -> Array:
        if self._recent is None:
            self._recent = np.empty((*values.shape, _USUAL_HOPS))
        self._recent[..., self._count % _USUAL_HOPS] = values
        if self._count % HOPS_PER_SECOND == 0:
            ordered = np.sort(self._recent[..., : self._count + 1])
            self._level = ordered[..., ordered.shape[-1] // 4] + 1e-9
        self._count += 1
        return self._level


class ScatterStream:
    """Follows a feature stream hop by hop. Channels that are not in use hold zeros."""

    def __init__(self, stream: FeatureStream) -> None:
        n_channels = len(stream.montage)
        self.sensors = Sensors(n_channels)
        self._stream = stream
        self._filters = [HopFilter(bandpass(*band, (4, 4)), n_channels) for band in BANDS_HZ]
        self._faulty: Mask = np.zeros(n_channels, bool)
        self._noisy = self._faulty
        self._usual = _Usual()
        self._near_eyes = np.array([near_the_eyes(site) for site in stream.montage.channels])
        self._eyes_moved: deque[bool] = deque(maxlen=_EYES_MEMORY_HOPS)

    def _note(self, verdicts: tuple[str, ...]) -> None:
        """Steady muscle under a sensor looks like noise too, and the baseline allows for that."""
        self._noisy = np.array(verdicts) == "noise"
        self._faulty = np.array([verdict not in SENSOR_IN_PLACE for verdict in verdicts])
        if self._noisy.mean() <= 0.5:
            self._faulty &= ~self._noisy

    def push(self, hop: Hop, second: JudgedSecond | None) -> Scatter:
        """Take the hop that the feature stream has just been given, and what it made of it."""
        if hop.gap_s > 0:
            for band in self._filters:
                band.restart()
        if second is not None:
            self._note(second.verdicts)
        recent = self._stream.window()[:, -_FRAME_HOPS * HOP :]
        bands = np.array([band.process(recent[:, -HOP:]) for band in self._filters])
        broken = self._faulty | ~self._stream.whole_rows()
        if broken.all():
            return Scatter(np.zeros(0), 0.0, POOR_SIGNAL)
        # Smoothed, and against the median channel, the eyes stand out from the brain's rhythms.
        slow = recent.reshape(len(recent), -1, _SMOOTHING).mean(axis=2)
        swing = np.ptp(slow - fast_median(slow, 0), axis=1)
        fast = bands[_FAST_BANDS]
        fast = fast - fast[:, self.sensors.in_use].mean(axis=1, keepdims=True)
        levels = np.vstack([swing, (bands[MUSCLE] ** 2).sum(axis=1), (fast**2).sum(axis=2)])
        usual = self._usual.after(levels)
        broken |= self._noisy & (levels[1] > _LOUD * fast_median(levels[1], 0))
        self.sensors.note(broken, (swing > MAX_SWING_UV) | (levels[1] > _RESTLESS * usual[1]))
        in_use = self.sensors.in_use
        if broken[in_use].any():
            return Scatter(np.zeros(0), 0.0, POOR_SIGNAL)
        tension = float(((levels[2:] @ in_use) / (usual[2:] @ in_use)).max())
        if tension > _CLENCHED:
            return Scatter(np.zeros(0), 0.0, MUSCLE_ACTIVITY)
        blink, swinging = None, in_use & (swing > np.maximum(_BLINK * usual[0], _LEAST_BLINK_UV))
        self._eyes_moved.append(int(np.count_nonzero(swinging & self._near_eyes)) > 1)
        if sum(self._eyes_moved) >= _ROVING_HOPS:
            return Scatter(np.zeros(0), 0.0, EYE_MOVEMENT)
        if swinging.any():
            moving = (slow - slow.mean(axis=1, keepdims=True)) * in_use[:, None]
            blink = np.linalg.svd(moving, full_matrices=False)[0][:, 0]
        bands *= in_use[:, None]
        return Scatter(bands @ bands.mT / HOP, _TENSE / max(tension, _TENSE), None, blink)
