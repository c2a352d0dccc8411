"""Simulated trouble at the sensors, laid over real recordings. None of it is the brain's."""

from collections.abc import Callable

import numpy as np

from dsp.montage import EPOC, POSITIONS
from dsp.screening import Suspicion
from dsp.units import SFREQ, Array

# What each is to be recognised as.
FAULTS: dict[str, Suspicion] = {
    "one drying sensor": "drying",
    "two drying sensors": "drying",
    "one-sided jaw": "tension",
    "pillow": "pressure",
}
_SITES = np.array([POSITIONS[site] for site in EPOC])
# In microvolts rms, at the left hemisphere's sites.
_JAW = {"T7": 10, "F7": 7, "FC5": 7, "P7": 3.5, "F3": 2.5}
_PILLOW = {"O1": 15, "P7": 15, "T7": 11}


def _noise(
    rng: np.random.Generator, size: tuple[int, int], shape: Callable[[Array], Array], shared: float
) -> Array:
    """Return (n_rows, n_times) of unit variance, of which ``shared`` is common to all rows."""
    white = rng.normal(size=(size[0] + 1, size[1]))
    mixed = np.sqrt(shared) * white[:1] + np.sqrt(1 - shared) * white[1:]
    freqs = np.maximum(np.fft.rfftfreq(size[1], 1 / SFREQ), 1e-3)
    noise = np.fft.irfft(np.fft.rfft(mixed) * shape(freqs), size[1])
    return np.asarray(noise / noise.std(axis=1, keepdims=True))


def add_fault(eeg: Array, kind: str, rng: np.random.Generator) -> Array:
    """Return (14, n_times) at 128 Hz with one of FAULTS, at a random place.

    A drying pad adds 30 uV, or 20 at each of two neighbours, whose power falls as 1/f to 1/f^2.
    A jaw adds 15-43 Hz, and a pillow 1-5 Hz, both partly shared between their sensors.
    """
    if FAULTS[kind] == "drying":
        first, slope = int(rng.integers(len(EPOC))), rng.uniform(0.5, 1)
        neighbour = np.argsort(((_SITES - _SITES[first]) ** 2).sum(axis=1))[rng.integers(1, 3)]
        sizes = {first: 30.0} if kind.startswith("one") else {first: 20.0, int(neighbour): 20.0}
        (low, high), shared = (0.5, 45), 0.0
    else:
        pattern, (low, high) = (_JAW, (15, 43)) if kind.endswith("jaw") else (_PILLOW, (1, 5))
        order = EPOC[:: rng.choice([-1, 1])]  # backwards, each site is at its mirror's row
        sizes = {order.index(site): size for site, size in pattern.items()}
        slope, shared = 0.0, rng.uniform(0, 1)
    size = len(sizes), eeg.shape[1]
    noise = _noise(rng, size, lambda f: ((f > low) & (f < high)) / f**slope, shared)
    changed = eeg.copy()
    changed[list(sizes)] += np.array(list(sizes.values()))[:, None] * noise
    return changed
