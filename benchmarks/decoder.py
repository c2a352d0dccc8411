"""The intent decoder on real imagery beside pyRiemann, on real rest, and in simulation."""

from itertools import islice
from pathlib import Path

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import perform
from acquisition.synthetic.traits import Traits
from dsp.hops import HopCutter
from dsp.montage import EPOC, Montage
from dsp.stream import FeatureStream
from dsp.units import Array, Index
from models.intent.calibration import Trial, calibrate, fit_scores
from models.intent.decoder import CLASSES
from models.intent.tangent import tangent_vectors
from models.intent.windows import WindowStream
from monitor import analyse
from monitor.messages.public import TrialResult
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import TherapyPlan, therapy

_KINDS = {"T0": "rest", "T1": "left", "T2": "right"}
_RUNS = ("S001R04.edf", "S001R08.edf", "S001R12.edf")
_REST = CLASSES.index("rest")


def _trials(path: Path) -> tuple[list[Trial], Array]:
    """Return each trial as our windows, and as the baseline's epoch: 8-30 Hz, 0.5-3.5 s."""
    import mne

    recording = open_recording(path)
    stream, cutter = FeatureStream(Montage(EPOC), recording.channels), HopCutter(recording.sfreq)
    follower, windows, blocks = WindowStream(stream), [], list(recording.blocks())
    for hop in (hop for block in blocks for hop in cutter.push(block)):
        stream.push(hop, None)
        windows.append(follower.push(hop))
    eeg = np.hstack([block.eeg for block in blocks])[
        [recording.channels.index(site) for site in EPOC]
    ]
    eeg = mne.filter.filter_data(eeg, 160, 8, 30, verbose="error")
    cues = recording.protocol.cues
    trials = [Trial(_KINDS[cue.name], windows[round(4 * cue.onset_s) + 7 :][:9]) for cue in cues]
    return trials, np.array([eeg[:, round(160 * (cue.onset_s + 0.5)) :][:, :480] for cue in cues])


def _baseline(epochs: Array, y: Index, test: Array) -> Array:
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    return (
        make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
        .fit(epochs, y)
        .predict(test)
    )


def compare_on_imagery(folder: Path) -> dict[str, tuple[float, float]]:
    """Leave one run out; return accuracies for left against right, and imagery against rest."""
    runs = [_trials(folder / name) for name in _RUNS]
    trials, epochs = (
        [trial for own, _ in runs for trial in own],
        np.concatenate([own for _, own in runs]),
    )
    y = np.array([CLASSES.index(trial.kind) for trial in trials])
    run_of, moving = np.repeat(range(len(runs)), [len(own) for own, _ in runs]), y != _REST
    scores, side, active = np.zeros((len(y), 3)), np.zeros(len(y)), np.zeros(len(y))
    for test in (run_of == number for number in range(len(runs))):
        fit = fit_scores([trials[at] for at in np.flatnonzero(~test)])
        for at in np.flatnonzero(test):
            vectors = tangent_vectors(
                np.array([w.covariances for w in trials[at].windows]), fit.whitener
            )
            scores[at] = vectors.mean(axis=0) @ fit.weights[:-1] + fit.weights[-1]
        side[test] = _baseline(epochs[~test & moving], y[~test & moving], epochs[test])
        active[test] = _baseline(epochs[~test], moving[~test], epochs[test])
    answers = {
        "ours": (scores[:, :2].argmax(axis=1), scores[:, :2].mean(axis=1) > scores[:, _REST]),
        "pyRiemann": (side, active),
    }
    return {
        name: (float(np.mean((a == y)[moving])), float(np.mean(b == moving)))
        for name, (a, b) in answers.items()
    }


def _synthetic_trials(seed: int) -> list[TrialResult]:
    protocol = therapy(TherapyPlan(seed=seed))
    pipeline = Pipeline(Analysis(protocol, ()), 128, EPOC)
    for hop in islice(perform(Traits(seed), protocol), round(4 * protocol.duration_s)):
        pipeline.push(hop)
    return pipeline.summary(0).message.therapy.trials


def run(data: Path) -> None:
    """Print the figures of docs/validation.md."""
    runs = [_synthetic_trials(seed) for seed in range(10)]
    hits = [[bool(t.triggered_s) for t in trials if t.cued != "rest"] for trials in runs]
    false = [t.other_hand for trials in runs for t in trials if t.cued == "rest"]
    print(
        f"Synthetic patient: a hand's intent was held in {sum(false)} of {len(false)} rest trials"
    )
    print(
        f"Synthetic patient, seeds 0-9: {np.sum(hits)} of {np.size(hits)} hand trials; least "
        f"{np.mean(hits, axis=1).min():.0%}"
    )
    for name, (sides, activity) in compare_on_imagery(data / "imagery").items():
        print(f"{name}: left against right {sides:.2f}, imagery against rest {activity:.2f}")
    gated = calibrate(
        [trial for name in _RUNS for trial in _trials(data / "imagery" / name)[0]], list(EPOC)
    )
    print(f"All three runs as one calibration: {gated.validation}, {gated.reason or 'passed'}")
    summaries = [
        list(analyse(path, protocol="therapy"))[-1]["therapy"]
        for path in sorted((data / "rest").glob("*.csv.gz"))
    ]
    fired = sum(any(trial["triggered_s"] for trial in each["trials"]) for each in summaries)
    tested = sum(bool(each["calibration"] and each["calibration"]["p_value"]) for each in summaries)
    print(
        f"Real rest: {fired} of {len(summaries)} people triggered; {tested} had enough clean "
        "trials to be tested"
    )
