"""A stored summary against today's limits, and with the indices that its spectra give."""

import numpy as np
from msgspec.structs import replace

from dsp.indices import BAND_OF_ASYMMETRY, BANDS, TRACKED_INDICES, band_asymmetry, shared_asymmetry
from dsp.montage import MIN_PAIRS, Montage, mirror_pairs
from models.reference import Reference
from monitor.messages.public import CueIndices, Spectra, Summary


def _with_band_asymmetry(indices: CueIndices, spectra: Spectra) -> CueIndices:
    sites = [s for s, own in spectra.band_power.items() if all(own.get(b, 0) > 0 for b in BANDS)]
    if indices.band_asymmetry is not None or len(mirror_pairs(sites)) < MIN_PAIRS:
        return indices
    powers = np.array([[spectra.band_power[site][band] for band in BANDS] for site in sites])
    found = band_asymmetry(powers, Montage(sites))
    by_band = {band: round(found[name], 4) for name, band in BAND_OF_ASYMMETRY.items()}
    return replace(indices, band_asymmetry=by_band)


def _placed(indices: CueIndices, spectra: Spectra, reference: Reference | None) -> CueIndices:
    if reference is None:
        return replace(indices, percentiles=None, slower_side=None)
    values = {name: own for name in TRACKED_INDICES if (own := indices.value(name)) is not None}
    eyes, clean_s, side = indices.eyes, indices.clean_s, None
    if not indices.doubts and len(mirror_pairs(sites := list(spectra.slowing))) >= MIN_PAIRS:
        asymmetry = shared_asymmetry(np.array([*spectra.slowing.values()]), Montage(sites))
        side = reference.slower_side(asymmetry, eyes, clean_s)
    percentiles = reference.percentiles(values | (indices.relative_power or {}), eyes, clean_s)
    return replace(indices, percentiles=percentiles, slower_side=side)


def with_band_asymmetry(summary: Summary) -> Summary:
    """Work it out from each site's stored bands, in the cues that have spectra."""
    found = {
        cue: _with_band_asymmetry(own, summary.spectra[cue]) if cue in summary.spectra else own
        for cue, own in summary.indices.items()
    }
    return replace(summary, indices=found)


def placed(summary: Summary, reference: Reference | None) -> Summary:
    """Give those cues the percentiles and the side by this reference; None has no range."""
    found = {
        cue: _placed(own, summary.spectra[cue], reference) if cue in summary.spectra else own
        for cue, own in summary.indices.items()
    }
    return replace(summary, indices=found)
