"""The level-6 sym2 wavelet packet of one second, as a matrix product."""

from functools import cache

import numpy as np

from dsp.units import SFREQ, Array

N_LEAVES = 64
PER_LEAF = SFREQ // N_LEAVES
# Leaf k, counted from 1, spans k-1 to k Hz; the ranges are inclusive (Djamal et al.).
LEAF_BANDS = {
    "delta": (1, 4),
    "theta": (5, 7),
    "alpha": (8, 14),
    "beta": (15, 32),
    "gamma": (33, 64),
}


@cache
def _packet_matrix() -> Array:
    import pywt

    tree = pywt.WaveletPacket(np.eye(SFREQ), "sym2", mode="periodization", maxlevel=6, axis=-1)
    return np.hstack([leaf.data for leaf in tree.get_level(6, order="freq")])


def wavelet_packet(second: Array) -> Array:
    """Transform (n_channels, 128) into (n_channels, 64 leaves by frequency, 2 coefficients)."""
    return (second @ _packet_matrix()).reshape(len(second), N_LEAVES, PER_LEAF)


def leaves(first: int, last: int) -> slice:
    """Return the slice of leaves ``first`` to ``last``, counted from 1 as the papers do."""
    return slice(first - 1, last)


def band_energy(leaf_energy: Array) -> Array:
    """Sum (..., 64) leaf energies into (..., 5), in the order of LEAF_BANDS."""
    return np.add.reduceat(leaf_energy, [first - 1 for first, _ in LEAF_BANDS.values()], axis=-1)
