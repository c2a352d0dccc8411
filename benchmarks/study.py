"""Whether ``monitor study`` finds a planted relation and no other, and how long it takes."""

import csv
import json
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.rig import MONITOR
from monitor.cli import build_app

_PATIENTS, _VISITS, _SHUFFLES = 30, 12, 60
_SEVERITIES = ("none", "minor", "moderate")
_PROTOCOL = '[[step]]\ncue = "eyes_closed"\nduration_s = 40\n'


def _command(words: str) -> None:
    """The real command, without the cost of a process for each of 720."""
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        build_app()(words.split(), standalone_mode=False)


def _course(folder: Path, number: int) -> None:
    """The lesion fades at the patient's own pace. The arm's score follows it; the ARAT does not."""
    rng, code = np.random.default_rng(number), f"S{number:03}"
    side, lesion = [("left", "right"), ("right", "left")][number % 2]
    data = f"--out {folder}/data"
    _command(f"patient set {code} --side {side} --group {'AB'[number // 2 % 2]} {data}")
    depths = np.linspace(rng.uniform(1, 3), rng.uniform(-1, 2), _VISITS).clip(0, 2).round()
    for depth in depths.astype(int):
        _command(
            f"start --board synthetic --patient {code} --protocol {folder}/short.toml --speed max "
            f"--lesion {lesion} --severity {_SEVERITIES[depth]} --seed {rng.integers(2**31)} "
            f"--mqtt off --json --no-report {data}"
        )
        arm = round(np.clip(50 - 8 * depth + rng.normal(0, 8), 0, 66))
        nihss = round(np.clip(2 + 2 * depth + rng.normal(0, 2), 0, 42))
        scores = f"--fugl-meyer-arm {arm} --nihss {nihss} --arat {rng.integers(58)}"
        _command(f"note {code} {scores} {data}")


def _study(source: Path, out: Path) -> tuple[float, set[tuple[str, str, str]]]:
    began = time.perf_counter()
    subprocess.run([*MONITOR, "study", source, "--out", out], check=True, capture_output=True)
    with (out / "relations.csv").open(encoding="utf-8-sig") as file:
        found = [row for row in csv.DictReader(file) if row["finding"] == "1"]
    return time.perf_counter() - began, {(r["score"], r["kind"], r["index"]) for r in found}


def _times(name: str, source: Path, folder: Path) -> None:
    shutil.rmtree(folder / "cache", ignore_errors=True)
    first, second = (_study(source, folder / "out")[0] for _ in range(2))
    print(f"{name}: {first:.1f} s, and {second:.1f} s the second time", flush=True)


def _manifest(folder: Path, runs: list[Path], notes: list[dict]) -> Path:
    scores = ("fugl_meyer_arm", "nihss", "arat")
    rows = [
        ",".join([str(run), run.parent.name, *(str(own[name]) for name in scores)])
        for run, own in zip(runs, notes, strict=True)
    ]
    (path := folder / "manifest.csv").write_text(
        "\n".join([f"file,person,{','.join(scores)}", *rows])
    )
    return path


def run() -> None:
    """Print the findings, the share of shuffled studies that have any, and the times."""
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("short.toml").write_text(_PROTOCOL)
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
        with ProcessPoolExecutor() as pool:
            [*pool.map(partial(_course, folder), range(_PATIENTS))]
        data, out = folder / "data", folder / "out"
        for finding in sorted(_study(data, out)[1]):
            print("Found:", *finding)
        runs = sorted(data.glob("*/*/"))
        notes = [json.loads((each / "notes.json").read_text()) for each in runs]
        rng, n_false = np.random.default_rng(0), 0
        for _ in range(_SHUFFLES):
            shuffled = _manifest(folder, runs, list(rng.permutation(notes)))
            n_false += bool(_study(shuffled, out)[1])
        print(f"Shuffled studies with any finding: {n_false} of {_SHUFFLES}")
        _times(f"{len(runs)} stored visits", data, folder)
        for home in sorted(data.glob("*/"))[_PATIENTS // 3 :]:
            shutil.move(home, folder)
        _times(f"{len(runs) // 3} stored visits", data, folder)
        for count in (len(runs) // 3, len(runs)):
            files = folder / f"files{count}"
            _command(f"simulate --cohort {files} --people {count} --duration 40")
            _times(f"{count} files of 40 s", files, folder)
