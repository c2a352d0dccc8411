"""Quantitative EEG indices, as pure functions of a mean spectrum."""

from dataclasses import dataclass
from math import isnan, nan
from statistics import median

import numpy as np

from dsp.montage import Montage
from dsp.spectra import BIN_HZ, band_matrix, bins
from dsp.units import Array

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
SPECTRAL_INDICES = ("pdbsi", "rbsi", "dbsi", "dar", "dtabr")
SIDE_INDEX = "slowing_asymmetry"
SCALAR_INDICES = (SIDE_INDEX, "slowing", *SPECTRAL_INDICES)
BAND_OF_ASYMMETRY = {f"band_asymmetry_{band}": band for band in BANDS}
TRACKED_INDICES = (*SCALAR_INDICES, *BAND_OF_ASYMMETRY)
# Right less left: each changes its sign in a mirror.
SIGNED_ASYMMETRIES = (SIDE_INDEX, *BAND_OF_ASYMMETRY)
# These say that the hemispheres differ, so a doubt about contact or muscle is a doubt about them.
ASYMMETRIES = (*SIGNED_ASYMMETRIES, "pdbsi", "rbsi", "dbsi")
MU = bins(*BANDS["alpha"])
_SYMMETRY = bins(1, 25 + BIN_HZ)


_BAND_MATRIX = band_matrix(list(BANDS.values()))


def band_power(density: Array) -> Array:
    """Integrate (..., len(FREQS)) in uV^2/Hz to (..., 4) in uV^2, in the order of BANDS."""
    return density @ _BAND_MATRIX


def asymmetry(left: Array, right: Array) -> Array:
    """Return (R - L) / (R + L): from -1 to 1, positive with more power on the right."""
    return (right - left) / (right + left)


def erd_percent(task: Array, baseline: Array) -> Array:
    """Return 100 (A - B) / B, negative for a drop (Pfurtscheller & Lopes da Silva 1999)."""
    return 100 * (task - baseline) / baseline


@dataclass(frozen=True, slots=True)
class Indices:
    """Symmetry indices over 1-25 Hz, and power ratios of the mean spectrum over 1-30 Hz."""

    pdbsi: float  # mean over pairs and bins of |asymmetry| (Sheorajpanday 2009)
    rbsi: float  # mean over bins of |asymmetry| of the hemispheres' means (van Putten 2007)
    dbsi: float  # pdbsi without the absolute value (Saes 2019), signed by side
    dar: float  # delta / alpha (Finnigan 2016)
    dtabr: float  # (delta + theta) / (alpha + beta) (Finnigan 2016)
    relative_power: dict[str, float]

    def flat(self) -> dict[str, float]:
        """Return every value under its own name, the bands among them."""
        return {name: getattr(self, name) for name in SPECTRAL_INDICES} | self.relative_power


def known_median(values: Array) -> float:
    """Return the median of what is not NaN; NaN if there is nothing else."""
    return float(median([value for value in values.tolist() if not isnan(value)] or [nan]))


def slowing_asymmetry(slowing: Array, montage: Montage) -> float:
    """Take each channel's log of slow over fast power, with NaN where it was left out.

    Return the median over the pairs of right less left (after Fanciullacci 2017). A median shrugs
    off the two pairs beside the eyes.
    """
    return known_median(slowing[montage.right] - slowing[montage.left])


def shared_asymmetry(slowing: Array, montage: Montage) -> float:
    """Return ``slowing_asymmetry`` as far as three pairs reach it: two sensors could be at fault.

    From five pairs on, that is the median itself.
    """
    by_pair = slowing[montage.right] - slowing[montage.left]
    known = sorted(value for value in by_pair.tolist() if not isnan(value))
    if len(known) < 3:
        return 0.0
    return min(max(median(known), min(known[2], 0.0)), max(known[-3], 0.0))


def band_asymmetry(powers: Array, montage: Montage) -> dict[str, float]:
    """Take (n_channels, 4) in uV^2, with NaN where a channel was left out.

    Return the mean over the pairs of ln(right / left), under the names of BAND_OF_ASYMMETRY.
    """
    ratios = np.log(powers[montage.right] / powers[montage.left])
    known = ratios[~np.isnan(ratios[:, 0])]
    return dict(zip(BAND_OF_ASYMMETRY, (known.sum(axis=0) / len(known)).tolist(), strict=True))


def all_indices(
    density: Array, slowing: Array, slowing_without_eyes: Array, montage: Montage
) -> dict[str, float]:
    """Return TRACKED_INDICES and each band's share; nothing if too many rows are NaN."""
    if (spectral := compute_indices(density, montage)) is None:
        return {}
    by_pair = (slowing_without_eyes[montage.left] + slowing_without_eyes[montage.right]) / 2
    return {
        SIDE_INDEX: slowing_asymmetry(slowing, montage),
        "slowing": known_median(by_pair),
        **spectral.flat(),
        **band_asymmetry(band_power(density), montage),
    }


def compute_indices(density: Array, montage: Montage) -> Indices | None:
    """Compute the indices of (n_channels, len(FREQS)); None if too many rows are NaN."""
    both = density[montage.sides]
    present = ~np.isnan(both[0, :, 0] + both[1, :, 0])
    if (count := np.count_nonzero(present)) < montage.min_good_pairs:
        return None
    if count < len(present):
        both = both[:, present]
    hemispheres = both.sum(axis=1)
    by_pair, by_side = (asymmetry(*each[..., _SYMMETRY]) for each in (both, hemispheres))
    powers = band_power(hemispheres[0] + hemispheres[1]).tolist()
    delta, theta, alpha, beta = powers
    return Indices(
        pdbsi=float(np.abs(by_pair).sum()) / by_pair.size,
        rbsi=float(np.abs(by_side).sum()) / by_side.size,
        dbsi=float(by_pair.sum()) / by_pair.size,
        dar=delta / alpha,
        dtabr=(delta + theta) / (alpha + beta),
        relative_power={
            band: power / sum(powers) for band, power in zip(BANDS, powers, strict=True)
        },
    )
