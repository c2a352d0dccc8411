"""What really happens on a ward, done to real processes."""

import json
import os
import resource
import signal
import time
from pathlib import Path

import psutil
import pytest

from acquisition.formats import open_recording
from tests.support.commands import all_gone, eventually, free_port, warns
from tests.support.signals import of_type, results


def test_silence_stalls_holds_the_protocol_and_replays_alike(monitor):
    outlet = monitor.sender()
    live = monitor.start("--board lsl")
    live.until("indices", reason=None)
    outlet.process.send_signal(signal.SIGSTOP)
    stalled = live.until("status", state="stalled")
    assert live.until("status", after=stalled["seq"] + 2, state="stalled")["t"] == stalled["t"]
    outlet.process.send_signal(signal.SIGCONT)
    assert live.until("indices", after=stalled["seq"])["pdbsi"] is None
    live.until("indices", after=stalled["seq"], reason=None)
    again = monitor.replay(monitor.runs[0]) if live.interrupt() else None
    assert results(again) == results(live.messages)
    assert again[-1]["gaps"] == live.messages[-1]["gaps"] >= 1


@pytest.mark.parametrize("victim", ["monitor", "acquisition", "all"])
def test_kill_9_loses_at_most_a_second_and_leaves_nothing_behind(monitor, victim):
    live = monitor.start(f"--board synthetic --listen 127.0.0.1:{free_port()}")
    live.until("quality", t=3)
    family = live.family()
    shared = {
        m.path for process in family for m in process.memory_maps() if m.path.startswith("/dev/shm")
    }
    if victim == "all":
        live.signal_all(signal.SIGKILL)
    else:
        (family[0] if victim == "monitor" else live.child("spawn_main")).kill()
    live.finish(1 if victim == "acquisition" else -9)
    all_gone(family)
    assert not any(Path(path).exists() for path in shared)
    assert monitor.replay(monitor.runs[0])[-1]["n_samples"] >= 128 * (live.messages[-1]["t"] - 1)
    monitor.run("report", monitor.runs[0])


def test_a_frozen_monitor_loses_no_sample(monitor):
    live = monitor.start("--board synthetic --duration 5")
    live.until("quality")
    live.process.send_signal(signal.SIGSTOP)
    eventually(lambda: (monitor.runs[0] / "eeg.csv").read_text().count("\n") == 641)
    live.process.send_signal(signal.SIGCONT)
    assert (live.finish().messages[-1]["n_samples"], live.messages[-1]["gaps"]) == (640, 0)


def test_an_overrun_is_counted_and_replays_alike(monitor):
    (monitor.folder / "sitecustomize.py").write_text(
        "import acquisition.live.ring as ring\nring.RING_VALUES = 34 * 100\n"
    )
    live = monitor.start("--board synthetic --duration 8")
    live.until("quality", t=2)
    live.process.send_signal(signal.SIGSTOP)
    eventually(lambda: (monitor.runs[0] / "eeg.csv").read_text().count("\n") > 550)
    live.process.send_signal(signal.SIGCONT)
    assert live.finish().messages[-1]["overruns"] >= 1
    assert sum(len(block) for block in open_recording(monitor.runs[0]).blocks()) == 1024
    assert results(monitor.replay(monitor.runs[0])) == results(live.messages)


def test_a_full_disk_is_told_and_what_waited_is_saved_once_there_is_room(monitor):
    live = monitor.start("--board synthetic")
    live.until("quality")
    writer = live.child("spawn_main")
    writer.rlimit(resource.RLIMIT_FSIZE, (40_000, resource.RLIM_INFINITY))
    warned = live.until("status", warns("NOT SAVING"))
    live.until("quality", after=warned["seq"], usable=True)
    writer.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    live.until("status", after=warned["seq"], warnings=[])
    live.interrupt()
    assert results(monitor.replay(monitor.runs[0])) == results(live.messages)


def test_a_disk_that_stays_full_is_an_error_and_the_start_still_replays(monitor):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000_000,) * 2)

    live = monitor.start(
        "--board synthetic --speed max --protocol free --duration 1000", preexec_fn=limit
    ).finish(1)
    assert "only part" in live.errors
    assert live.messages[-1]["n_samples"] == 128_000
    assert (
        0
        < json.loads(monitor.run("inspect --json", monitor.runs[0]).lines[0])["n_samples"]
        < 128_000
    )


def test_a_blocked_output_does_not_stop_monitoring(monitor):
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    with pytest.raises(BlockingIOError):
        os.write(write_end, bytes(1 << 22)), os.write(write_end, bytes(1 << 22))
    os.set_blocking(write_end, True)
    live = monitor.start("--board synthetic", stdout=write_end)

    def told():
        return [m["t"] for m in of_type(monitor.logged(), "status") if warns("blocked")(m)]

    eventually(lambda: told() and told()[-1] > told()[0] + 1)
    live.interrupt()
    assert monitor.logged()[-1]["n_samples"] > 128
    os.close(read_end), os.close(write_end)


def test_a_jump_of_the_wall_clock_changes_only_sent(monitor):
    jump = (
        "import os, time\nreal = time.time\ntime.time = lambda: real() - 7200 * "
        "os.path.exists('jump')\n"
    )
    (monitor.folder / "sitecustomize.py").write_text(jump)
    live = monitor.start("--board synthetic --duration 4")
    before = live.until("quality")
    (monitor.folder / "jump").touch()
    told = live.until("status", warns("clock"))
    summary = live.finish().messages[-1]
    assert told["sent"] < before["sent"] - 7000
    assert (summary["n_samples"], summary["gaps"], len(of_type(live.messages, "quality"))) == (
        512,
        0,
        4,
    )


def test_the_embedded_broker_is_started_again(monitor):
    live = monitor.start(f"--board synthetic --listen 127.0.0.1:{free_port()}")
    live.until("quality")
    live.child("iotcore").kill()
    warned = live.until("status", warns("MQTT"))
    live.until("status", after=warned["seq"], warning_codes=["broker_restarted"])
    assert live.child("iotcore").status() != psutil.STATUS_ZOMBIE


def test_a_frozen_broker_gets_nothing_old_to_deliver(monitor, mosquitto):
    listener = mosquitto.start().subscribe()
    live = monitor.start(f"--board synthetic --mqtt {mosquitto.url}")
    listener.until("quality", t=2)
    time.sleep(0.3)
    mosquitto.process.send_signal(signal.SIGSTOP)
    warned = live.until("status", warns("MQTT"))
    latest = live.until("quality", t=warned["t"] // 1 + 4)
    mosquitto.process.send_signal(signal.SIGCONT)
    listener.until("quality", after=latest["seq"] + 1)
    assert not [m for m in of_type(listener.messages, "quality") if 3 < m["t"] < latest["t"] - 2]
