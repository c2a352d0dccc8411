"""Every method by person, on the real task and on simulated stroke, and the feature cache."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_recording
from benchmarks.rig import MONITOR
from dsp.montage import EPOC
from dsp.samples import Samples
from models.methods import shallow
from models.starter.lesions import TRAINING_KINDS, add_lesion
from models.training.manifest import read_manifest

_ROWS = [
    ("bands", "", "–"),
    ("lstm", "", "72.2%; 90.0% with selection"),
    ("lstm", "paper=yes", "the same"),
    ("som", "", "74%"),
    ("som", "paper=yes", "the same"),
    ("mlp-lm", "", "79.7%"),
    ("mlp-lm", "optimizer=backprop", "54%"),
    ("mlp-lm", "paper=yes", "79.7%"),
    ("fft-cnn", "", "80.3%"),
    ("fft-cnn", "fft=no", "60%"),
    ("stats-cnn", "", "86.1%"),
    ("stats-cnn", "paper=yes", "the same"),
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


def _monitor(*words: object) -> tuple[str, float]:
    """Return what a command prints, and its seconds, Python's start included."""
    began = time.perf_counter()
    done = subprocess.run([*MONITOR, *map(str, words)], check=True, capture_output=True, text=True)
    return done.stdout, time.perf_counter() - began


def _cells(manifest: Path, method: str, option: str) -> list[str]:
    options = ["--option", option] if option else []
    scores = json.loads(_monitor("evaluate", manifest, "--method", method, *options, "--json")[0])
    low, high = scores["intervals"]["auc"]
    return [
        f"{scores['n_people'] - scores['n_abstained']}",
        f"{scores['balanced_accuracy']:.2f}",
        f"{scores['auc']:.2f} ({low:.2f}–{high:.2f})",
    ]


@contextmanager
def _own_cache() -> Iterator[Path]:
    """Yield a scratch folder, in which the commands also keep their features."""
    with tempfile.TemporaryDirectory() as name, patch.dict(os.environ, XDG_CACHE_HOME=name):
        yield Path(name)


def run(data: Path) -> None:
    """Print the table of docs/validation.md, through ``monitor evaluate``."""
    rest = data / "rest" / "manifest.csv"
    with _own_cache() as folder:
        stroke = _simulate_stroke(rest, folder)
        for method, option, reported in _ROWS:
            cells = [*_cells(rest, method, option), *_cells(stroke, method, option)]
            title = f"`{method}` {option}".strip()
            print(f"| {title} | {' | '.join(cells)} | {reported} |", flush=True)


def run_cache(data: Path) -> None:
    """Time the same evaluation twice."""
    with _own_cache():
        evaluation = ("evaluate", data / "rest", "--method", "bands", "--json")
        first, second = (_monitor(*evaluation)[1] for _ in range(2))
        print(f"First {first:.1f} s, second {second:.1f} s: {second / first:.2f}")
