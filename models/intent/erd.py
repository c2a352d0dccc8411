"""How far the rhythms of the hand areas fell under each hand's cue (Pfurtscheller 1999)."""

from collections.abc import Sequence

import numpy as np

from models.intent.admission import MIN_TRIALS_PER_CLASS
from models.intent.geometry import referenced
from models.intent.rhythms import Rhythms
from models.intent.trials import Trial, neighbourhood, unpack
from protocol.cues import HANDS, Hand


def erd_by_hand(
    trials: Sequence[Trial], channels: Sequence[str], sites: Sequence[str]
) -> dict[Hand, tuple[float, float]]:
    """Return the change of 8-30 Hz power from rest, in percent, in the left and right hemisphere.

    Only what was seen of a trial counts. With the baseline standing in for the remainder, a patient
    who earns early triggers would seem to have less ERD.
    """
    kinds, shares = np.array([t.kind for t in trials]), np.array([t.share for t in trials])
    rows = [channels.index(site) for site in sites]
    padded, baselines = referenced(unpack(trials, len(channels)), rows)
    seen = baselines + (padded - baselines) / shares[:, None, None, None]
    rhythms, neighbours = Rhythms(sites, seen.mean(axis=0)), neighbourhood(trials)
    rises = (rhythms.log_powers(seen) - rhythms.log_powers(np.tensordot(neighbours, seen, 1)))[:2]
    at_rest = np.average(rises, axis=1, weights=shares * (kinds == "rest"))
    changes = {}
    for hand in HANDS:
        if np.count_nonzero(kinds == hand) >= MIN_TRIALS_PER_CLASS:
            own = np.average(rises, axis=1, weights=shares * (kinds == hand))
            left, right = (100 * np.expm1(own - at_rest)).tolist()
            changes[hand] = left, right
    return changes
