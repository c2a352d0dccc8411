"""From a hop's last sample, pushed to LSL, until its movement is on a serial line, or on MQTT."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.latency import listening, play
from benchmarks.rig import MONITOR, mosquitto
from protocol.builtin import TherapyPlan, therapy
from tests.support.devices import SerialDevice

_SECONDS = 240
_PLAN = TherapyPlan(n_calibration=0, n_feedback=60, trial_s=3, pause_s=3)
_PACE = "--trials 60 --trial-seconds 3 --pause-seconds 3 --assist missed --decoder last"


def _show(name: str, delays_s: list[float]) -> None:
    median, most = 1000 * np.median(delays_s), 1000 * max(delays_s)
    print(f"{name}: median {median:.2f} ms, most {most:.2f} ms, of {len(delays_s)} movements")


def run() -> None:
    """Print the delays of a run with MQTT alone, and of one with both routes."""
    with mosquitto() as port, tempfile.TemporaryDirectory() as out:
        start = (*MONITOR, "start", "--json", "--no-report", "--out", out, "--patient", "bench")
        start += ("--protocol", "therapy")
        calibrate = "--board synthetic --trials 1 --speed max --mqtt off"
        subprocess.run([*start, *calibrate.split()], check=True, capture_output=True)
        live = f"{_PACE} --board emotiv --bed bench --mqtt mqtt://127.0.0.1:{port} --device"
        device = SerialDevice(Path(out) / "port")
        for choice in ("off", f"serial:{device.link}"):
            with listening(port, "trigger", "assist") as heard:
                pushed = play(therapy(_PLAN), _SECONDS, *start, *live.split(), choice)
            taken = {str(each["trial"]): pushed[each["t"]] for _, each in heard}
            name = "MQTT alone" if choice == "off" else "MQTT, beside the serial line"
            _show(name, [when - pushed[each["t"]] for when, each in heard])
        written = zip(device.times, map(str.split, device.lines), strict=False)
        _show("Serial", [when - taken[line[2]] for when, line in written if line[0] == "MOVE"])
        device.unplug()
