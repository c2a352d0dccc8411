"""Gathering the signal under each cue, beside the baseline from before it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.units import HOPS_PER_SECOND, Array
from models.intent.baseline import Baseline
from models.intent.scatter import Scatter
from models.intent.sensors import Sensors
from protocol.cues import HAND_OF_CUE, Cue

# The first half second of a cue holds the eyes' and the brain's response to the screen.
SKIPPED_HOPS = 2
# So that a 4 s cue is all seen by its last hop that can trigger.
WINDOW_HOPS = 13
_STRETCH_HOPS = 4 * HOPS_PER_SECOND
_LEAST_STRETCH_HOPS = 2


@dataclass(frozen=True, slots=True)
class Observation:
    """Both arrays are (n_bands, n_channels, n_channels) in uV^2.

    Only a ``share`` of the window has been seen clean. The baseline stands in for the remainder, so
    that evidence starts at nothing, and an artefact costs its own hops and no more. A ``borrowed``
    baseline is an earlier visit's, because this one has not had a quiet moment yet.
    """

    covariances: Array
    baseline: Array
    share: float
    borrowed: bool = False


class Observer:
    """Call ``begin`` at each change of cue, and ``push`` for each hop."""

    def __init__(self, sensors: Sensors, earlier_baseline: Array | None) -> None:
        self._sensors, self._baseline, self._earlier = sensors, Baseline(), earlier_baseline
        self._window: deque[tuple[float, Array | float]] = deque(maxlen=WINDOW_HOPS)
        self._stretch: list[tuple[float, Array | float]] = []
        self._n_hops = 0
        self._is_idle = self._is_trial = False

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Start on a cue, on the time between two, or on a pause."""
        self._close_stretch()
        self._window.clear()
        self._n_hops = 0
        name = cue.name if cue else None
        self._is_idle = playing and name not in HAND_OF_CUE and name != "eyes_closed"
        self._is_trial = cue is not None and cue.phase is not None
        if self._is_idle and self._sensors.take_back():
            self._baseline = Baseline()

    def push(self, scatter: Scatter, *, counts: bool) -> Observation | None:
        """Return the cue so far, once there is a baseline. A hop may be said not to count."""
        self._n_hops += 1
        if self._n_hops > SKIPPED_HOPS:
            self._window.append(self._weighted(scatter) if counts else (0.0, 0.0))
            if self._is_idle:
                self._stretch.append(self._window[-1])
        # A rest trial joins the baseline only afterwards, to be measured just as a hand trial is.
        if len(self._stretch) >= _STRETCH_HOPS and not self._is_trial:
            self._close_stretch()
        borrowed = self._baseline.covariances is None
        if (baseline := self._earlier if borrowed else self._baseline.covariances) is None:
            return None
        share = sum(weight for weight, _ in self._window) / WINDOW_HOPS
        seen = sum(covariances for _, covariances in self._window) / WINDOW_HOPS
        return Observation(seen + (1 - share) * baseline, baseline, share, borrowed)

    def _weighted(self, scatter: Scatter) -> tuple[float, Array | float]:
        if scatter.fault:
            return 0.0, 0.0
        baseline = self._baseline.covariances
        if baseline is None:
            return scatter.weight, scatter.weight * scatter.covariances
        in_use = self._sensors.in_use
        sound = baseline if scatter.blink is None else baseline * np.outer(in_use, in_use)
        weight, covariances = scatter.without_blink(sound)
        return weight, weight * covariances

    def _close_stretch(self) -> None:
        n_hops = sum(weight for weight, _ in self._stretch)
        if n_hops >= _LEAST_STRETCH_HOPS:
            mean = np.asarray(sum(covariances for _, covariances in self._stretch) / n_hops)
            self._baseline.add(mean, n_hops, np.flatnonzero(self._sensors.in_use))
        self._stretch.clear()
