"""A seeded EPOC signal that follows the cues.

Levels follow the median spectra of real resting controls. It is for trying the monitor and for
tests: its lesion and its mu response are plausible, not measured in patients.
"""

import numpy as np

from acquisition.synthetic.behaviour import Behaviour, ClearBehaviour
from acquisition.synthetic.habits import habits_of
from acquisition.synthetic.lifelike import LifelikeBehaviour
from acquisition.synthetic.noise import Noise, peak
from acquisition.synthetic.scalp import MOTOR, SITES, VISUAL, spread
from acquisition.synthetic.traits import LESION_DEPTH, Traits
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import HOP, SFREQ

_STEP_UV = 0.128205
_LEAN = np.array([-0.14, -0.12, -0.1, -0.08, -0.06, 0.02, 0.05])


def _behaviour(traits: Traits, rng: np.random.Generator) -> Behaviour:
    if traits.imagery == "clear":
        return ClearBehaviour(rng)
    for_habits, for_moments = rng.spawn(2)
    return LifelikeBehaviour(habits_of(traits, for_habits), for_moments)


class SyntheticPatient:
    """Background, alpha, mu, artefacts and an optional lesion, seen against P3 on a DC level."""

    def __init__(self, traits: Traits) -> None:
        rng = self._rng = np.random.default_rng(traits.seed)
        n_sites = len(SITES)
        alpha_hz, slope = rng.normal(10.0, 0.35), rng.normal(1.9, 0.04)
        vigour = rng.lognormal(0, 0.15)
        self._background = Noise(
            rng, n_sites, lambda f: 80 / (0.5 + f**slope) + peak(7, 5, 0.45)(f) + 0.15
        )
        self._alpha = Noise(rng, len(VISUAL), peak(alpha_hz, 0.9, 16 * vigour))
        self._mu = Noise(rng, 2, lambda f: peak(alpha_hz + 1, 1.3, 9)(f) + peak(20, 3.5, 1.8)(f))
        self._slow = Noise(rng, n_sites, lambda f: 90 / (1 + (f / 4) ** 6))
        self._sensor = Noise(rng, n_sites, lambda f: 3 / f**1.5 + 0.05)

        mixing = spread(SITES, 0.3)
        self._mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        self._alpha_map = spread(VISUAL, 0.45) + 0.35 * np.sign(-SITES[:, 1:]) * (SITES[:, 1:] > 0)
        self._mu_map = spread(MOTOR, 0.25)
        depth = LESION_DEPTH[traits.severity]
        side = -1 if traits.lesion == "left" else 1
        centre = np.array([[0.65 * side, 0.05]]) + rng.normal(0, 0.08, 2)
        self._damage = depth * spread(centre, 0.9) * (SITES[:, :1] * side > 0)
        # No real head is symmetric. The EPOC lists its sites in mirror order, left side first.
        lean = rng.permutation(_LEAN)
        self._sensitivity = np.exp([*-lean, *lean[::-1], 0])[:, None]
        self._level = rng.normal(4200, 120, (len(EPOC), 1))

        self._behaviour = _behaviour(traits, rng)
        self._n_samples = 0

    def next_hop(self, cue: str | None) -> Samples:
        """Return the next quarter second."""
        gains = self._behaviour.gains(cue)
        rhythms = self._alpha_map @ (self._alpha.next_hop() * gains.alpha)
        rhythms += self._mu_map @ (self._mu.next_hop() * gains.mu)
        brain = (self._mixing @ self._background.next_hop() + rhythms) * gains.overall
        scalp = brain * (1 - 0.35 * self._damage)
        scalp += self._damage * self._slow.next_hop() + self._behaviour.artefacts(cue)
        scalp = scalp * self._sensitivity + self._sensor.next_hop()
        microvolts = scalp[:-1] - scalp[-1] + self._level
        samples = Samples.of(np.round(np.round(microvolts / _STEP_UV) * _STEP_UV, 3))
        count = self._n_samples + np.arange(HOP)
        samples.timestamp[:], samples.counter[:], samples.contact[:] = (
            count / SFREQ,
            count % SFREQ,
            4,
        )
        self._n_samples += HOP
        return samples
