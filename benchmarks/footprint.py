"""Time to start, and the processor and memory of a live run with its dashboard."""

import os
import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks.rig import MONITOR, on_terminal, running

_REPEATS, _SETTLE_S, _MEASURED_S = 7, 25, 45


def _time_command(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def _time_first_frame() -> float:
    began, seen = time.perf_counter(), b""
    with on_terminal("--board", "synthetic") as (_, screen):
        while b"q quit" not in seen:
            seen += os.read(screen, 65536)
        return time.perf_counter() - began


def run_start() -> None:
    """Print the median of seven starts of each."""
    timers = {
        "First dashboard frame": _time_first_frame,
        "--help": lambda: _time_command(*MONITOR, "--help"),
        "import mne, mne_lsl": lambda: _time_command(sys.executable, "-c", "import mne, mne_lsl"),
    }
    times = np.median([[timer() for timer in timers.values()] for _ in range(_REPEATS)], axis=0)
    for name, seconds in zip(timers, times, strict=True):
        print(f"{name}: {seconds:.2f} s")


def _drain(screen: int, seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        os.read(screen, 65536)


def run_load() -> None:
    """Print the sums over the monitor, acquisition and broker. The sender stands for EmotivPRO."""
    with running(*MONITOR, "simulate"), on_terminal("--board", "emotiv") as (process, screen):
        _drain(screen, _SETTLE_S)
        family = [
            psutil.Process(process.pid),
            *psutil.Process(process.pid).children(recursive=True),
        ]
        before = [sum(each.cpu_times()[:2]) for each in family]
        _drain(screen, _MEASURED_S)
        shares = [
            (sum(each.cpu_times()[:2]) - spent) / _MEASURED_S
            for each, spent in zip(family, before, strict=True)
        ]
        sizes = [each.memory_info().rss / 1e6 for each in family]
    print(
        f"Live over LSL: {sum(shares):.1%} of one core {np.round(shares, 3)}, {sum(sizes):.0f} MB "
        f"resident {np.round(sizes)}"
    )
