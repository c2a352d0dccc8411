"""Made-up trials: sources in a spherical head, whose powers a test chooses for each class."""

from itertools import count
from weakref import WeakKeyDictionary

import numpy as np

from dsp.head import patch_covariance
from dsp.montage import EPOC
from models.intent.learner import Learner
from models.intent.observer import Observation
from models.intent.scatter import BANDS_HZ

SITES = (*EPOC, "C3", "C4")
N_BANDS = len(BANDS_HZ)
# Each source's covariance, and its power in each band.
_SOURCES = {
    "c3": (patch_covariance(SITES, ["C3"], 0.65, 0.05), [6, 3, 2, 0.1]),
    "c4": (patch_covariance(SITES, ["C4"], 0.65, 0.05), [6, 3, 2, 0.1]),
    "alpha": (patch_covariance(SITES, ["O1", "O2"], 0.7, 0.05), [20, 2, 0.5, 0]),
    "muscle": (np.eye(len(SITES)), [1, 2, 3, 3]),
    "brain": (patch_covariance(SITES, SITES, 0.5, 0.1), [10, 6, 3, 0.3]),
}
_POSITIONS = WeakKeyDictionary()
MOTOR = {"left": {"c4": 0.4}, "right": {"c3": 0.4}}


def covariances(rng=None, **gains):
    """With a generator, powers vary and 40 samples are drawn; without, the exact values."""
    total = 0
    for name, (pattern, powers) in _SOURCES.items():
        gain = gains.get(name, 1) * (rng.lognormal(0, 0.1) if rng else 1)
        total = total + gain * np.multiply.outer(powers, pattern)
    if rng is None:
        return total
    samples = np.linalg.cholesky(total) @ rng.normal(size=(N_BANDS, len(SITES), 40))
    return samples @ samples.mT / 40


def seen(rng=None, **gains):
    return Observation(covariances(rng, **gains), covariances(), 1.0)


def add_rounds(learner, rng, n_rounds, effects, left_out=()):
    for _ in range(n_rounds):
        for kind in rng.permutation(["left", "right", "rest"]).tolist():
            learner.add(
                kind,
                next(_POSITIONS.setdefault(learner, count())),
                seen(rng, **effects.get(kind, {})),
                left_out,
            )


def calibrated(effects=MOTOR, n_rounds=12, seed=0):
    learner = Learner(SITES, None)
    add_rounds(learner, np.random.default_rng(seed), n_rounds, effects)
    learner.refit(())
    return learner


def both_hands(**gains):
    return {"left": gains, "right": gains}
