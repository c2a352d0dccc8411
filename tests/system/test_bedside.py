"""The whole loop, with real processes."""

import json
import signal
import socket
import stat
import sys
import time

import numpy as np
import pytest

from models.runtime import BUILT_IN
from tests.support.commands import all_gone, eventually, free_port
from tests.support.contract import check_contract
from tests.support.signals import DATA, needs_data, of_type, results, stored, synthetic, write_csv


def test_a_standard_run_its_folder_and_its_replay(monitor):
    live = monitor.run(
        "start --board synthetic --speed max --json --mqtt off --patient P1"
    ).messages
    check_contract(live)
    (folder,) = monitor.runs
    assert [m["seq"] for m in live] == list(range(1, len(live) + 1))
    assert (live[-1]["n_samples"], live[-1]["folder"], live[-1]["bed"]) == (
        23_040,
        str(folder),
        "synthetic",
    )
    assert [m["t"] for m in of_type(live, "cue")] == [0, 60, 75, 90, 105, 120]
    assert [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()] == [
        m for m in live if m["seq"] >= of_type(live, "cue")[0]["seq"]
    ]
    assert {"eeg.csv", "eeg_events.tsv", "run.json", "report.html"} < {
        path.name for path in folder.iterdir()
    }
    assert all(
        stat.S_IMODE(path.stat().st_mode) & 0o77 == 0 for path in (folder, *folder.iterdir())
    )
    again = monitor.replay(folder)
    assert results(again) == results(live)
    assert again[-1]["indices"] == live[-1]["indices"]
    assert (again[-1]["source"], again[-1]["folder"], monitor.runs) == ("replay", None, [folder])


def test_therapy_replays_exactly_and_its_decoder_serves_again(monitor):
    words = "--board synthetic --speed max --protocol therapy --trials 6 --patient P1"
    first = monitor.start(f"{words} --hand left --seed 3").finish().messages
    second = monitor.start(f"{words} --decoder last --seed 3").finish().messages
    check_contract(first)
    assert {m["hand"] for m in of_type(first, "trigger")} == {"left"}
    assert of_type(second, "calibration")[0]["reused"]
    assert of_type(second, "trigger")
    for folder, live in zip(monitor.runs, (first, second), strict=True):
        assert results(monitor.replay(folder)) == results(live)
    assert "belongs to P1" in monitor.refuses(
        "start --board synthetic --protocol therapy --patient P2 --decoder", monitor.runs[0]
    )


def through_lsl(monitor, mosquitto, path, seconds):
    listener = mosquitto.start().subscribe()
    live = monitor.start(
        f"--board emotiv --protocol free --patient SECRET7 --duration {seconds} --mqtt "
        f"{mosquitto.url}"
    )
    live.until("status", lambda m: "press Start" in (m["reason"] or ""))
    monitor.spawn("simulate --speed 25", path)
    live.finish()
    listener.until("summary")
    np.testing.assert_array_equal(stored(monitor.runs[0]), stored(path)[:, : 128 * seconds])
    assert "SECRET7" not in "".join(listener.lines)
    check_contract(listener.messages)
    assert (
        results(listener.messages)
        == results(live.messages)
        == results(monitor.replay(monitor.runs[0]))
    )
    assert of_type(listener.messages, "classification")[-1]["label"] == "no_stroke"


def test_a_recording_over_lsl_reaches_mosquitto_sub(monitor, mosquitto):
    through_lsl(monitor, mosquitto, write_csv(monitor.folder / "a.csv", synthetic(30)), 30)


@needs_data
def test_a_real_recording_too(monitor, mosquitto):
    through_lsl(monitor, mosquitto, DATA / "rest/p03.csv.gz", 90)


def test_the_embedded_broker_and_a_port_in_use(monitor, mosquitto):
    live = monitor.start(f"--board synthetic --listen 127.0.0.1:{mosquitto.port}")
    live.until("quality")
    listener = mosquitto.subscribe()
    listener.until("quality")
    assert "in use" in monitor.refuses(
        f"start --board synthetic --json --listen 127.0.0.1:{mosquitto.port}"
    )
    family = live.family()
    live.interrupt()
    assert "folder" not in listener.until("summary")
    all_gone(family)
    assert len(monitor.runs) == 1
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", mosquitto.port)) != 0


@pytest.mark.parametrize("delay_s", [0, 0.2, 1.5])
def test_ctrl_c_at_any_moment(monitor, delay_s):
    live = monitor.start(f"--board synthetic --listen 127.0.0.1:{free_port()}")
    live.until("status")
    time.sleep(delay_s)
    family = live.family()
    assert of_type(live.interrupt().messages, "status")[-1]["state"] == "finished"
    all_gone(family)
    for folder in monitor.runs:
        assert results(monitor.replay(folder)) == results(live.messages)
        monitor.run("report", folder)


def test_a_closed_pipe_ends_the_run(monitor):
    command = (
        f"{sys.executable} -m monitor start --board synthetic --json --mqtt off --no-report | head "
        "-8"
    )
    assert len(monitor.program("sh", "-c", command).finish().lines) == 8


def test_termination_is_a_clean_stop(monitor):
    live = monitor.start("--board synthetic")
    live.until("quality")
    live.signal_all(signal.SIGTERM)
    assert eventually(lambda: live.finish().messages)[-1]["type"] == "summary"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("start", "--board"),
        ("start --board epoc", "emotiv"),
        ("start --board emotiv --speed 2", "synthetic"),
        ("start --board synthetic --speed 0", "--speed"),
        ("start --board synthetic --duration nan", "above zero"),
        ("start --board synthetic --bed a/#", "bed name"),
        ("start --board synthetic --model absent.onnx", "no model"),
        ("start --board synthetic --mqtt mqtt://me:pw@127.0.0.1", "credentials"),
        ("start --board synthetic --listen 0.0.0.0:1883", "credentials"),
        ("start --board synthetic --hand left", "therapy"),
        ("start --board synthetic --mqtt off --out lsl.cfg", "--out"),
        ("replay absent.csv", "no file"),
        ("report .", "not a run folder"),
        ("history nobody", "no readable runs"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_run(monitor, words, cause):
    assert cause in monitor.refuses(words)
    assert not monitor.runs


def test_site_settings_apply_but_never_give_a_demo_a_real_bed(monitor):
    (monitor.folder / "site.toml").write_text(
        'board = "synthetic"\nbed = "ward1"\nout = "visits"\nmqtt = '
        f'"mqtt://127.0.0.1:{free_port()}"\n'
    )
    monitor.env["MONITOR_CONFIG"] = str(monitor.folder / "site.toml")
    summary = monitor.start("--duration 1 --speed max").finish().messages[-1]
    assert summary["bed"] == "synthetic"
    assert summary["folder"].startswith(str(monitor.folder / "visits"))
    (monitor.folder / "site.toml").write_text("bord = 1")
    assert "'bord' is not a setting" in monitor.refuses("start")


def test_doctor(monitor):
    listen = f"--listen 127.0.0.1:{free_port()}"
    printed = "".join(monitor.run(f"doctor {listen}").lines)
    assert "press Start" in printed
    assert not (monitor.folder / "cache/Microsoft").exists()  # ONNX Runtime's telemetry
    assert [name for name in BUILT_IN if name not in printed] == []
    findings = json.loads(
        monitor.spawn(f"doctor --json --model lsl.cfg --mqtt mqtt://127.0.0.1:{free_port()}")
        .finish(1)
        .lines[0]
    )
    assert [each["subject"] for each in findings if each["state"] == "PROBLEM"] == [
        "Broker",
        "Models",
    ]
