"""Recognising the same recording under another name, format, rounding or cut."""

from collections import Counter, defaultdict
from itertools import combinations

import numpy as np

from dsp.units import Array

_BITS = 64
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_KEEP_ONE_IN = 32
_MIN_SHARED = 0.2
# Below the EPOC's step, and above any rounding of an export.
_RISE_UV = 0.06


def fingerprint(channel: Array) -> frozenset[int]:
    """Hash each run of 64 rises and falls, and keep a sample that does not depend on the offset."""
    with np.errstate(invalid="ignore"):
        rises = (np.diff(channel) > _RISE_UV).astype(np.uint64)
    count = max(len(rises) - _BITS + 1, 0)
    words, ones = np.zeros(count, np.uint64), np.zeros(count, np.uint64)
    for bit in range(_BITS):
        words = words << np.uint64(1) | rises[bit : bit + count]
        ones += rises[bit : bit + count]
    # Flat or railed stretches look alike in everyone. 52 bits fit any JSON reader.
    hashes = (words[(ones > 16) & (ones < 48)] * _MIXER) >> np.uint64(12)
    return frozenset(hashes[hashes < 2**52 // _KEEP_ONE_IN].tolist())


def find_copies(prints: list[frozenset[int]]) -> list[tuple[int, int]]:
    """Return the pairs of positions whose recordings share a fifth of the shorter, or more."""
    holders = defaultdict(list)
    for position, values in enumerate(prints):
        for value in values:
            holders[value].append(position)
    shared = Counter(pair for positions in holders.values() for pair in combinations(positions, 2))
    return sorted(
        pair
        for pair, count in shared.items()
        if count >= max(5, _MIN_SHARED * min(len(prints[at]) for at in pair))
    )
