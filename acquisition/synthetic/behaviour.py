"""What a synthetic patient does under a cue, and the one who does it without fail."""

from typing import NamedTuple, Protocol

import numpy as np

from acquisition.synthetic.artefacts import Blinks
from acquisition.synthetic.noise import Glide
from dsp.units import Array
from protocol.cues import HAND_OF_CUE, TRIAL_CLASSES


class Gains(NamedTuple):
    """Amplitudes over a hop: of the visual sources, the left and right mu, and the whole brain."""

    alpha: Array
    mu: Array
    overall: Array


class Behaviour(Protocol):
    """Each method is called once for each hop."""

    def gains(self, cue: str | None) -> Gains:
        """Return how strong the rhythms are."""

    def artefacts(self, cue: str | None) -> Array:
        """Return all that does not come from the brain, (n_sites, HOP) in uV."""


class ClearBehaviour:
    """Mu drops deeply and at once in every trial, and the eyes hardly blink."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._gains = Glide(np.array([0.3, 1.0, 1.0]), 0.2)
        self._blinks = Blinks(rng)

    def gains(self, cue: str | None) -> Gains:
        """Move the rhythms towards what the cue asks."""
        hand = HAND_OF_CUE.get(cue or "")
        alpha = 1.0 if cue == "eyes_closed" else 0.3
        # Each hand is served by the opposite hemisphere.
        mu = (0.35 if hand == "right" else 1.0, 0.35 if hand == "left" else 1.0)
        gains = self._gains.towards(np.array([alpha, *mu]))
        return Gains(gains[:1], gains[1:], np.ones(1))

    def artefacts(self, cue: str | None) -> Array:
        """Blink, mostly between the trials."""
        per_second = 0.0 if cue == "eyes_closed" else 0.02 if cue in TRIAL_CLASSES else 0.12
        return self._blinks.next_hop(per_second)
