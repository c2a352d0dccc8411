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
_BAND_STARTS = [PER_LEAF * (first - 1) for first, _ in LEAF_BANDS.values()]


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


@cache
def _below_gamma() -> Array:
    return _packet_matrix()[:, : _BAND_STARTS[-1]].copy()


def band_energy(seconds: Array) -> list[float]:
    """Return the energy of the packets of (n, 128) in each of LEAF_BANDS, summed over the rows.

    The packet is orthogonal, so the last band holds what the others leave (Parseval).
    """
    coefficients = seconds @ _below_gamma()
    energy = np.einsum("nk,nk->k", coefficients, coefficients)
    lower: list[float] = np.add.reduceat(energy, _BAND_STARTS[:-1]).tolist()
    return [*lower, float(np.vdot(seconds, seconds)) - sum(lower)]
