"""A patient who answers the cues as unevenly as real people do."""

import numpy as np

from acquisition.synthetic.artefacts import Blinks, Gaze, Jaw
from acquisition.synthetic.behaviour import Gains
from acquisition.synthetic.habits import Habits
from acquisition.synthetic.noise import Glide, Wander
from acquisition.synthetic.scalp import MOTOR, SITES, VISUAL
from dsp.units import HOP_S, Array
from protocol.cues import HAND_OF_CUE

_MORE_ALPHA_WITH_CLOSED_EYES = 1.0
_DEEPEST_DROP = 0.8
_EFFORT_SPREAD, _DELAY_SPREAD = 0.45, 0.5
_WAXING_S, _DRIFT_S = 2.5, 60.0
_ALPHA_WAXING, _MU_WAXING, _RHYTHM_DRIFT = 0.22, 0.07, 0.06
_ELECTRODE_DRIFT_UV = 25.0


def _side(cue: str | None) -> int:
    """Return -1 for a cue of the left hand, 1 for the right, and 0 for any other."""
    return {"left": -1, "right": 1}.get(HAND_OF_CUE.get(cue or "", ""), 0)


class _Attempts:
    """The mu gains, left and right: each attempt has its own delay and depth, or is left out."""

    def __init__(self, habits: Habits, rng: np.random.Generator) -> None:
        self._habits, self._rng = habits, rng
        self._cue: str | None = None
        self._wait_s = self._drop = 0.0

    def next_hop(self, cue: str | None) -> Array:
        habits, rng = self._habits, self._rng
        if cue != self._cue:
            self._cue, self._wait_s = cue, habits.delay_s * rng.lognormal(0, _DELAY_SPREAD)
            drop = min(habits.mu_drop * rng.lognormal(0, _EFFORT_SPREAD), _DEEPEST_DROP)
            self._drop = 0.0 if rng.random() < habits.lapse_share else drop
        self._wait_s -= HOP_S
        if self._wait_s > 0 or not _side(cue):
            return np.ones(len(MOTOR))
        opposite = MOTOR[:, 0] * _side(cue) < 0
        return 1 - self._drop * np.where(opposite, 1, habits.same_side_share)


class LifelikeBehaviour:
    """Rhythms that wax, wane and drift, with blinks, glances and jaw tension at any time."""

    def __init__(self, habits: Habits, rng: np.random.Generator) -> None:
        self._habits = habits
        # Apart, so that nothing which follows the cues can shift the others' random numbers.
        attempts, rhythms, blinks, gaze, jaw, electrodes = rng.spawn(6)
        self._attempts = _Attempts(habits, attempts)
        # Each has one row for alpha, one for mu, and one for the whole brain.
        self._waxing = Wander(rhythms, 3, 1.0, _WAXING_S)
        self._drift = Wander(rhythms, 3, 1.0, _DRIFT_S)
        self._alpha = Glide(np.full(len(VISUAL), habits.alpha), 0.3)
        self._mu = Glide(np.ones(len(MOTOR)), 0.3)
        self._overall = Glide(np.array([habits.size]), 0.3)
        self._blinks, self._gaze = Blinks(blinks), Gaze(gaze)
        self._jaw = Jaw(jaw, habits.jaw_spells_per_min / 60, habits.jaw_strength * habits.size)
        self._electrodes = Wander(electrodes, len(SITES), _ELECTRODE_DRIFT_UV, _DRIFT_S)
        self._offsets = Glide(self._electrodes.next_hop(), 2.0)

    def gains(self, cue: str | None) -> Gains:
        """Move the rhythms towards what the cue and the moment make of them."""
        habits = self._habits
        alpha, mu, overall = np.exp(
            self._waxing.next_hop() * [_ALPHA_WAXING, _MU_WAXING, 0.8 * habits.unsteadiness]
            + self._drift.next_hop() * [_RHYTHM_DRIFT, _RHYTHM_DRIFT, habits.unsteadiness]
        )
        return Gains(
            self._alpha.towards(alpha * self._alpha_under(cue)),
            self._mu.towards(mu * self._attempts.next_hop(cue)),
            self._overall.towards(np.array([overall * habits.size])),
        )

    def _alpha_under(self, cue: str | None) -> Array:
        habits, side = self._habits, _side(cue)
        if not side:
            more = _MORE_ALPHA_WITH_CLOSED_EYES if cue == "eyes_closed" else 0
            return np.full(len(VISUAL), habits.alpha + more)
        # The midline source stays: in real people the change hardly reaches the front.
        hemisphere = np.sign(VISUAL[:, 0])
        in_task = habits.alpha_in_task ** np.abs(hemisphere)
        return np.asarray(habits.alpha * in_task * habits.alpha_lean ** (-side * hemisphere))

    def artefacts(self, cue: str | None) -> Array:
        """Add up the eyes, the jaw and the electrodes' drift."""
        habits, side = self._habits, _side(cue)
        per_min = habits.blinks_per_min_in_task if side else habits.blinks_per_min
        return (
            habits.blink_size * self._blinks.next_hop(0 if cue == "eyes_closed" else per_min / 60)
            + self._gaze.next_hop(side * habits.glance_uv)
            + self._jaw.next_hop()
            + self._offsets.towards(self._electrodes.next_hop())
        )
