"""Quality and indices each second, and their totals for each cue."""

from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np
from msgspec import UNSET, UnsetType
from msgspec.structs import asdict, replace

from dsp.averages import Average, RollingAverage
from dsp.indices import MU, erd_percent
from dsp.montage import Montage
from dsp.quality import GOOD
from dsp.screening import MIN_WINDOWS
from dsp.stream import JudgedSecond
from dsp.wavelets import LEAF_BANDS
from models.classifier import why_unusable
from models.reference import MIN_SIDE_S, Reference
from monitor.messages.public import CueIndices, Indices, Quality, QualityTotals, Spectra
from monitor.pipeline.index_values import Evaluated, evaluate, spectra_of, withheld
from monitor.pipeline.suspects import SuspectWatch
from protocol.cues import AT_REST, BASELINE_CUES, HAND_OF_CUE, RESTING_CUES, Eyes, eye_state

_ALL = "all"
_MAX_CUES = 200


def _rounded(values: dict[str, float], digits: int = 4) -> dict[str, float]:
    return {name: round(value, digits) for name, value in values.items()}


class Measures:
    """Rolling values cover the last 60 clean windows since the eyes last opened or closed."""

    def __init__(self, montage: Montage, reference: Reference) -> None:
        self._montage, self._reference = montage, reference
        self._suspects = SuspectWatch(montage, reference.screening)
        self._motor = [] if montage.motor_pair is None else montage.rows_of_pair(montage.motor_pair)
        self._rolling, self._baseline, self._task = (RollingAverage() for _ in range(3))
        self.one_sided = False  # it holds while the indices begin again with the eyes
        self._eyes: Eyes = "any"
        self._cue = _ALL
        self._totals: dict[str, Average] = defaultdict(Average, {_ALL: Average()})
        self._hands = {hand: Average() for hand in ("left", "right")}
        self._whole_baseline, self._at_rest = Average(), Average()
        self._faults: Counter[tuple[str, str]] = Counter()
        self._n_seconds = 0

    def update(
        self, second: JudgedSecond, *, idle: bool = False, sound: Collection[str] = ()
    ) -> tuple[Quality, Indices]:
        """Return this second's ``quality`` and ``indices``. ``idle`` counts as a baseline cue.

        ``sound`` sites are known to be good. Among many dry ones they would be blamed too.
        """
        self._accumulate(second, is_baseline=idle or second.cue in BASELINE_CUES)
        verdicts = dict(zip(self._montage.channels, second.verdicts, strict=True))
        verdicts |= {site: GOOD for site in sound if site in verdicts}
        self._faults.update(item for item in verdicts.items() if item[1] != GOOD)
        minute = None
        if second.usable:
            values, minute = evaluate(
                self._rolling, self._montage, self._reference, self._eyes, second
            )
            if values.clean_s >= MIN_SIDE_S:
                self.one_sided = values.slower_side is not None
            if values.reason is None:
                values = replace(values, erd=self._erd(self._task, self._baseline))
        else:
            values = withheld(0, self._eyes, why_unusable(second))
        wavelets = self._wavelet_power(second) if second.clean else None
        return (
            Quality(
                second.usable,
                second.clean,
                verdicts,
                self._suspects.update(second, minute),
            ),
            Indices(**asdict(values), wavelet_power=wavelets),
        )

    def _accumulate(self, second: JudgedSecond, *, is_baseline: bool) -> None:
        self._n_seconds += 1
        cue, eyes = second.cue or _ALL, eye_state(second.cue)
        if cue == "rest":  # without it, eyes_open says the same
            self._totals[AT_REST] = self._at_rest
        straddles = eyes != self._eyes
        if straddles:
            self._rolling.clear()
        if cue != self._cue:
            self._task.clear()
        self._eyes, self._cue = eyes, cue
        values = second.values if second.clean else None
        self._rolling.advance(second, None if straddles else values)
        steady = second.power if second.clean and second.steady else None
        self._baseline.advance(second, steady if is_baseline else None)
        self._task.advance(second, steady if cue in HAND_OF_CUE else None)
        averages = [self._totals[_ALL]]
        if cue != _ALL and (cue in self._totals or len(self._totals) < _MAX_CUES):
            averages.append(self._totals[cue])
        if cue in RESTING_CUES:
            averages.append(self._at_rest)
        if cue in HAND_OF_CUE:
            averages.append(self._hands[HAND_OF_CUE[cue]])
        if is_baseline:
            averages.append(self._whole_baseline)
        if values is not None:
            for average in averages if second.steady else averages[:1]:
                average.add(values, second.good)

    def _total(self, cue: str) -> Evaluated:
        return evaluate(self._totals[cue], self._montage, self._reference, eye_state(cue))

    def _erd(self, task: Average, baseline: Average) -> dict[str, float] | None:
        if not self._motor or not task.n_windows or baseline.n_windows < MIN_WINDOWS:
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
        energy = second.band_energy()
        total = sum(energy)
        return _rounded({band: own / total for band, own in zip(LEAF_BANDS, energy, strict=True)})

    def indices_by_cue(self) -> dict[str, CueIndices]:
        """Return the indices of each cue, and of the whole run under ``all``."""
        by_cue = {}
        for cue, average in self._totals.items():
            values, screened = self._total(cue)
            left_out: list[str] | UnsetType = UNSET
            if screened is not None:
                lost = np.flatnonzero(~screened.profile.present)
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
        return QualityTotals(
            self._n_seconds, self._totals[_ALL].n_windows, dict(faults), self._suspects.totals()
        )

    def erd_by_hand(self) -> dict[str, dict[str, float] | None]:
        """Return the change of mu power, in percent, under all cues of each hand."""
        return {
            hand: self._erd(average, self._whole_baseline)
            if average.n_windows >= MIN_WINDOWS
            else None
            for hand, average in self._hands.items()
        }

    def spectra(self) -> dict[str, Spectra]:
        """Return the spectra of the whole run and of each eye state, where those have indices."""
        return {
            cue: spectra_of(screened.profile, self._montage)
            for cue in (_ALL, "eyes_open", "eyes_closed", AT_REST)
            if cue in self._totals and (screened := self._total(cue).screened)
        }
