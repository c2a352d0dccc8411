"""Movements and hits with ``--assist missed``, and under a stimulator's artefact."""

import json
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly
from scipy.stats import fisher_exact

from acquisition.formats import ReadOptions, open_recording
from acquisition.formats.events import Event
from benchmarks.imagery import Stretch, people, sessions
from benchmarks.rig import MONITOR
from benchmarks.therapy import LONG_CALIBRATION, MONTAGES, therapy_of
from dsp.samples import Samples
from dsp.units import Array
from monitor.analysis.choices import Choices
from monitor.analysis.recorded import open_replay
from monitor.messages.envelope import Timed
from monitor.messages.public import Movement
from monitor.pipeline.core import Pipeline

_PULSE_HZ, _DELAY_S, _TRAIN_S, _OVERSAMPLING = 30, 0.1, 2.0, 15
# RMS at the sensor that gets most. The checks of the signal let the weak one pass for EEG.
STIMULATORS_UV = {"weak stimulator": 10.0, "strong stimulator": 300.0}
_SYNTHETIC = "--imagery realistic --lesion right --severity moderate --hand left"
# Other pauses give the same seed other EEG, so "off" takes those of an assisted run.
_PACES = {"off, usual pauses": "", "off": "--pause-seconds 4", "missed": "--assist missed"}


def stimulation(n_channels: int, sfreq: int, rms_uv: float) -> Array:
    """Return one train of pulses as an amplifier samples it, on the jolt of an arm that moves."""
    rng, fine = np.random.default_rng(0), np.zeros(round(_TRAIN_S * sfreq * _OVERSAMPLING))
    fine[:: round(sfreq * _OVERSAMPLING / _PULSE_HZ)] = 1
    pulses = resample_poly(fine - fine.mean(), 1, _OVERSAMPLING)
    jolt = np.sin(np.linspace(0, 2 * np.pi, len(pulses)))
    train = np.outer(rng.uniform(0.3, 1, n_channels), pulses / pulses.std())
    return np.asarray(rms_uv * (train + 0.3 * np.outer(rng.normal(size=n_channels), jolt)))


def _stimulated(clean: Stretch, path: Path, choices: Choices, rms_uv: float) -> Stretch:
    """Close the loop: each movement leaves its artefact in the signal that is yet to be read."""
    analysis = replace(open_replay(path, choices, ReadOptions()).analysis, models=())
    pipeline, eeg, start = Pipeline(analysis, clean.sfreq, clean.channels), clean.eeg.copy(), 0
    train = stimulation(len(eeg), clean.sfreq, rms_uv)
    pipeline.begin()
    while (end := pipeline.next_end) <= eeg.shape[1] and not pipeline.conductor.finished:
        for each in pipeline.push(Samples.of(eeg[:, start:end])):
            if isinstance(each, Timed) and isinstance(each.message, Movement):
                first = end + round(_DELAY_S * clean.sfreq)
                part = eeg[:, first : first + train.shape[1]]
                part += train[:, : part.shape[1]]
        start = end
    return replace(clean, eeg=eeg)


def _count(kind: str, trials: list[dict]) -> Counter[tuple[str, str]]:
    hand = [each for each in trials if each["cued"] != "rest"]
    rest = Counter(each["outcome"] for each in trials if each["cued"] == "rest")
    hits = sum(each["outcome"] == "hit" for each in hand)
    counts = {
        "hand": len(hand),
        "hits": hits,
        "moved": hits + sum(each["assisted"] for each in hand),
        "rest": rest["hit"] + rest["miss"],
        "false": rest["miss"],
    }
    return Counter({(kind, name): count for name, count in counts.items()})


def _with_stimulators(clean: Stretch, path: Path, choices: Choices) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    options = ["--calibration-trials", choices.n_calibration, "--hand", choices.hand]
    for kind, rms_uv in STIMULATORS_UV.items():
        clean.write(path)
        _stimulated(clean, path, choices, rms_uv).write(path)
        counts += _count(kind, therapy_of(path, *options, "--assist", "missed").trials)
    return counts


def _real(folder: Path, sites: tuple[str, ...], person: str) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    choices = Choices("therapy", hand="both", n_calibration=LONG_CALIBRATION, assist="missed")
    with tempfile.TemporaryDirectory() as out:
        for calibration, probes in sessions(folder, person, "imagined", LONG_CALIBRATION):
            clean = calibration.then(probes["hits"]).on(sites)
            clean.write(path := Path(out) / "session.edf")
            for mode in ("off", "missed"):
                options = ("--calibration-trials", LONG_CALIBRATION, "--assist", mode)
                counts += _count(mode, therapy_of(path, *options).trials)
            counts += _with_stimulators(clean, path, choices)
    return counts


def _synthetic(seed: int) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    words = f"start --board synthetic --protocol therapy {_SYNTHETIC} --seed {seed} --speed max"
    with tempfile.TemporaryDirectory() as out:
        for mode, flags in _PACES.items():
            more = [*flags.split(), "--mqtt", "off", "--json", "--no-report", "--out", out]
            printed = subprocess.run(
                [*MONITOR, *words.split(), *more], check=True, capture_output=True
            )
            summary = json.loads(printed.stdout.splitlines()[-1])
            counts += _count(mode, summary["therapy"]["trials"])
        run = open_recording(Path(summary["folder"]))
        cues = [Event(cue.onset_s, cue.duration_s, cue.name) for cue in run.protocol.cues]
        clean = Stretch(run.channels, np.hstack([block.eeg for block in run.blocks()]), cues, 128)
        choices = Choices("therapy", hand="left", n_calibration=36, assist="missed")
        return counts + _with_stimulators(clean, Path(out) / "session.edf", choices)


def _print_table(title: str, by_person: list[Counter[tuple[str, str]]]) -> None:
    total = sum(by_person, Counter())
    print(f"\n{title}\n| | Moved | Least | Hits | p against off | False alarms | Hits by person |")
    for kind in dict.fromkeys(kind for kind, _ in total):
        table = [[total[k, "hits"], total[k, "hand"] - total[k, "hits"]] for k in (kind, "off")]
        cells = (
            f"{total[kind, 'moved']} of {total[kind, 'hand']}",
            f"{min(own[kind, 'moved'] / own[kind, 'hand'] for own in by_person):.0%}",
            str(total[kind, "hits"]),
            f"{fisher_exact(table).pvalue:.2f}",
            f"{total[kind, 'false']} of {total[kind, 'rest']}",
            " ".join(str(own[kind, "hits"]) for own in by_person),
        )
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


def run(data: Path) -> None:
    """Print the table of docs/validation.md."""
    folder = data / "imagery"
    with ProcessPoolExecutor() as pool:
        _print_table("Synthetic stroke patients", [*pool.map(_synthetic, range(10))])
        for name, sites in MONTAGES.items():
            _print_table(name, [*pool.map(partial(_real, folder, sites), people(folder))])
