"""From an average to what is published of it: indices against the healthy, and spectra."""

from typing import NamedTuple

from dsp.averages import Average, RollingAverage
from dsp.indices import (
    BAND_OF_ASYMMETRY,
    BANDS,
    SIDE_INDEX,
    SPECTRAL_INDICES,
    band_power,
    shared_asymmetry,
)
from dsp.montage import Montage
from dsp.profile import Profile
from dsp.screening import MIN_WINDOWS, Screened, screen, screen_rolling
from dsp.spectra import bins
from dsp.stream import JudgedSecond
from dsp.units import Array
from models.classifier import COLLECTING, POOR_SIGNAL, TOO_LITTLE
from models.reference import Hemisphere, Reference
from monitor.messages.public import IndexValues, Spectra
from monitor.words import DOUBTS
from protocol.cues import Eyes

SPECTRUM_HZ = (1.0, 30.5)


class Evaluated(NamedTuple):
    """``screened`` is None where the values are withheld."""

    values: IndexValues
    screened: Screened | None


def withheld(clean_s: int, eyes: Eyes, reason: str) -> IndexValues:
    """Return no values, and why."""
    return IndexValues(None, None, None, None, None, None, None, None, clean_s, eyes, reason)


def _slower_side(
    screened: Screened, montage: Montage, reference: Reference, eyes: Eyes
) -> Hemisphere | None:
    """Name the slower hemisphere, if nothing but the brain explains it."""
    if screened.doubts or not reference.applies_to(montage.channels):
        return None
    profile = screened.profile
    return reference.slower_side(
        shared_asymmetry(profile.slowing, montage), eyes, profile.n_windows
    )


def evaluate(
    average: Average,
    montage: Montage,
    reference: Reference,
    eyes: Eyes,
    now: JudgedSecond | None = None,
) -> Evaluated:
    """Screen an average of each second's ``values``, and work out its indices.

    A rolling average comes with the second that it has reached, ``now``.
    """
    clean_s = average.n_windows
    if clean_s < MIN_WINDOWS:
        return Evaluated(withheld(clean_s, eyes, COLLECTING if now else TOO_LITTLE), None)
    if now and isinstance(average, RollingAverage):
        screened = screen_rolling(average, now, montage, reference.screening)
    else:
        screened = screen(average.profile(), montage, reference.screening)
    if screened is None:
        return Evaluated(withheld(clean_s, eyes, POOR_SIGNAL), None)
    found, has_range = screened.profile.indices(montage), reference.applies_to(montage.channels)
    pdbsi, rbsi, dbsi, dar, dtabr = (round(found[name], 4) for name in SPECTRAL_INDICES)
    values = IndexValues(
        pdbsi=pdbsi,
        rbsi=rbsi,
        dbsi=dbsi,
        dar=dar,
        dtabr=dtabr,
        relative_power={band: round(found[band], 4) for band in BANDS},
        erd=None,
        percentiles=reference.percentiles(found, eyes, clean_s) if has_range else None,
        clean_s=clean_s,
        eyes=eyes,
        reason=None,
        slowing_asymmetry=round(found[SIDE_INDEX], 4),
        slower_side=_slower_side(screened, montage, reference, eyes),
        doubts=tuple(f"{', '.join(at)}: {DOUBTS[kind]}" for kind, at in screened.doubts.items()),
        slowing=round(found["slowing"], 4),
        band_asymmetry={band: round(found[name], 4) for name, band in BAND_OF_ASYMMETRY.items()},
    )
    return Evaluated(values, screened)


def _significant(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


def spectra_of(profile: Profile, montage: Montage) -> Spectra:
    """Return the spectra of the hemispheres and of the sites that count."""
    present, density = profile.present, profile.density[:, bins(*SPECTRUM_HZ)]
    left, right = (density[at[present[at]]].mean(axis=0) for at in (montage.left, montage.right))
    rows = {site: row for row, site in enumerate(montage.channels) if present[row]}
    powers = band_power(profile.density)
    slowing, without_eyes = (
        {site: round(float(values[row]), 4) for site, row in rows.items()}
        for values in (profile.slowing, profile.slowing_without_eyes)
    )
    return Spectra(
        _significant(left),
        _significant(right),
        {
            site: dict(zip(BANDS, _significant(powers[row]), strict=True))
            for site, row in rows.items()
        },
        {site: _significant(density[row]) for site, row in rows.items()},
        slowing,
        without_eyes,
    )
