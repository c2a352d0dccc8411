"""Eight hours of signal at full speed, and the replay of the file that they make."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.rig import MONITOR, free_port, running

_HOURS, _STEP_S = 8, 600


def _follow(title: str, *words: object) -> None:
    """Compare the last ten minutes with the first, by processor time and by resident memory."""
    marks = []
    with running(
        *MONITOR, *words, "--speed", "max", "--json", "--no-report", stdout=subprocess.PIPE
    ) as process:
        parent = psutil.Process(process.pid)
        for line in process.stdout:
            # A little before each step, so that the processes are still there at the last.
            if line.startswith(b'{"type":"quality"') and json.loads(line)["t"] % _STEP_S == 10:
                family = [parent, *parent.children(recursive=True)]
                marks.append(
                    (
                        sum(sum(p.cpu_times()[:2]) for p in family),
                        sum(p.memory_info().rss for p in family),
                    )
                )
    spent, resident = np.array(marks).T
    per_hop = np.diff(spent) / (4 * _STEP_S) * 1e6
    print(
        f"{title}: {per_hop[0]:.0f} µs per hop in the first ten minutes, {per_hop[-1]:.0f} in the "
        "last "
        f"(hourly means {per_hop.reshape(_HOURS, -1).mean(axis=1).round()}); "
        f"{resident[1] / 1e6:.0f} MB, then {resident[-1] / 1e6:.0f}"
    )


def run() -> None:
    """Print both comparisons."""
    with tempfile.TemporaryDirectory() as out:
        live = (
            f"start --board synthetic --protocol free --duration {3600 * _HOURS + 500} --listen "
            f"127.0.0.1:{free_port()} --out"
        )
        _follow("Synthetic run, saved and published", *live.split(), out)
        _follow("Replay of its file", "replay", next(Path(out).glob("*/*")))
