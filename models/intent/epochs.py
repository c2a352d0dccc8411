"""From hops to epochs: band covariances under each cue, beside the baseline from before it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from dsp.filters import HopFilter, bandpass
from dsp.head import covers_hand_areas, rearmost, region_of
from dsp.hops import Hop
from dsp.montage import EPOC, EYE_CHANNELS
from dsp.quality import GOOD, SENSOR_IN_PLACE
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP, HOP_S, HOPS_PER_SECOND, Array, Mask
from models.classifier import POOR_SIGNAL
from models.intent.geometry import inverse_root, logarithm, referenced, shrunk
from models.intent.params import BANDS_HZ, EPOCH_HOPS, MUSCLE, RHYTHMS, SKIPPED_HOPS, Params
from models.intent.reasons import MUSCLE_ACTIVITY
from protocol.cues import HAND_OF_CUE, Cue

_MOTOR_STRIP = ("C3", "C4", "CP3", "CP4", "FC3", "FC4", "Cz", "CPz", "FCz")
_NEXT_BEST = ("C5", "C6", "CP5", "CP6", "C1", "C2", "FC1", "FC2", "CP1", "CP2", "P3", "P4")
_PREFERRED = (*EPOC, *_MOTOR_STRIP, *_NEXT_BEST)
# Steady muscle under a sensor looks like noise too, and the baseline allows for that.
_BEARABLE = SENSOR_IN_PLACE | {"noise"}
_LEAST_HOPS = EPOCH_HOPS // 2


def decoder_sites(available: Sequence[str]) -> tuple[str, ...]:
    """Choose the EPOC's sites and those over the hand areas, and others while there is room."""
    others = (site for site in available if site not in (*_PREFERRED, *EYE_CHANNELS))
    chosen = (*(site for site in _PREFERRED if site in available), *others)
    return chosen[: len(EPOC) + len(_MOTOR_STRIP)]  # what is to be learned grows with the square


def can_tell_the_eyes(sites: Sequence[str]) -> bool:
    """Tell whether these sites can keep visual alpha apart from the motor rhythms.

    That takes one at the back, or else filters over six around the hand areas.
    """
    if covers_hand_areas(sites) and sum(region_of(site) == "motor" for site in sites) >= 6:
        return True
    return len(sites) >= 3 and bool(rearmost(sites))


@dataclass(frozen=True, slots=True)
class Epoch:
    """Both arrays are (n_bands, n_channels, n_channels) in uV^2, against the board's reference.

    Only ``clean_fraction`` of it has been seen. The baseline stands in for the remainder, so that
    evidence starts at nothing, and an artefact costs its own hops and no more. A ``borrowed``
    baseline is an earlier visit's, because this one has not had a quiet moment yet.
    """

    covariances: Array
    baseline: Array
    clean_fraction: float
    borrowed: bool = False


class BadChannels:
    """Leaves out a sensor that has failed, so that it does not spoil every hop."""

    def __init__(self, n_channels: int, params: Params) -> None:
        self.in_use: Mask = np.ones(n_channels, bool)
        self.faulty: Mask = ~self.in_use  # in the last second
        self._params = params
        self._faulty_s, self._restless_s, self._calm_s = np.zeros((3, n_channels), int)

    def note(self, verdicts: Sequence[str]) -> None:
        """Take a second's verdicts."""
        params, troubled = self._params, np.array(verdicts) != GOOD
        self.faulty = np.array([verdict not in _BEARABLE for verdict in verdicts])
        if 2 * verdicts.count("noise") > len(verdicts):
            self.faulty = troubled
        # The whole head's trouble, such as a gap or a movement, is no sensor's fault.
        if np.mean(troubled | ~self.in_use) <= params.most_bad:
            self._faulty_s = (self._faulty_s + 1) * self.faulty
            self._restless_s = (self._restless_s + 1) * troubled
            self._calm_s = (self._calm_s + 1) * ~troubled
            failed = (self._faulty_s >= params.failed_s) | (self._restless_s >= params.restless_s)
            self.in_use = self.in_use & ~failed

    def take_back(self) -> bool:
        """Use the sensors that have recovered, and tell whether there were any."""
        recovered = ~self.in_use & (self._calm_s >= self._params.calm_s)
        self.in_use = self.in_use | recovered
        return bool(recovered.any())


class Baseline:
    """A running mean of covariances while no hand is cued (after Zanini et al. 2018).

    A mean of all signal would follow a patient who has stopped trying, until rest earned triggers.
    So would one that lagged behind a sudden change of state, and therefore it then starts anew.
    """

    def __init__(self, params: Params) -> None:
        self._params = params
        self._mean: Array = np.zeros(1)
        self._n_hops = 0.0
        self._distances: deque[float] = deque(maxlen=20)

    @property
    def covariances(self) -> Array | None:
        """None until half an epoch has been seen. It is replaced, never changed in place."""
        return self._mean if self._n_hops >= _LEAST_HOPS else None

    def add(self, hops: list[Array], in_use: Mask) -> None:
        """Take the clean hops of a quiet stretch."""
        if not hops:
            return
        mean = np.mean(hops, axis=0)
        kept = self._n_hops * math.exp(-len(hops) * HOP_S / self._params.baseline_s)
        if kept and self._has_jumped(mean, 1 / len(hops) + 1 / kept, in_use):
            kept = min(kept, max(_LEAST_HOPS - len(hops), 0))
        self._n_hops = kept + len(hops)
        self._mean = (kept * self._mean + len(hops) * mean) / self._n_hops

    def _has_jumped(self, mean: Array, variance: float, in_use: Mask) -> bool:
        """Go by the Riemannian distance. ``variance`` is one over the hops behind each, added."""
        both = referenced(np.array([self._mean, mean])[:, RHYTHMS], np.flatnonzero(in_use).tolist())
        before, now = shrunk(both, self._params.shrinkage)
        whitener = inverse_root(before)
        # Shrinkage keeps a short stretch nearer than its variance alone would.
        distance = float((logarithm(whitener @ now @ whitener) ** 2).sum()) / variance**0.75
        self._distances.append(distance)
        return bool(distance > self._params.jump * median(self._distances) + 1e-9)


class EpochStream:
    """Follows a feature stream. Call ``begin`` at each change of cue, and ``push`` for each hop.

    After a hop, ``fault`` says why it was dropped, if it was.
    """

    def __init__(self, stream: FeatureStream, earlier: Array | None, params: Params) -> None:
        n_channels = len(stream.montage)
        self.bad_channels = BadChannels(n_channels, params)
        self.fault: str | None = None
        self._stream, self._earlier, self._params = stream, earlier, params
        self._filters = [HopFilter(bandpass(*band, (4, 4)), n_channels) for band in BANDS_HZ]
        self._muscle: deque[float] = deque(maxlen=60 * HOPS_PER_SECOND)
        self._baseline = Baseline(params)
        self._window: deque[Array | None] = deque(maxlen=EPOCH_HOPS)
        self._quiet: list[Array] = []
        self._n_hops = 0
        self._is_idle = self._is_trial = False

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Start on a cue, on the time between two, or on a pause."""
        self._close_stretch()
        self._window.clear()
        self._n_hops = 0
        name = cue.name if cue else None
        self._is_idle = playing and name not in (*HAND_OF_CUE, "eyes_closed", "break")
        self._is_trial = cue is not None and cue.phase is not None
        if self._is_idle and self.bad_channels.take_back():
            self._baseline = Baseline(self._params)

    def push(self, hop: Hop, second: JudgedSecond | None, *, counts: bool) -> Epoch | None:
        """Return the cue so far, once there is a baseline. A hop may be said not to count."""
        covariances = self._covariances(hop, second)
        self._n_hops += 1
        if self._n_hops > SKIPPED_HOPS:
            self._window.append(covariances if counts else None)
            if self._is_idle and counts and covariances is not None:
                self._quiet.append(covariances)
        # A rest trial joins the baseline only afterwards, to be measured just as a hand trial is.
        if len(self._quiet) >= EPOCH_HOPS and not self._is_trial:
            self._close_stretch()
        borrowed = self._baseline.covariances is None
        if (baseline := self._earlier if borrowed else self._baseline.covariances) is None:
            return None
        seen = [each for each in self._window if each is not None]
        total = (EPOCH_HOPS - len(seen)) * baseline
        for each in seen:
            total += each
        return Epoch(total / EPOCH_HOPS, baseline, len(seen) / EPOCH_HOPS, borrowed)

    def disown(self) -> None:
        """Keep the cue so far out of the baseline: the patient has not been resting."""
        self._quiet = []

    def _close_stretch(self) -> None:
        self._baseline.add(self._quiet, self.bad_channels.in_use)
        self._quiet = []

    def _covariances(self, hop: Hop, second: JudgedSecond | None) -> Array | None:
        """Channels that are not in use hold zeros."""
        if hop.gap_s > 0:
            for band in self._filters:
                band.restart()
        if second is not None:
            self.bad_channels.note(second.verdicts)
        in_use, newest = self.bad_channels.in_use, self._stream.window()[:, -HOP:]
        bands = np.array([band.process(newest) for band in self._filters]) * in_use[:, None]
        if ((self.bad_channels.faulty | ~self._stream.whole_rows()) & in_use).any():
            self.fault = POOR_SIGNAL
            return None
        muscle = bands[MUSCLE, in_use]
        muscle -= muscle.sum(axis=0) / len(muscle)
        self._muscle.append(float(np.vdot(muscle, muscle)) / len(muscle))
        # The lower quartile of the last minute holds even if every cue brings a clench.
        usual = sorted(self._muscle)[len(self._muscle) // 4]
        self.fault = MUSCLE_ACTIVITY if self._muscle[-1] > self._params.clench * usual else None
        return None if self.fault else bands @ bands.mT / HOP
