"""Electrode names, mirror pairs, and which of a board's channels are analysed."""

import math
import re
from collections.abc import Sequence
from copy import copy

import numpy as np

EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
# Seen from above with the nose up: x to the right, y forward, and 1 at the line through the ears.
_LEFT_POSITIONS = {
    "AF3": (-0.33, 0.80),
    "F7": (-0.77, 0.56),
    "F3": (-0.39, 0.50),
    "FC5": (-0.68, 0.27),
    "T7": (-0.95, 0.0),
    "P3": (-0.39, -0.50),
    "P7": (-0.77, -0.56),
    "O1": (-0.29, -0.90),
}
EYE_CHANNELS = ("EOG1", "EOG2")
# With one pair, an average reference makes left the exact negative of right.
MIN_PAIRS = 2

_ROWS = {row.upper(): row for row in "Fp AF F FT FC T C TP CP P PO O I".split()}  # noqa: SIM905
_SITE = re.compile(rf"({'|'.join(_ROWS)})(Z|[1-9]|10)")
# Left sites by their usefulness for the hand's mu rhythm; the papers' FC5 comes first.
_MOTOR_SITES = ("FC5", "C3", "FC3", "CP3", "CP5", "C5", "T7", "F3")
_MIN_EPOC_PAIRS = 5


class MontageError(ValueError):
    """The channels cannot support a left-right comparison."""


def ten_ten_name(word: str) -> str | None:
    """Return the usual spelling of a 10-10 site, such as Fp1 for FP1; None for any other word."""
    site = _SITE.fullmatch(word.upper())
    return _ROWS[site[1]] + site[2].lower() if site else None


def right_partner(site: str) -> str | None:
    """Return the mirror image of a left-hemisphere site; None for any other name."""
    match = _SITE.fullmatch(site.upper())
    if match is None or match[2] == "Z" or int(match[2]) % 2 == 0:
        return None
    return f"{_ROWS[match[1]]}{int(match[2]) + 1}"


POSITIONS = _LEFT_POSITIONS | {
    str(right_partner(site)): (-x, y) for site, (x, y) in _LEFT_POSITIONS.items()
}


def mirror_pairs(channels: Sequence[str]) -> list[tuple[str, str]]:
    """Return the (left, right) pairs that are complete in ``channels``."""
    partners = ((site, right_partner(site)) for site in channels)
    return [(left, right) for left, right in partners if right is not None and right in channels]


def epoc_or_all(available: Sequence[str]) -> tuple[str, ...]:
    """Return the EPOC's sites if most are there, else every site."""
    epoc = tuple(site for site in EPOC if site in available)
    if len(mirror_pairs(epoc)) >= _MIN_EPOC_PAIRS:
        return epoc
    return tuple(site for site in available if site not in EYE_CHANNELS)


def analysis_channels(available: Sequence[str]) -> tuple[str, ...]:
    """Choose the channels to analyse: those, and the best pair for the hand if they lack it."""
    pairs = dict(mirror_pairs(available))
    motor = next(((left, pairs[left]) for left in _MOTOR_SITES if left in pairs), ())
    return tuple(dict.fromkeys([*epoc_or_all(available), *motor]))


class Montage:
    """An ordered set of channels. ``left[k]`` and ``right[k]`` are the rows of pair ``k``."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = tuple(channels)
        self.pairs = mirror_pairs(self.channels)
        if len(self.pairs) < MIN_PAIRS:
            raise MontageError(
                f"The channels ({', '.join(self.channels)}) hold fewer than {MIN_PAIRS} left-right "
                "pairs such as F3 and F4, so the two sides cannot be compared. Record more sites, "
                "or give the right names with --channels."
            )
        self.left = np.array([self.channels.index(left) for left, _ in self.pairs])
        self.right = np.array([self.channels.index(right) for _, right in self.pairs])
        self.sides = np.array([self.left, self.right])
        self.partner = np.arange(len(self.channels))
        self.partner[self.left], self.partner[self.right] = self.right, self.left
        self.min_good_pairs = max(MIN_PAIRS, math.ceil(0.7 * len(self.pairs)))
        self.pair_names = tuple(left for left, _ in self.pairs)
        nearest = (self.pair_names.index(s) for s in _MOTOR_SITES if s in self.pair_names)
        self.motor_pair = next(nearest, None)

    def __len__(self) -> int:
        return len(self.channels)

    def mirrored(self) -> "Montage":
        """Return the same rows, each under its partner's name. The pairs keep their order."""
        other = copy(self)
        other.channels = tuple(self.channels[row] for row in self.partner)
        other.left, other.right, other.sides = self.right, self.left, self.sides[::-1]
        return other

    def rows_of_pair(self, pair: int) -> list[int]:
        """Return the left and the right row of a pair."""
        return [int(self.left[pair]), int(self.right[pair])]
