"""Made-up trials: sources in a spherical head, whose powers a test chooses for each class."""

import numpy as np

from dsp.head import patch_covariance
from dsp.montage import EPOC
from models.intent.admission import Admission, Fit, after, fit, with_trial
from models.intent.epochs import Epoch
from models.intent.params import BANDS_HZ, PARAMS
from models.intent.store import Decoder, HeldOutScores, Trial, pack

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
    return Epoch(covariances(rng, **gains), covariances(), 1.0)


class Course:
    """A patient's trials, and their latest fit."""

    def __init__(self):
        self.decoder = Decoder(
            channels=list(SITES), hands=[], validation=HeldOutScores(0), trials=[], n_looks=0
        )
        self.fit, self.visit, self.position = Fit(Admission((), None)), 1, 0

    def add(self, kind, epoch, bad_channels=()):
        trial = Trial(
            kind, self.visit, self.position, epoch.clean_fraction, bad_channels, pack(epoch)
        )
        self.decoder, self.position = with_trial(self.decoder, trial, PARAMS), self.position + 1

    def add_rounds(self, rng, n_rounds, effects, bad_channels=()):
        for _ in range(n_rounds):
            for kind in rng.permutation(["left", "right", "rest"]).tolist():
                self.add(kind, seen(rng, **effects.get(kind, {})), bad_channels)

    def refit(self, bad_channels=(), may_look=True):
        self.fit = fit(
            self.decoder, self.fit.admission, bad_channels, self.visit, PARAMS, may_look=may_look
        )
        self.decoder = after(self.decoder, self.fit)
        return self.fit


def calibrated(effects=MOTOR, n_rounds=12, seed=0):
    course = Course()
    course.add_rounds(np.random.default_rng(seed), n_rounds, effects)
    course.refit()
    return course


def both_hands(**gains):
    return {"left": gains, "right": gains}
