"""Simulated lesions laid over real recordings. They are plausible, and not measured in patients."""

from dataclasses import dataclass

import numpy as np

from dsp.montage import EPOC, POSITIONS
from dsp.units import SFREQ, Array, Spectrum
from models.reference import Hemisphere

TRAINING_KINDS = ("tilt", "source", "mixed", "damping")
# Never trained on: it tests whether the model has learned slowing, or only our simulation.
UNSEEN_KIND = "bursts"
# Nor was any rule changed after a look at this one.
LAST_KIND = "waxing"
DEPTHS = {"minor_stroke": (0.35, 0.6), "moderate_stroke": (0.75, 1.4)}
_SITES = np.array([POSITIONS[site] for site in EPOC])


@dataclass(frozen=True)
class _Lesion:
    depth: float
    weights: Array  # (14, 1), from 0 to 1
    freqs: Array
    rng: np.random.Generator

    def slow(self) -> Array:
        """Return a low-pass shape with an edge somewhere between delta and theta."""
        return np.asarray(1 / (1 + (self.freqs / self.rng.uniform(3, 7.5)) ** 6))

    def noise(self, shape: Array, rms_uv: float) -> Array:
        """Return the spectrum of noise that is partly shared between the channels."""
        size = (len(EPOC) + 1, len(self.freqs))
        white = self.rng.normal(size=size) + 1j * self.rng.normal(size=size)
        shared = self.rng.uniform(0, 1)
        spectrum = (
            (np.sqrt(shared) * white[:1] + np.sqrt(1 - shared) * white[1:])
            * shape
            * (self.freqs > 0.7)
        )
        return np.asarray(spectrum * rms_uv / np.fft.irfft(spectrum).std() * self.weights)


def add_lesion(
    eeg: Array, kind: str, label: str, side: Hemisphere, rng: np.random.Generator
) -> Array:
    """Return (14, n_times) at 128 Hz with a lesion of random place, extent and depth.

    ``tilt`` raises the person's own slow waves and damps the fast; ``source`` adds slow waves;
    ``mixed`` adds them and damps; ``damping`` mostly takes fast waves away. ``bursts`` adds
    intermittent rhythmic delta, and moves part of the alpha rhythm down into theta. ``waxing``
    adds three neighbouring sources of 1-7 Hz that wax and wane, and weakens alpha above all.
    """
    eeg = eeg[:, : eeg.shape[1] // 2 * 2]
    sign = -1 if side == "left" else 1
    centre, extent = np.array([0.7 * sign, rng.uniform(-0.5, 0.5)]), rng.uniform(0.55, 1.5)
    weights = np.exp(-((_SITES - centre) ** 2).sum(axis=1) / (2 * extent**2))
    weights *= np.where(_SITES[:, 0] * sign > 0, 1, rng.uniform(0, 0.2))
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / SFREQ).astype(np.float64)
    lesion = _Lesion(rng.uniform(*DEPTHS[label]), weights[:, None] / weights.max(), freqs, rng)
    # Half of the lesions spare what all channels share, which is mostly the reference's signal.
    common = eeg.mean(axis=0) * rng.integers(2)
    spectrum = np.fft.rfft(eeg - common)
    special = {UNSEEN_KIND: _bursts, LAST_KIND: _waxing}.get(kind)
    change = special(spectrum, lesion) if special else _steady_change(spectrum, kind, lesion)
    return np.asarray(eeg + change)


def _steady_change(spectrum: Spectrum, kind: str, lesion: _Lesion) -> Array:
    rng, strength = lesion.rng, lesion.depth * lesion.weights
    slow, fast = lesion.slow(), 1 / (1 + (7.5 / np.maximum(lesion.freqs, 0.1)) ** 8)
    rise = {"tilt": rng.uniform(0.6, 1.0), "damping": rng.uniform(0.1, 0.4)}.get(kind, 0)
    fall = {"source": 0, "damping": rng.uniform(0.7, 1.1)}.get(kind, rng.uniform(0.2, 0.7))
    change = spectrum * (np.exp(strength * (rise * slow * (lesion.freqs > 0.5) - fall * fast)) - 1)
    if kind in ("source", "mixed"):
        shape = slow / np.maximum(lesion.freqs, 1) ** rng.uniform(0, 0.7)
        change += lesion.noise(shape, lesion.depth * rng.uniform(13, 22))
    return np.fft.irfft(change)


def _waxing(spectrum: Spectrum, lesion: _Lesion) -> Array:
    rng, freqs = lesion.rng, lesion.freqs
    loss = 0.55 * np.exp(-((freqs - 10) ** 2) / 18) + 0.25 * (freqs > 14)
    change = np.fft.irfft(spectrum * np.expm1(-lesion.depth * lesion.weights * loss))
    for source in rng.choice(
        len(EPOC), 3, replace=False, p=lesion.weights[:, 0] / lesion.weights.sum()
    ):
        field = lesion.weights * np.exp(-((_SITES - _SITES[source]) ** 2).sum(1, keepdims=True))
        white = np.fft.rfft(rng.normal(size=(2, change.shape[1])))
        shapes = ((freqs > 1) & (freqs < 7)) / np.maximum(freqs, 1) ** 0.5, freqs < 0.15
        wave, swell = (each / each.std() for each in np.fft.irfft(white * shapes))
        change += 11 * lesion.depth * field * wave * np.exp(0.4 * swell - 0.16)
    return change


def _bursts(spectrum: Spectrum, lesion: _Lesion) -> Array:
    rng, freqs = lesion.rng, lesion.freqs
    alpha = (
        spectrum * ((freqs > 8) & (freqs < 13)) * np.minimum(0.5 * lesion.depth * lesion.weights, 1)
    )
    slowed = np.roll(alpha, -round(3.5 / freqs[1]), axis=1) - alpha
    rhythm = np.fft.irfft(
        lesion.noise(np.exp(-((freqs - rng.uniform(1.8, 3.2)) ** 2) / 0.5), 24 * lesion.depth)
    )
    times = np.arange(rhythm.shape[1]) / SFREQ
    return np.asarray(
        np.fft.irfft(slowed)
        + rhythm * np.clip(2 * np.sin(2 * np.pi * times / rng.uniform(5, 9)) + 0.5, 0, 1)
    )
