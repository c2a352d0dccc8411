"""A seeded EPOC signal that follows the cues.

Levels follow the median spectra of real resting controls. It is for trying the monitor and for
tests: its lesion and its mu response are plausible, not measured in patients.
"""

from collections.abc import Callable

import numpy as np

from acquisition.synthetic.traits import LESION_DEPTH, Traits
from dsp.montage import EPOC, POSITIONS
from dsp.samples import Samples
from dsp.units import HOP, HOP_S, SFREQ, Array
from protocol.cues import HAND_OF_CUE, TRIAL_CLASSES

_SITES = np.array([POSITIONS[site] for site in (*EPOC, "P3")])  # the last is the reference
_MOTOR = np.array([[-0.62, 0.15], [0.62, 0.15]])
_VISUAL = np.array([[-0.35, -0.85], [0.35, -0.85], [0.0, -0.6]])
_EYES = np.array([[0.0, 1.25]])
_BLOCK = 8 * SFREQ
_STEP_UV = 0.128205
_LEAN = np.array([-0.14, -0.12, -0.1, -0.08, -0.06, 0.02, 0.05])
_BLINK = 220 * np.hanning(48) ** 2


def _spread(sources: Array, width: float) -> Array:
    """Return (n_sites, n_sources) weights that fall off with distance on the scalp."""
    return np.asarray(np.exp(-((_SITES[:, None] - sources) ** 2).sum(axis=2) / (2 * width**2)))


def _peak(centre_hz: float, width_hz: float, height: float) -> Callable[[Array], Array]:
    return lambda freqs: height * np.exp(-((freqs - centre_hz) ** 2) / (2 * width_hz**2))


class _Noise:
    """Endless Gaussian noise of a given density in uV^2/Hz, from cross-faded blocks."""

    def __init__(
        self, rng: np.random.Generator, n_rows: int, density: Callable[[Array], Array]
    ) -> None:
        freqs = np.fft.rfftfreq(_BLOCK, 1 / SFREQ)
        headset = (freqs > 0.2) / (1 + (freqs / 44) ** 16)
        self._gain = np.sqrt(density(np.maximum(freqs, 0.1)) * headset * SFREQ / 2)
        self._rng, self._n_rows = rng, n_rows
        self._tail = self._block()[:, _BLOCK // 2 :]
        self._ready = np.empty((n_rows, 0))

    def _block(self) -> Array:
        white = np.fft.rfft(self._rng.standard_normal((self._n_rows, _BLOCK)))
        return np.fft.irfft(white * self._gain) * np.sin(np.pi * (np.arange(_BLOCK) + 0.5) / _BLOCK)

    def next_hop(self) -> Array:
        if not self._ready.size:
            block = self._block()
            self._ready, self._tail = self._tail + block[:, : _BLOCK // 2], block[:, _BLOCK // 2 :]
        hop, self._ready = self._ready[:, :HOP], self._ready[:, HOP:]
        return hop


class SyntheticPatient:
    """Background, alpha, mu, blinks and an optional lesion, seen against P3 on a DC level."""

    def __init__(self, traits: Traits) -> None:
        rng = self._rng = np.random.default_rng(traits.seed)
        n_sites = len(_SITES)
        alpha_hz, slope = rng.normal(10.0, 0.35), rng.normal(1.9, 0.04)
        vigour = rng.lognormal(0, 0.15)
        self._background = _Noise(
            rng, n_sites, lambda f: 80 / (0.5 + f**slope) + _peak(7, 5, 0.45)(f) + 0.15
        )
        self._alpha = _Noise(rng, len(_VISUAL), _peak(alpha_hz, 0.9, 16 * vigour))
        self._mu = _Noise(rng, 2, lambda f: _peak(alpha_hz + 1, 1.3, 9)(f) + _peak(20, 3.5, 1.8)(f))
        self._slow = _Noise(rng, n_sites, lambda f: 90 / (1 + (f / 4) ** 6))
        self._sensor = _Noise(rng, n_sites, lambda f: 3 / f**1.5 + 0.05)

        mixing = _spread(_SITES, 0.3)
        self._mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        self._alpha_map = _spread(_VISUAL, 0.45) + 0.35 * np.sign(-_SITES[:, 1:]) * (
            _SITES[:, 1:] > 0
        )
        self._mu_map = _spread(_MOTOR, 0.25)
        self._blink_map = _spread(_EYES, 0.5)
        depth = LESION_DEPTH[traits.severity]
        side = -1 if traits.lesion == "left" else 1
        centre = np.array([[0.65 * side, 0.05]]) + rng.normal(0, 0.08, 2)
        self._damage = depth * _spread(centre, 0.9) * (_SITES[:, :1] * side > 0)
        # No real head is symmetric. The EPOC lists its sites in mirror order, left side first.
        lean = rng.permutation(_LEAN)
        self._sensitivity = np.exp([*-lean, *lean[::-1], 0])[:, None]
        self._level = rng.normal(4200, 120, (len(EPOC), 1))

        self._gains = np.array([0.3, 1.0, 1.0])  # alpha, left mu, right mu
        self._blink = np.zeros(0)
        self._n_samples = 0

    def next_hop(self, cue: str | None) -> Samples:
        """Return the next quarter second."""
        gains = self._follow(cue)
        rhythms = self._alpha_map @ (self._alpha.next_hop() * gains[0])
        rhythms += self._mu_map @ (self._mu.next_hop() * gains[1:])
        scalp = (self._mixing @ self._background.next_hop() + rhythms) * (1 - 0.35 * self._damage)
        scalp += self._damage * self._slow.next_hop() + self._blink_map * self._next_blink(cue)
        scalp = scalp * self._sensitivity + self._sensor.next_hop()
        microvolts = scalp[:-1] - scalp[-1] + self._level
        samples = Samples.of(np.round(np.round(microvolts / _STEP_UV) * _STEP_UV, 3))
        count = self._n_samples + np.arange(HOP)
        samples.timestamp[:], samples.counter[:], samples.contact[:] = (
            count / SFREQ,
            count % SFREQ,
            4,
        )
        self._n_samples += HOP
        return samples

    def _follow(self, cue: str | None) -> Array:
        """Move the rhythms' gains towards what the cue asks; return them per sample, (3, HOP)."""
        hand = HAND_OF_CUE.get(cue or "")
        # Each hand is served by the opposite hemisphere.
        target = np.array(
            [
                1.0 if cue == "eyes_closed" else 0.3,
                0.35 if hand == "right" else 1.0,
                0.35 if hand == "left" else 1.0,
            ]
        )
        gains = target[:, None] + (self._gains - target)[:, None] * np.exp(
            -np.arange(1, HOP + 1) / (0.2 * SFREQ)
        )
        self._gains = gains[:, -1]
        return np.asarray(gains)

    def _next_blink(self, cue: str | None) -> Array:
        per_second = 0.0 if cue == "eyes_closed" else 0.02 if cue in TRIAL_CLASSES else 0.12
        if self._rng.random() < per_second * HOP_S and not self._blink.size:
            self._blink = np.pad(_BLINK, (0, 2 * HOP - len(_BLINK)))
        hop, self._blink = self._blink[:HOP], self._blink[HOP:]
        return hop if hop.size else np.zeros(HOP)
