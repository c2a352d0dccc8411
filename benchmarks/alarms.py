"""How often real EEG shuts the gate, and how soon what is not EEG, or abnormal, does."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from acquisition.formats import Recording, open_recording
from benchmarks.confounds import discharges, with_confound, with_stimulator
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import SFREQ, Array
from models.starter.lesions import DEPTHS, LAST_KIND, TRAINING_KINDS, UNSEEN_KIND, add_lesion
from models.training.manifest import read_manifest
from monitor.messages.blocks import Block
from monitor.messages.public import Quality
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import FREE

_BLOCKS = (Block.NOT_EEG, Block.ABNORMAL_SIGNAL)
_ONSET_S = 40


def _seconds(recording: Recording, samples: Samples) -> Iterator[tuple[Quality, list[Block]]]:
    """Yield each second's quality, and what shuts the gate. Nobody presses a."""
    pipeline = Pipeline(Analysis(FREE, ()), recording.sfreq, recording.channels)
    for start in range(0, len(samples), step := round(recording.sfreq)):
        for each in pipeline.push(samples[start : start + step]):
            if isinstance(message := getattr(each, "message", None), Quality):
                yield message, [block for block in _BLOCKS if pipeline.gate.holds(block)]


def _count(recording: Recording, samples: Samples) -> Counter:
    """A second that was blocked counts as one that would have been usable."""
    seconds = list(_seconds(recording, samples))
    counts = Counter(block for _, blocks in seconds for block in blocks)
    counts["usable"] = sum(quality.usable or bool(blocks) for quality, blocks in seconds)
    return counts + Counter(recordings=1, stopped=Block.ABNORMAL_SIGNAL in counts)


def _delay(recording: Recording, eeg: Array, block: Block) -> float:
    seconds = enumerate(_seconds(recording, Samples.of(eeg)), start=1 - _ONSET_S)
    return next((at for at, (_, blocks) in seconds if at > 0 and block in blocks), np.inf)


def _try(group: str, paths: list[Path], number: int) -> tuple[dict[str, Counter], dict[str, float]]:
    """Several paths are joined."""
    recording = open_recording(paths[0])
    samples = Samples(np.hstack([b.table for path in paths for b in open_recording(path).blocks()]))
    counts = {group: _count(recording, samples)}
    if paths[0].parent.name not in ("rest", "other-labs") or group != "Healthy":
        return counts, {}
    eeg = samples.eeg[[recording.channels.index(site) for site in EPOC]]
    recording, rng = replace(recording, channels=EPOC), np.random.default_rng(number)
    spans = [(at, at + 4) for at in range(10, eeg.shape[1] // SFREQ - 4, 6)]
    changed = {
        "With lesions": [
            add_lesion(eeg, kind, label, ("left", "right")[number % 2], rng)
            for kind, label in product((TRAINING_KINDS[number % 4], UNSEEN_KIND, LAST_KIND), DEPTHS)
        ],
        "With constant blinks": [with_confound(eeg, EPOC, SFREQ, [(10, 1e4)], "blinks", 1.5)],
        "With a stimulator": [with_stimulator(eeg, spans, pulses_hz=(25, 30, 35, 40)[number % 4])],
    }
    for name, signals in changed.items():
        counts[name] = sum((_count(recording, Samples.of(each)) for each in signals), Counter())
    before, after = eeg[:, : _ONSET_S * SFREQ], eeg[:, _ONSET_S * SFREQ :][:, : 20 * SFREQ]
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=after.shape)) / np.arange(1, 1282) ** 0.5)
    faults = {
        "A repeating second": (np.tile(before[:, -SFREQ:], 20), Block.NOT_EEG),
        "Noise of 9 µV": (before[:, -1:] + 9 * noise / noise.std(), Block.NOT_EEG),
        "Spike-waves of 300 µV": (after + discharges(after.shape[1]), Block.ABNORMAL_SIGNAL),
    }
    return counts, {
        name: _delay(recording, np.hstack([before, signal]), block)
        for name, (signal, block) in faults.items()
    }


def _jobs(data: Path) -> Iterator[tuple[str, list[Path]]]:
    for entry in (*read_manifest(data / "rest"), *read_manifest(data / "other-labs")):
        yield "Healthy" if entry.label == "control" else "Epilepsy", [entry.path]
    yield from (("Healthy", [path]) for path in sorted(data.glob("imagery/*.edf")))
    for opened in sorted(data.glob("imagery/*R01.edf")):
        yield "Eyes open, then closed", [opened, opened.with_stem(opened.stem[:-1] + "2")]
    for first in sorted(data.glob("imagery/*R0[34].edf")):
        numbers = range(int(first.stem[-2:]), 13, 4)
        yield (
            "Three runs of hand trials",
            [first.with_stem(f"{first.stem[:-2]}{n:02}") for n in numbers],
        )
    for path in sorted(data.glob("formats/*")):
        with suppress(ValueError):
            if sum(map(len, open_recording(path).blocks())):
                yield "Users' files", [path]


def run(data: Path) -> None:
    """Print the tables of docs/validation.md."""
    totals, delays, jobs = defaultdict(Counter), defaultdict(list), list(_jobs(data))
    with ProcessPoolExecutor() as pool:
        for counts, found in pool.map(_try, *zip(*jobs, strict=True), range(len(jobs))):
            for name, own in counts.items():
                totals[name] += own
            for name, delay in found.items():
                delays[name].append(delay)
    print("| | Usable seconds | not_eeg | abnormal_signal | Recordings with abnormal_signal |")
    for name, own in totals.items():
        shares = " | ".join(f"{own[block] / own['usable']:.2%}" for block in _BLOCKS)
        print(f"| {name} | {own['usable']} | {shares} | {own['stopped']} of {own['recordings']} |")
    for name, found in delays.items():
        print(f"{name}: seconds until the gate shuts, {sorted(Counter(found).items())}")
