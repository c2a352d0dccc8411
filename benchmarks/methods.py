"""Every method by person, on the real task and on simulated stroke, and the training targets."""

import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.formats import ReadOptions, open_recording
from acquisition.synthetic.cohort import write_recording
from benchmarks.rig import MONITOR
from dsp.montage import EPOC
from dsp.samples import Samples
from models.methods import find_method, shallow
from models.starter.lesions import TRAINING_KINDS, add_lesion
from models.training.examples import Dataset
from models.training.fitting import fit
from models.training.loading import load_dataset
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from models.training.select_features import select_features
from models.training.validation import Plan, cross_validate, model_file

_WORKERS = Workers(n_jobs=-1)
_ROWS = [
    ("bands", "", "–"),
    ("lstm", "", "72.2%; 90.0% with selection"),
    ("lstm", "form=literal", "the same"),
    ("som", "", "74%"),
    ("som", "form=literal weights=equal", "the same"),
    ("mlp-lm", "", "79.7%"),
    ("mlp-lm", "optimizer=backprop", "54%"),
    ("mlp-lm", "form=literal", "79.7%"),
    ("fft-cnn", "", "80.3%"),
    ("fft-cnn", "fft=no", "60%"),
    ("stats-cnn", "", "86.1%"),
    *((method.name, "", "at most 69.4%") for method in shallow.METHODS),
]


def _simulate_stroke(rest: Path, folder: Path) -> Path:
    """Lay a moderate lesion over every other real control. Nobody appears twice."""
    rows = ["file,person,label"]
    for number, entry in enumerate(e for e in read_manifest(rest) if e.label == "control"):
        recording = open_recording(entry.path)
        eeg = np.hstack([block.eeg for block in recording.blocks()])[
            [recording.channels.index(site) for site in EPOC]
        ]
        if number % 2:
            rng = np.random.default_rng(number)
            eeg = add_lesion(
                eeg,
                TRAINING_KINDS[number // 2 % 4],
                "moderate_stroke",
                str(rng.choice(["left", "right"])),
                rng,
            )
        samples = Samples.of(eeg)
        samples.timestamp[:] = np.arange(len(samples)) / 128
        write_recording(folder / f"{entry.person}.csv", [samples], recording.protocol)
        rows.append(f"{entry.person}.csv,{entry.person},{('no_stroke', 'stroke')[number % 2]}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder / "manifest.csv"


def _load(manifest: Path, name: str, option: str, known: dict[object, Dataset]) -> Dataset:
    method = find_method(name)
    options = method.settings(option.split())
    key = (manifest, method.extractor, options.get("form"), options.get("fft"))
    if key not in known:
        known[key] = load_dataset(
            read_manifest(manifest), method, options, ReadOptions(), _WORKERS
        )[0]
    return replace(known[key], method=method, options=known[key].options | options)


def _cells(data: Dataset) -> list[str]:
    validation = cross_validate(data, Plan(), _WORKERS)
    scores = validation.scores
    low, high = scores.intervals["auc"]
    answered = validation.setup.n_people - validation.setup.n_abstained
    return [
        f"{answered}",
        f"{scores.balanced_accuracy:.2f}",
        f"{scores.auc:.2f} ({low:.2f}–{high:.2f})",
    ]


def _time_answer(model: Path, run: Path) -> float:
    """Time the whole command, Python's start included."""
    began = time.perf_counter()
    subprocess.run(
        [*MONITOR, "replay", run, "--speed", "max", "--json", "--model", model],
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def run(data: Path) -> None:
    """Print the table of docs/validation.md."""
    rest, known = data / "rest" / "manifest.csv", {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stroke = _simulate_stroke(rest, folder)
        subprocess.run(
            [*MONITOR, "simulate", "--cohort", folder / "new", "--people", "1"],
            check=True,
            capture_output=True,
        )
        for method, option, reported in _ROWS:
            real = _load(rest, method, option, known)
            cells = [*_cells(real), *_cells(_load(stroke, method, option, known))]
            fit(
                real.take(np.arange(len(real.cases))[::4]), real.options | {"epochs": 1}, 0
            )  # imports
            began = time.perf_counter()
            trained = fit(real, real.options, 0)
            training_s = time.perf_counter() - began
            (folder / "m.onnx").write_bytes(model_file(real, trained, {}))
            answer_s = _time_answer(folder / "m.onnx", folder / "new" / "sim001.csv")
            title = f"`{method}` {option}".strip()
            print(
                (
                    f"| {title} | {' | '.join(cells)} | {training_s:.1f} | {answer_s:.1f} | "
                    f"{reported} |"
                ),
                flush=True,
            )
        for option in ("", "form=literal"):
            people, began = _load(rest, "som", option, known), time.perf_counter()
            select_features(people)
            print(
                f"Feature search {option} on {len(people.cases)} people: "
                f"{time.perf_counter() - began:.1f} s"
            )
