"""Assists, breaks and the therapist's keys, through the commands."""

import json
import os
import shutil
import time

import pytest

from benchmarks.imagery import people, sessions
from benchmarks.therapy import LONG_CALIBRATION
from dsp.montage import EPOC
from tests.support.bedside import decoder
from tests.support.commands import ROOT, eventually
from tests.support.contract import check_contract
from tests.support.signals import DATA, needs_data, of_type, results

HARD = "--board synthetic --imagery realistic --lesion right --severity moderate --speed max"


def test_a_planned_visit_of_120_hand_trials_is_therapy_without_a_decoder(monitor):
    monitor.run(
        "patient set P1 --side left --protocol therapy --assist missed --trials 180 "
        "--calibration-trials 15 --trial-seconds 3 --pause-seconds 3 --block-trials 60 "
        "--break-seconds 20"
    )
    live = monitor.start(f"{HARD} --imagery eyes-only --patient P1").finish()
    assert "assist after a trial without a trigger; trials of 3 s; pauses of 3 s" in live.errors
    assists, cues = of_type(live.messages, "assist"), of_type(live.messages, "cue")
    assert (len(assists), of_type(live.messages, "trigger")) == (120, [])
    assert {(each["hand"], each["cause"]) for each in assists} == {("left", "missed")}
    assert [each["duration_s"] for each in cues if each["cue"] == "break"] == [20] * 3
    check_contract(live.messages)
    dose = json.loads(monitor.run("history P1 --json").lines[0])["dose"]
    assert (dose["attempts"], dose["movements"], dose["assisted"]) == (120, 0, 120)
    assert "assisted movements: 120" in "".join(monitor.run("patient show P1").lines)
    monitor.run("report P1")
    assert "0 earned, and 120 assisted" in (monitor.runs[0] / "report.html").read_text()
    assert not of_type(
        monitor.start(f"{HARD} --patient P1 --protocol standard --duration 2").finish().messages,
        "assist",
    )


@pytest.mark.parametrize("flag", ["--assist missed", "--pause-seconds 5"])
def test_they_need_a_therapy(monitor, flag):
    assert "--protocol therapy" in monitor.refuses(f"start --board synthetic --mqtt off {flag}")


def test_pauses_that_are_too_short_for_an_assist_are_warned_of(monitor):
    for flag, codes in (("", []), ("--pause-seconds 2", ["short_pauses"])):
        live = monitor.start(f"{HARD} --protocol therapy --assist missed --duration 1 {flag}")
        assert of_type(live.finish().messages, "status")[-1]["warning_codes"] == codes


def test_the_therapists_keys_are_on_record_and_replay_alike(monitor, terminal, mosquitto):
    (monitor.folder / "decoder.json").write_text(decoder().to_json())
    listener = mosquitto.start().subscribe()
    terminal.resize(120, 40)
    live = monitor.spawn(
        "start --board synthetic --protocol therapy --hand left --assist missed --trials 30 "
        "--trial-seconds 8 --break-seconds 900 --patient P1 --decoder decoder.json --speed 4 "
        f"--mqtt {mosquitto.url} --no-report",
        stdin=terminal.theirs,
        stdout=terminal.theirs,
    )
    terminal.press("", "Movements: 1 earned")
    terminal.press("3", "Sensitivity from the next block on: easy")
    terminal.press("n", "Enter ends the break")
    terminal.press("h", "1 by key")
    for _ in range(15):  # held for six seconds of signal
        os.write(terminal.ours, b"h")
        time.sleep(0.1)
    terminal.press("n", "no block is under way")
    terminal.press("\n", "Trial ")
    eventually(lambda: [m for m in monitor.logged() if "hand" in m][-1].get("cause") != "key")
    time.sleep(1.2)  # or it would pass for the same press
    terminal.press("n", "\x1b[?1049l")
    live.finish()
    logged = monitor.logged()
    therapy = logged[-1]["therapy"]
    assert (logged[-1]["complete"], therapy["by_key"]) == (True, 1)
    assert [therapy["trials"][at]["sensitivity"] for at in (0, -1)] == ["strict", "easy"]
    eventually(lambda: "key" in [m["cause"] for m in of_type(listener.messages, "assist")])
    events = (monitor.runs[0] / "eeg_events.tsv").read_text()
    for name in ("sensitivity_easy", "end_block", "move", "end_break"):
        assert f"monitor_{name}" in events
    again = monitor.replay(monitor.runs[0])
    assert (results(again), again[-1]["therapy"]) == (results(logged), therapy)
    assert not of_type(monitor.replay(monitor.runs[0], "--assist off"), "assist")
    monitor.run("history P1")
    assert "strict, easy" in (monitor.data / "P1/history.html").read_text()


def test_the_stored_version_3_run_opens_and_replays_alike(monitor):
    run = shutil.copytree(ROOT / "tests/stored/run-3", monitor.data / "P1" / "first")
    stored = [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]
    moved = [
        [(m["type"], m.get("cue"), m["trial"], m["t"]) for m in each if "trial" in m]
        for each in (stored, monitor.replay(run))
    ]
    assert moved[0] == moved[1]
    assert json.loads(monitor.run("history P1 --json").lines[0])["dose"]["assisted"] >= 1
    monitor.run("report", run)


@needs_data
def test_real_people_get_a_movement_in_nine_hand_trials_of_ten(monitor):
    for person in people(DATA / "imagery"):
        calibration, probes = next(sessions(DATA / "imagery", person, "imagined", LONG_CALIBRATION))
        calibration.then(probes["hits"]).on(EPOC).write(monitor.folder / "session.edf")
        options = "--protocol therapy --calibration-trials 60 --assist missed"
        messages = monitor.replay("session.edf", options)
        n_hand = sum(each["cued"] != "rest" for each in messages[-1]["therapy"]["trials"])
        assert sum(m["type"] in ("trigger", "assist") for m in messages) >= 0.9 * n_hand > 12
