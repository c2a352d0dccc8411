"""How the time of ``monitor history`` grows with a patient's visits."""

import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.rig import MONITOR

_START = "start --board synthetic --speed max --mqtt off --json --no-report --patient P"
_KINDS = ("--severity moderate", "--severity minor --protocol therapy", "--protocol therapy")


def _copy(run: Path, number: int) -> None:
    """A copy with the same id would be left out."""
    described = shutil.copytree(run, run.with_name(f"copy-{number}")) / "run.json"
    values = json.loads(described.read_text())
    described.write_text(json.dumps(values | {"run": f"copy-{number}"}))


def run() -> None:
    """Print the least of three times for 20 visits, and for 200."""
    with tempfile.TemporaryDirectory() as out:
        for kind in _KINDS:
            words = [*MONITOR, *f"{_START} {kind}".split(), "--out", out]
            subprocess.run(words, check=True, capture_output=True)
        runs = sorted(Path(out).glob("P/*/"))
        n_runs = len(runs)
        for n_visits in (20, 200):
            for number in range(n_runs, n_visits):
                _copy(runs[number % len(runs)], number)
            n_runs, times = n_visits, []
            for _ in range(3):
                began = time.perf_counter()
                subprocess.run(
                    [*MONITOR, "history", "P", "--out", out], check=True, capture_output=True
                )
                times.append(time.perf_counter() - began)
            print(f"{n_visits} visits: {min(times):.1f} s")
