"""Quality and indices each second, and their totals for each cue."""

from collections import Counter, defaultdict

import numpy as np
from msgspec import UNSET, UnsetType
from msgspec.structs import asdict, replace

from dsp.averages import Average, RollingAverage
from dsp.indices import BANDS, MU, band_power, compute_indices, erd_percent
from dsp.montage import Montage
from dsp.quality import GOOD
from dsp.spectra import bins
from dsp.stream import JudgedSecond
from dsp.units import Array
from dsp.wavelets import LEAF_BANDS, band_energy
from models import reference
from models.classifier import COLLECTING, POOR_SIGNAL, TOO_LITTLE
from monitor.messages.public import (
    CueIndices,
    IndexValues,
    Indices,
    Message,
    Quality,
    QualityTotals,
    Spectra,
)
from protocol.cues import BASELINE_CUES, HAND_OF_CUE, Eyes, eye_state

MIN_CLEAN_S = 4
SPECTRUM_HZ = (1.0, 30.5)
_ALL = "all"
_MAX_CUES = 200


def _rounded(values: dict[str, float], digits: int = 4) -> dict[str, float]:
    return {name: round(value, digits) for name, value in values.items()}


def _significant(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


def _withheld(clean_s: int, eyes: Eyes, reason: str) -> IndexValues:
    return IndexValues(None, None, None, None, None, None, None, None, clean_s, eyes, reason)


class Measures:
    """Rolling values cover the last 60 clean windows since the eyes last opened or closed."""

    def __init__(self, montage: Montage) -> None:
        self._montage = montage
        self._has_reference = reference.applies_to(montage.channels)
        self._motor = [] if montage.motor_pair is None else montage.rows_of_pair(montage.motor_pair)
        self._rolling, self._baseline, self._task = (RollingAverage() for _ in range(3))
        self._eyes: Eyes = "any"
        self._cue = _ALL
        self._totals: dict[str, Average] = defaultdict(Average, {_ALL: Average()})
        self._hands = {hand: Average() for hand in ("left", "right")}
        self._whole_baseline = Average()
        self._faults: Counter[tuple[str, str]] = Counter()
        self._n_seconds = 0

    def update(self, second: JudgedSecond) -> list[Message]:
        """Return this second's ``quality`` and ``indices``."""
        self._accumulate(second)
        verdicts = dict(zip(self._montage.channels, second.verdicts, strict=True))
        self._faults.update(item for item in verdicts.items() if item[1] != GOOD)
        if second.usable:
            values = self._indices(self._rolling, self._eyes, COLLECTING)
            if values.reason is None:
                values = replace(values, erd=self._erd(self._task, self._baseline))
        else:
            reason = COLLECTING if second.verdicts[0] == "settling" else POOR_SIGNAL
            values = _withheld(0, self._eyes, reason)
        wavelets = self._wavelet_power(second) if second.clean else None
        return [
            Quality(second.usable, second.clean, verdicts),
            Indices(**asdict(values), wavelet_power=wavelets),
        ]

    def _accumulate(self, second: JudgedSecond) -> None:
        self._n_seconds += 1
        cue, eyes = second.cue or _ALL, eye_state(second.cue)
        straddles = eyes != self._eyes
        if straddles:
            self._rolling.clear()
        if cue != self._cue:
            self._task.clear()
        self._eyes, self._cue = eyes, cue
        power = second.power if second.clean else None
        self._rolling.advance(second, None if straddles else power)
        steady = power if second.steady else None
        self._baseline.advance(second, steady if cue in BASELINE_CUES else None)
        self._task.advance(second, steady if cue in HAND_OF_CUE else None)
        averages = [self._totals[_ALL]]
        if cue != _ALL and (cue in self._totals or len(self._totals) < _MAX_CUES):
            averages.append(self._totals[cue])
        if cue in HAND_OF_CUE:
            averages.append(self._hands[HAND_OF_CUE[cue]])
        if cue in BASELINE_CUES:
            averages.append(self._whole_baseline)
        if power is not None:
            for average in averages if second.steady else averages[:1]:
                average.add(power, second.good)

    def _indices(self, average: Average, eyes: Eyes, if_short: str) -> IndexValues:
        clean_s = average.n_windows
        if clean_s < MIN_CLEAN_S:
            return _withheld(clean_s, eyes, if_short)
        if (indices := compute_indices(average.mean(), self._montage)) is None:
            return _withheld(clean_s, eyes, POOR_SIGNAL)
        percentiles = None
        if self._has_reference:
            percentiles = {
                name: round(reference.percentile(name, value, eyes, clean_s), 1)
                for name, value in indices.flat().items()
            }
        return IndexValues(
            pdbsi=round(indices.pdbsi, 4),
            rbsi=round(indices.rbsi, 4),
            dbsi=round(indices.dbsi, 4),
            dar=round(indices.dar, 4),
            dtabr=round(indices.dtabr, 4),
            relative_power=_rounded(indices.relative_power),
            erd=None,
            percentiles=percentiles,
            clean_s=clean_s,
            eyes=eyes,
            reason=None,
        )

    def _erd(self, task: Average, baseline: Average) -> dict[str, float] | None:
        if not self._motor or not task.n_windows or baseline.n_windows < MIN_CLEAN_S:
            return None
        during, before = (each.mean()[self._motor, MU].sum(axis=1) for each in (task, baseline))
        change = erd_percent(during, before)
        sites = [self._montage.channels[row] for row in self._motor]
        return (
            _rounded(dict(zip(sites, change.tolist(), strict=True)), 1)
            if np.isfinite(change).all()
            else None
        )

    def _wavelet_power(self, second: JudgedSecond) -> dict[str, float]:
        energy = band_energy(second.good @ second.leaf_energy)
        return _rounded(dict(zip(LEAF_BANDS, (energy / energy.sum()).tolist(), strict=True)))

    def indices_by_cue(self) -> dict[str, CueIndices]:
        """Return the indices of each cue, and of the whole run under ``all``."""
        by_cue = {}
        for cue, average in self._totals.items():
            values = self._indices(average, eye_state(cue), TOO_LITTLE)
            left_out: list[str] | UnsetType = UNSET
            if values.reason is None:
                lost = np.flatnonzero(np.isnan(average.mean()[:, 0]))
                left_out = [self._montage.channels[row] for row in lost]
                if cue in HAND_OF_CUE:
                    values = replace(values, erd=self._erd(average, self._whole_baseline))
            by_cue[cue] = CueIndices(**asdict(values), left_out=left_out)
        return by_cue

    def quality_totals(self) -> QualityTotals:
        """Return how much of the run was clean, and what was wrong with each site."""
        faults: dict[str, dict[str, int]] = defaultdict(dict)
        for (site, verdict), count in self._faults.items():
            faults[site][verdict] = count
        return QualityTotals(self._n_seconds, self._totals[_ALL].n_windows, dict(faults))

    def erd_by_hand(self) -> dict[str, dict[str, float] | None]:
        """Return the change of mu power, in percent, under all cues of each hand."""
        return {
            hand: self._erd(average, self._whole_baseline)
            if average.n_windows >= MIN_CLEAN_S
            else None
            for hand, average in self._hands.items()
        }

    def spectra(self, indices: dict[str, CueIndices]) -> dict[str, Spectra]:
        """Return the spectra of the whole run and of each eye state, where those have indices."""
        return {
            cue: self._spectra(self._totals[cue].mean())
            for cue in (_ALL, "eyes_open", "eyes_closed")
            if cue in indices and indices[cue].pdbsi
        }

    def _spectra(self, density: Array) -> Spectra:
        montage, present = self._montage, ~np.isnan(density[:, 0])
        left, right = (
            _significant(density[rows[present[rows]], bins(*SPECTRUM_HZ)].mean(axis=0))
            for rows in (montage.left, montage.right)
        )
        powers = zip(montage.channels, band_power(density), present, strict=True)
        by_site = {
            site: dict(zip(BANDS, _significant(bands), strict=True))
            for site, bands, known in powers
            if known
        }
        return Spectra(left, right, by_site)
