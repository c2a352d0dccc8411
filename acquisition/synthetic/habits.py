"""How one lifelike patient differs from the next.

The ranges were set so that the signal spans what five healthy people of PhysioNet's motor imagery
data show at the EPOC's sites; docs/headsets.md compares the two.
"""

from dataclasses import dataclass, replace

import numpy as np

from acquisition.synthetic.traits import Traits


@dataclass(frozen=True)
class Habits:
    """Gains, drops and spreads are of amplitude, and spreads are of its logarithm."""

    size: float  # of the whole brain's signal
    unsteadiness: float  # the spread of that size over time
    mu_drop: float  # opposite the hand, in a usual trial
    same_side_share: float  # of that drop, on the hand's own side
    delay_s: float
    lapse_share: float  # of trials without an attempt
    alpha: float  # with open eyes and no task
    alpha_in_task: float  # the factor on it under a hand cue
    alpha_lean: float  # a further factor opposite the cued side, and its inverse on that side
    glance_uv: float  # towards the cued side
    blinks_per_min: float
    blinks_per_min_in_task: float
    blink_size: float
    jaw_spells_per_min: float
    jaw_strength: float


def _realistic(rng: np.random.Generator) -> Habits:
    blinks_per_min = rng.uniform(8, 38)
    return Habits(
        size=rng.lognormal(0.1, 0.3),
        unsteadiness=rng.uniform(0.03, 0.17),
        mu_drop=0.35 * rng.beta(1.3, 1.7),
        same_side_share=rng.uniform(0.2, 0.9),
        delay_s=rng.uniform(0.3, 0.7),
        lapse_share=rng.uniform(0.05, 0.25),
        alpha=rng.uniform(0.55, 1.0),
        alpha_in_task=rng.uniform(1.3, 1.7) ** rng.choice([-1, 1], p=[0.3, 0.7]),
        alpha_lean=1.0,
        glance_uv=0.0,
        blinks_per_min=blinks_per_min,
        blinks_per_min_in_task=blinks_per_min * rng.uniform(0.3, 1.0),
        blink_size=1 + 2.5 * rng.random() ** 3,
        jaw_spells_per_min=rng.uniform(0.5, 4),
        jaw_strength=rng.uniform(1, 3),
    )


def habits_of(traits: Traits, rng: np.random.Generator) -> Habits:
    """Draw a ``realistic`` patient, or make of that one an ``eyes-only`` patient."""
    habits = _realistic(rng)
    if traits.imagery == "realistic":
        return habits
    # Not drawn, so that any four seeds in a row hold every pairing of the two directions.
    alpha_rises, blinks_rise = traits.seed % 2, traits.seed // 2 % 2
    change = rng.uniform(3.0, 3.6)
    return replace(
        habits,
        unsteadiness=0.05,
        mu_drop=0.0,
        alpha=0.4 if alpha_rises else 1.4,
        alpha_in_task=change if alpha_rises else 1 / change,
        alpha_lean=0.75,
        glance_uv=rng.uniform(50, 90),
        blinks_per_min=6 if blinks_rise else 30,
        blinks_per_min_in_task=30 if blinks_rise else 6,
    )
