"""Blinks, glances and jaw tension as the sites see them. Each hop is (n_sites, HOP), in uV."""

import numpy as np

from acquisition.synthetic.noise import Glide, Noise
from acquisition.synthetic.scalp import EYE_CORNERS, EYES, SITES, TEMPLES, spread
from dsp.units import HOP, HOP_S, Array

_BLINK = 220 * np.hanning(48) ** 2
_BLINK_MAP = spread(EYES, 0.5)
# The cornea is positive, so the side that the eyes turn to goes up.
_GAZE_MAP = spread(EYE_CORNERS, 0.35) @ np.array([[-1.0], [1.0]])
_JAW_MAP = spread(TEMPLES, 0.35).sum(axis=1, keepdims=True)
_STRAY_GLANCES_PER_S, _STRAY_GLANCE_UV, _GLANCE_S = 0.06, 40.0, 1.0
_JAW_S = 2.5


class Blinks:
    """Blinks at random; one that has begun is finished first."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._rest_of_blink = rng, np.zeros(0)

    def next_hop(self, per_second: float) -> Array:
        """Go on, at this rate."""
        if self._rng.random() < per_second * HOP_S and not self._rest_of_blink.size:
            self._rest_of_blink = np.pad(_BLINK, (0, 2 * HOP - len(_BLINK)))
        hop, self._rest_of_blink = self._rest_of_blink[:HOP], self._rest_of_blink[HOP:]
        return _BLINK_MAP * (hop if hop.size else np.zeros(HOP))


class _Spells:
    """A level that is zero but for spells of random start, length and normally spread size."""

    def __init__(self, rng: np.random.Generator, per_second: float, mean_s: float) -> None:
        self._rng, self._per_second, self._mean_s = rng, per_second, mean_s
        self._level = 0.0

    def next_hop(self) -> float:
        if self._rng.random() < HOP_S * (1 / self._mean_s if self._level else self._per_second):
            self._level = 0.0 if self._level else self._rng.normal()
        return self._level


class Gaze:
    """Eyes that turn where they are drawn, and now and then stray to either side."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._stray = _Spells(rng, _STRAY_GLANCES_PER_S, _GLANCE_S)
        # The headset's high-pass filter lets a held gaze fade.
        self._turned, self._faded = Glide(np.zeros(1), 0.02), Glide(np.zeros(1), 0.8)

    def next_hop(self, rightwards_uv: float) -> Array:
        """Go on, drawn this far to the right."""
        target = np.array([rightwards_uv + _STRAY_GLANCE_UV * self._stray.next_hop()])
        return np.asarray(_GAZE_MAP * (self._turned.towards(target) - self._faded.towards(target)))


class Jaw:
    """Spells of muscle noise at the temples, whatever the cue."""

    def __init__(self, rng: np.random.Generator, per_second: float, strength: float) -> None:
        self._spells, self._strength = _Spells(rng, per_second, _JAW_S), strength
        self._muscle = Noise(rng, len(SITES), lambda f: 1 / (1 + (24 / f) ** 4))
        self._tension = Glide(np.zeros(1), 0.1)

    def next_hop(self) -> Array:
        """Go on."""
        tension = self._tension.towards(np.array([self._strength * abs(self._spells.next_hop())]))
        return np.asarray(_JAW_MAP * tension * self._muscle.next_hop())
