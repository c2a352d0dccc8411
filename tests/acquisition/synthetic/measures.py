"""What is measured on trials, in the same way for real people and synthetic ones."""

from functools import cache

import numpy as np
from scipy import signal, stats

from acquisition.formats import open_recording
from dsp.montage import EPOC
from dsp.units import SFREQ
from protocol.cues import Protocol, Step
from tests.support.signals import DATA, synthetic

FRONT = tuple(site for site in EPOC if site not in ("O1", "O2", "P7", "P8"))
_TRIAL_S = 4


def _band(eeg, low, high):
    return signal.sosfiltfilt(signal.butter(3, (low, high), "band", fs=SFREQ, output="sos"), eeg)


def _of_eigenvalues(matrices, function):
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


class Trials:
    def __init__(self, eeg, onsets_s, cues):
        self.eeg, self._onsets = eeg, [round(onset * SFREQ) for onset in onsets_s]
        self.left, self.right = (np.array(cues) == f"imagine_{hand}" for hand in ("left", "right"))
        self.hand = self.left | self.right

    def _cut(self, eeg, from_s=0.5, to_s=_TRIAL_S):
        start, end = int(from_s * SFREQ), int(to_s * SFREQ)
        return np.array([eeg[..., at + start : at + end] for at in self._onsets])

    def _site(self, site):
        return self.eeg[EPOC.index(site)]

    def log_power(self, site, low=8, high=30):
        return np.log(self._cut(_band(self._site(site) - self.eeg.mean(0), low, high)).var(axis=1))

    def drop(self):
        """The share of 8-30 Hz power that is lost opposite the hand."""
        pairs = ((self.log_power("FC5"), self.right), (self.log_power("FC6"), self.left))
        return 1 - np.exp(np.mean([p[cued].mean() - p[~self.hand].mean() for p, cued in pairs]))

    def spread(self):
        return np.mean([self.log_power(site)[~self.hand].std() for site in ("FC5", "FC6")])

    def alpha_ratio(self):
        alpha = (self.log_power("O1", 8, 13) + self.log_power("O2", 8, 13)) / 2
        return np.exp(alpha[self.hand].mean() - alpha[~self.hand].mean())

    def blinks_per_min(self, chosen):
        upward = (self._site("AF3") + self._site("AF4") - self._site("P7") - self._site("P8")) / 2
        trials = self._cut(_band(upward, 1, 10), 0)[chosen]
        counts = [len(signal.find_peaks(each, height=60, distance=40)[0]) for each in trials]
        return np.mean(counts) * 60 / _TRIAL_S

    def rightward_uv(self):
        across = self._site("F8") - self._site("F7")
        return self._cut(across, 0.1, 0.5).mean(axis=1) - self._cut(across, 0, 0.01).mean(axis=1)

    def auc(self, sites=EPOC):
        """Hand against rest, held out: ridge regression in the tangent space of three bands."""
        eeg = np.array([self._site(site) for site in sites])
        vectors = []
        for band in ((8, 13), (13, 20), (20, 30)):
            trials = self._cut(_band(eeg - eeg.mean(axis=0), *band))
            cov = trials @ trials.swapaxes(1, 2)
            cov += 0.02 * np.einsum("tii->t", cov)[:, None, None] / len(sites) * np.eye(len(sites))
            mean_log = _of_eigenvalues(cov, np.log).mean(axis=0)
            whiten = _of_eigenvalues(mean_log, lambda values: np.exp(-values / 2))
            vectors.append(_of_eigenvalues(whiten @ cov @ whiten, np.log).reshape(len(cov), -1))
        vectors, scores = np.hstack(vectors), np.zeros(len(self.hand))
        for fold in range(5):
            known = np.arange(len(scores)) // 6 % 5 != fold
            centred = vectors - vectors[known].mean(axis=0)
            kernel = centred @ centred[known].T
            ridge = kernel[known] + centred[known].var(axis=0).sum() * np.eye(known.sum())
            targets = self.hand[known] - self.hand[known].mean()
            scores[~known] = kernel[~known] @ np.linalg.solve(ridge, targets)
        wins = stats.mannwhitneyu(scores[self.hand], scores[~self.hand]).statistic
        return wins / self.hand.sum() / (~self.hand).sum()


@cache
def synthetic_trials(imagery, seed):
    """As in PhysioNet's runs: 90 trials, of rest and a hand in turn."""
    hands = np.random.default_rng(seed).permutation(["imagine_left", "imagine_right"] * 23)[:45]
    cues = [cue for hand in hands for cue in ("rest", str(hand))]
    protocol = Protocol.in_sequence("runs", [Step(cue, _TRIAL_S) for cue in cues])
    eeg = synthetic(protocol.duration_s, protocol, seed=seed, imagery=imagery)
    return Trials(eeg, [cue.onset_s for cue in protocol.cues], cues)


def _real_trials(person):
    parts, onsets_s, cues, start_s = [], [], [], 0.0
    for number in (4, 8, 12):
        run = open_recording(DATA / "imagery" / f"{person}R{number:02}.edf")
        eeg = np.hstack([block.eeg for block in run.blocks()])
        parts.append(signal.resample_poly(eeg[[run.channels.index(s) for s in EPOC]], 4, 5, axis=1))
        onsets_s += [start_s + cue.onset_s for cue in run.protocol.cues]
        names = {"T0": "rest", "T1": "imagine_left", "T2": "imagine_right"}
        cues += [names[cue.name] for cue in run.protocol.cues]
        start_s += eeg.shape[1] / run.sfreq
    return Trials(np.hstack(parts), onsets_s, cues)


def real_people():
    return [_real_trials(path.name[:4]) for path in sorted(DATA.glob("imagery/S???R04.edf"))]


MEASURES = {
    "drop": Trials.drop,
    "spread": Trials.spread,
    "alpha": Trials.alpha_ratio,
    "blinks": lambda trials: trials.blinks_per_min(trials.hand),
    "auc": Trials.auc,
    "auc in front": lambda trials: trials.auc(FRONT),
}


if __name__ == "__main__":
    groups = {"real": real_people()} | {
        imagery: [synthetic_trials(imagery, seed) for seed in range(n_seeds)]
        for imagery, n_seeds in (("realistic", 40), ("eyes-only", 12), ("clear", 4))
    }
    print("measure", *(group for group in groups if groups[group]), sep=" | ")
    for name, measure in MEASURES.items():
        values = ([measure(each) for each in group] for group in groups.values() if group)
        cells = (f"{np.median(v):.2f} ({min(v):.2f} to {max(v):.2f})" for v in values)
        print(name, *cells, sep=" | ")
