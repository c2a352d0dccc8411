"""Whether a visit differs from its baseline by more than repeat recordings do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, variance
from typing import Literal, NamedTuple

import numpy as np

from dsp.indices import SIDE_INDEX, all_indices
from dsp.montage import Montage, mirror_pairs
from dsp.spectra import FREQS, bins
from models.reference import RATIO_INDICES, Reference, on_scale, student_t
from monitor.findings.hemispheres import in_doubt
from monitor.messages.public import CueIndices, Spectra
from monitor.pipeline.index_values import SPECTRUM_HZ

# The median of fewer pairs would be one sensor's word.
MIN_SHARED_PAIRS = 3
# These fall with averaging time whatever the brain does, so they need similar times.
_TIME_DEPENDENT, _MAX_TIME_RATIO = ("pdbsi", "rbsi"), 1.5
# A visit without any change gets some mark one time in ten. The leading index, which makes the
# headline, has this much of that chance, and the others share the remainder (Bonferroni).
_FALSE_MARKS, _OF_THE_LEAD = 0.10, 0.02
# Beside the patient's own baseline visits, the healthy repeats count as this many more.
_PRIOR_VISITS = 2
# The share of its pairs that a usual repeat recording keeps. With fewer, an index scatters more.
_USUAL_SHARE_OF_PAIRS = 0.85


class Measured(NamedTuple):
    """One visit under one cue."""

    indices: CueIndices
    spectra: Spectra


@dataclass(frozen=True)
class Change:
    """One index on the shared sensors. From ``low`` to ``high`` it has not changed."""

    then: float
    now: float
    low: float
    high: float

    @property
    def mark(self) -> Literal["up", "down", "same"]:
        """The way in which it has left that band."""
        if self.low <= self.now <= self.high:
            return "same"
        return "up" if self.now > self.high else "down"


def is_by_site(spectra: Spectra) -> bool:
    """Tell whether it has all that a comparison needs. A version 1 run has not."""
    n_bins = len(FREQS[bins(*SPECTRUM_HZ)])
    return (
        bool(spectra.slowing)
        and spectra.slowing.keys() == spectra.density.keys() == spectra.slowing_without_eyes.keys()
        and all(len(row) == n_bins and min(row) > 0 for row in spectra.density.values())
    )


def shared_sites(visits: Sequence[Measured]) -> list[str]:
    """Return the mirror pairs' sites that count in all these visits; none if they are too few."""
    if not all(is_by_site(each.spectra) for each in visits):
        return []
    sites = [s for s in visits[0].spectra.slowing if all(s in v.spectra.slowing for v in visits)]
    pairs = mirror_pairs(sites)
    return [site for pair in pairs for site in pair] if len(pairs) >= MIN_SHARED_PAIRS else []


def _indices_on(spectra: Spectra, montage: Montage) -> dict[str, float]:
    density = np.zeros((len(montage), len(FREQS)))
    density[:, bins(*SPECTRUM_HZ)] = [spectra.density[site] for site in montage.channels]
    slowing, without_eyes = (
        np.array([by_site[site] for site in montage.channels])
        for by_site in (spectra.slowing, spectra.slowing_without_eyes)
    )
    return all_indices(density, slowing, without_eyes, montage)


def _can_compare(name: str, visits: Sequence[Measured]) -> bool:
    times = [each.indices.clean_s for each in visits]
    if name in _TIME_DEPENDENT and max(times) > _MAX_TIME_RATIO * min(times):
        return False
    return not any(in_doubt(each.indices, name) for each in visits)


def compare(
    visit: Measured, baselines: Sequence[Measured], reference: Reference, n_cues: int
) -> dict[str, Change]:
    """Compare with the baselines' mean, by a prediction interval. ``n_cues`` share the chance."""
    visits = [visit, *baselines]
    montage, repeats = Montage(shared_sites(visits)), reference.repeats
    if repeats is None or not set(montage.channels) <= set(reference.channels):
        return {}
    now, *earlier = (_indices_on(each.spectra, montage) for each in visits)
    clean_s, n_own = min(each.indices.clean_s for each in visits), len(baselines) - 1
    fewer = max(
        _USUAL_SHARE_OF_PAIRS * len(mirror_pairs(reference.channels)) / len(montage.pairs), 1
    )
    changes = {}
    for name in (each for each in reference.indices if _can_compare(each, visits)):
        values = [on_scale(name, each[name]) for each in earlier]
        usual = fewer * repeats.deviation(name, visit.indices.eyes, clean_s) ** 2
        own = variance(values) if n_own else 0.0
        pooled = (_PRIOR_VISITS * usual + n_own * own) / (_PRIOR_VISITS + n_own)
        others = (_FALSE_MARKS - _OF_THE_LEAD) / (len(reference.indices) - 1)
        chance = (_OF_THE_LEAD if name == SIDE_INDEX else others) / n_cues
        t = student_t(1 - chance / 2, repeats.degrees_of_freedom + n_own)
        limit = t * math.sqrt(pooled * (1 + 1 / len(values)))
        band = fmean(values) + np.array([0, -limit, limit])
        then, low, high = (np.exp(band) if name in RATIO_INDICES else band).tolist()
        changes[name] = Change(then, now[name], low, high)
    return changes
