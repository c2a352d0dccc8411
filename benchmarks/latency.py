"""From a hop's last sample, pushed to LSL, until a subscriber has that hop's result.

A second's last hop is our slowest: it also judges the signal, which no peer does.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np

from acquisition.liblsl import load_pylsl
from acquisition.synthetic.cohort import perform
from acquisition.synthetic.traits import Traits
from benchmarks.relays import STREAM, connected
from benchmarks.rig import MONITOR, mosquitto, running
from dsp.montage import EPOC
from protocol.builtin import TherapyPlan, therapy
from protocol.cues import Protocol

_SECONDS, _WARM_UP_S, _CHUNK = 80, 20, 8
_VISIT = therapy(TherapyPlan(n_calibration=0))


def play(visit: Protocol, seconds: int, *command: object) -> dict[float, float]:
    """Stream to ``command`` in real time; return when each second of signal was pushed."""
    lsl, pushed = load_pylsl(network=False), {}
    info = lsl.StreamInfo(STREAM, "EEG", 19, 128, "double64", f"bench-{time.time()}")
    info.set_channel_labels(
        ["Timestamp", "Counter", "Interpolate", *EPOC, "HardwareMarker", "Markers"]
    )
    info.desc().append_child_value("monitor_source", "synthetic")
    eeg = np.hstack([hop.eeg for hop in islice(perform(Traits(), visit), 4 * seconds)])
    numbers = np.arange(eeg.shape[1])
    rows = np.ascontiguousarray(
        np.vstack([1e9 + numbers / 128, numbers % 128, 0 * numbers, eeg, 0 * eeg[:2]]).T
    )
    outlet = lsl.StreamOutlet(info)
    with running(*command, stdout=subprocess.DEVNULL):
        outlet.wait_for_consumers(60)
        began = time.perf_counter() + 1
        for end in range(_CHUNK, len(rows) + 1, _CHUNK):
            time.sleep(max(began + end / 128 - time.perf_counter(), 0))
            stamps = (numbers[end - _CHUNK : end] + 1.0).tolist()
            pushed[end / 128] = time.perf_counter()
            outlet.push_chunk(rows[end - _CHUNK : end], stamps)
        time.sleep(0.3)
    return pushed


@contextmanager
def listening(port: int, *kinds: str) -> Iterator[list[tuple[float, dict]]]:
    """Collect these messages, each with the time at which it came."""
    subscriber, heard = connected(port), []
    subscriber.on_message = lambda _client, _data, message: heard.append(
        (time.perf_counter(), json.loads(message.payload))
    )
    subscriber.subscribe([(f"monitor/v1/bench/{kind}", 0) for kind in kinds])
    subscriber.loop_start()
    yield heard
    subscriber.loop_stop()


def _measure(port: int, kind: str, *command: object) -> list[float]:
    with listening(port, kind) as heard:
        pushed = play(_VISIT, _SECONDS, *command)
    return [1000 * (when - pushed[each["t"]]) for when, each in heard if each["t"] > _WARM_UP_S]


def run() -> None:
    """Print the median and the 99th percentile of each."""
    relay = (sys.executable, "-m", "benchmarks.relays")
    with mosquitto() as port, tempfile.TemporaryDirectory() as out:
        start = (*MONITOR, "start", "--json", "--no-report", "--out", out, "--patient", "bench")
        # Each refit in the run is then of as many trials as a decoder keeps.
        calibrate = "--board synthetic --protocol therapy --calibration-trials 150 --trials 1"
        subprocess.run(
            [*start, *calibrate.split(), "--speed", "max", "--mqtt", "off"],
            check=True,
            capture_output=True,
        )
        ours = (*start, *f"--board emotiv --bed bench --mqtt mqtt://127.0.0.1:{port}".split())
        cases = {
            "Ours, intent each hop": (
                "intent",
                *ours,
                "--protocol",
                "therapy",
                "--decoder",
                "last",
            ),
            "Ours, classification each second": ("classification", *ours),
            "Bare relay": ("features", *relay, "bare", port),
            "mne-lsl": ("features", *relay, "mne-lsl", port),
        }
        for name, case in cases.items():
            delays = _measure(port, *case)
            median, worst = np.percentile(delays, [50, 99])
            print(f"{name}: median {median:.2f} ms, p99 {worst:.2f} ms, of {len(delays)} results")
