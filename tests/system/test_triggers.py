"""The ways in which an arm has moved wrongly, with real processes and the example device.

The patient imagines the left hand without cease, so only the gate can hold a trigger back.
"""

import json
import os
import signal

import pytest
from msgspec.structs import replace

from models.intent.store import read_decoder
from protocol.builtin import TherapyPlan, therapy
from tests.support.bedside import Bedside, decoder, write_trials
from tests.support.commands import ROOT, eventually, warns
from tests.support.contract import check_contract
from tests.support.signals import (
    of_type,
    results,
    synthetic,
    write_csv,
)

CALIBRATION = therapy(TherapyPlan(n_feedback=6))


@pytest.fixture
def bedside(monitor, mosquitto):
    return Bedside(monitor, mosquitto)


@pytest.mark.parametrize(
    ("chunk", "clock"), [(1, "at sending"), (16, "milliseconds"), (48, "offset"), (64, "true")]
)
def test_a_sound_link_moves_the_device(bedside, chunk, clock):
    live = bedside.start(chunk=chunk, clock=clock)
    bedside.moved(2)
    messages = live.interrupt().messages
    check_contract(messages)
    published = [each["trial"] for each in messages[-1]["therapy"]["trials"] if each["published"]]
    bedside.listener.until("summary")
    assert published == [m["trial"] for m in of_type(bedside.listener.messages, "trigger")]
    assert of_type(messages, "calibration")[0]["decoder_date"] == "2026-03-01"
    bedside.replays_alike(messages)


def test_so_does_a_decoder_that_learns_and_its_run_replays_alike(bedside):
    monitor, protocol = bedside.monitor, therapy(TherapyPlan(n_calibration=0))
    stored = read_decoder(ROOT / "tests/stored/v3/decoder.json")
    owned = replace(stored, origin=decoder().origin)
    (monitor.folder / "decoder.json").write_text(owned.to_json())
    monitor.sender(cues=[(c.name, c.onset_s, c.duration_s) for c in protocol.cues], seconds=200)
    live = monitor.start(bedside.words.replace("trials.toml", "therapy"))
    bedside.moved()
    live.until("cue", cue="relax", after=live.until("cue", cue="rest")["seq"])
    live.until("intent", after=live.messages[-1]["seq"])
    bedside.replays_alike(live.interrupt().messages)
    start, end = (read_decoder(monitor.runs[0] / f"decoder{n}.json") for n in ("-start", ""))
    assert start == owned
    assert len(end.trials) > len(start.trials)
    assert end.origin.timestamp > start.origin.timestamp


@pytest.mark.parametrize("clock", ["true", "at sending"])
def test_a_sender_that_stalls_and_catches_up(bedside, clock):
    live = bedside.start(clock=clock, stalls=[(6, 12, 10)])
    live.until("trigger", lambda m: m["t"] > 20)
    messages = live.interrupt().messages
    bedside.listener.until("summary")
    # Signal from 6 s to 19.3 s came late.
    moving = [m for m in bedside.listener.messages if m["type"] == "trigger" or m.get("intent")]
    assert [m["t"] for m in moving if 6 < m["t"] < 19.3] == []
    assert len(bedside.moves) <= len(of_type(moving, "trigger"))
    assert {each["outcome"] for each in messages[-1]["therapy"]["trials"][2:6]} == {"not_judged"}
    assert messages[-1]["source"] == "live"
    bedside.replays_alike(messages)


def test_a_sender_that_is_always_three_seconds_behind(bedside):
    messages = bedside.start("--duration 13", clock="true", late_s=3).finish().messages
    assert (of_type(messages, "trigger"), bedside.moves) == ([], [])
    assert of_type(messages, "status")[-3]["blocked_by"] == ["stale"]


def test_a_recording_played_into_lsl_moves_nothing_and_leaves_the_bed(bedside):
    bedside.start("--duration 100", true=12 * 128).finish()
    bedside.listener.until("summary", bed="replay", source="replay")
    on_the_bed = [m for m in bedside.listener.messages if m["bed"] == "bed1"]
    assert (of_type(on_the_bed, "trigger"), bedside.moves) == ([], [])
    assert on_the_bed[-1]["state"] == "offline"


def test_a_played_recordings_decoder_never_serves_a_live_run(monitor):
    cues = [(cue.name, cue.onset_s, cue.duration_s) for cue in CALIBRATION.cues]
    sender = monitor.sender(cues=cues, seconds=280, true=12 * 128)
    words = "--board lsl --protocol therapy --patient P1"
    summary = monitor.start(f"{words} --duration 240").finish().messages[-1]
    assert summary["therapy"]["calibration"]["hands"]
    assert json.loads((monitor.runs[0] / "run.json").read_text())["source"] == "replay"
    sender.process.kill()
    monitor.sender(source_id="another")
    assert "played-back" in monitor.refuses(f"start --json --mqtt off {words} --decoder last")


def test_hand_and_trials_apply_to_a_protocol_file(monitor):
    words = f"--board synthetic --speed max {write_trials(monitor, ('left', 'right') * 10)}"
    both = monitor.start(words).finish().messages
    left = monitor.start(f"{words} --hand left --trials 4").finish().messages
    assert {m["hand"] for m in of_type(both, "trigger")} == {"left", "right"}
    assert {m["hand"] for m in of_type(left, "trigger")} == {"left"}
    assert "right" not in {m["intent"] for m in of_type(left, "intent")}
    assert [each["trial"] for each in left[-1]["therapy"]["trials"]] == [1, 3, 5, 7]
    assert results(monitor.replay(monitor.runs[1])) == results(left)
    assert "Lower --trials" in monitor.refuses(f"start {words} --trials 21")
    assert "its own 0" in monitor.refuses(f"start {words} --calibration-trials 20")
    assert "--hand" in monitor.refuses(
        f"start --board synthetic {write_trials(monitor)} --hand right"
    )


def test_no_replay_changes_whose_decoder_it_is(monitor):
    def origin(run):
        return json.loads((run / "decoder.json").read_text())["origin"]

    therapy = "--protocol therapy --trials 3"
    monitor.start(f"--board synthetic --speed max {therapy} --patient A").finish()
    saving = f"--out {monitor.data} --no-report"
    monitor.replay(monitor.runs[0], f"--patient B {saving}")
    plain = monitor.folder / "plain.csv"
    plain.write_text((monitor.runs[0] / "eeg.csv").read_text())
    monitor.replay(plain, f"{therapy} --patient A --decoder last {saving}")
    first, with_a_real_file, under_b = monitor.runs
    assert origin(first) == origin(with_a_real_file) == origin(under_b)
    assert (origin(first)["patient"], origin(first)["source"]) == ("A", "synthetic")
    live = f"start --json --mqtt off --board lsl {therapy}"
    assert "No run of B" in monitor.refuses(f"{live} --patient B --decoder last")
    assert "belongs to A" in monitor.refuses(f"{live} --patient B --decoder", under_b)
    assert "Give --patient" in monitor.refuses(f"{live} --decoder", first)
    monitor.sender()
    assert "simulated" in monitor.refuses(f"{live} --patient A --decoder", with_a_real_file)


def test_the_therapist_hears_of_a_newer_calibration_that_failed(monitor):
    words = "--board synthetic --speed max --protocol therapy --trials 3 --patient A"
    monitor.start(words).finish()
    (monitor.folder / "short.toml").write_text(
        '[[step]]\ncue = "rest"\nduration_s = 4\nphase = "calibration"\n'
    )
    monitor.start("--board synthetic --speed max --protocol short.toml --patient A").finish()
    again = monitor.start(f"{words} --decoder last").finish()
    assert warns("newer calibration")(again.until("status", state="running"))
    assert again.until("calibration")["decoder_date"] in again.errors


def test_a_frozen_screen_pauses_the_protocol(bedside, terminal):
    live = bedside.start_on(terminal)
    bedside.moved()
    assert b"Decoder from 2026-03-01" in terminal.output
    os.write(terminal.ours, b"\x13")  # Ctrl-S
    shown = of_type(bedside.listener.messages, "trigger")[-1]["trial"]
    held = bedside.listener.until("status", blocked_by=["screen"], paused=True)
    bedside.listener.until("quality", lambda m: m["t"] > held["t"] + 7)
    assert of_type(bedside.listener.messages, "trigger")[-1]["trial"] == shown
    assert of_type(bedside.listener.messages, "cue")[-1]["cue"] is None
    n_moves = len(bedside.moves)
    os.write(terminal.ours, b"\x11")  # Ctrl-Q
    bedside.moved(n_moves + 1)
    terminal.resize(80, 5)
    bedside.listener.until("status", warns("too small"), blocked_by=["screen"])
    live.interrupt()
    bedside.replays_alike(bedside.monitor.logged())


def test_no_trigger_follows_q(bedside, terminal):
    # A slow stop leaves hops to be judged after the key, as a busy computer does by chance.
    (bedside.monitor.folder / "sitecustomize.py").write_text(
        "import time\nfrom acquisition.live.process import Acquisition\n"
        "from monitor.run.live import _Loop\n"
        "done = _Loop._is_done\n"
        "def late(loop, seen=[]):\n"
        "    seen += [time.monotonic()] * done(loop)\n"
        "    return bool(seen) and time.monotonic() > seen[0] + 4\n"
        "_Loop._is_done = late\n"
    )
    live = bedside.start_on(terminal)
    bedside.moved()
    os.write(terminal.ours, b"q")
    live.finish()
    messages = bedside.monitor.logged()
    assert messages[-1]["t"] > of_type(messages, "trigger")[0]["t"] + 3.5
    assert (len(of_type(messages, "trigger")), bedside.moves) == (1, ["left"])
    assert messages[-1]["therapy"]["trials"][-1]["reason"] == "the run was ended"
    bedside.replays_alike(messages)


@pytest.mark.parametrize("simulator_first", [True, False])
def test_a_simulation_never_appears_on_the_real_bed(monitor, mosquitto, simulator_first):
    listener = mosquitto.start().subscribe()
    if simulator_first:
        simulator = monitor.spawn("simulate")
        eventually(lambda: "Ready" in simulator.errors)
    live = monitor.start(f"--board emotiv --duration 2 --mqtt {mosquitto.url}")
    if not simulator_first:
        live.until("status", state="waiting")
        monitor.spawn("simulate")
    live.finish()
    listener.until("summary")
    assert {(m["bed"], m["source"]) for m in listener.messages} == {("synthetic", "synthetic")}
    assert listener.messages[0]["type"] == "cue"


def test_a_simulation_takes_the_bed_that_is_asked_for(monitor, mosquitto):
    listener = mosquitto.start().subscribe()
    live = monitor.start(f"--board emotiv --bed bed1 --mqtt {mosquitto.url}")
    listener.until("status", bed="bed1", state="waiting", triggers_allowed=False)
    monitor.spawn("simulate")
    listener.until("quality", bed="bed1", source="synthetic")
    live.signal_all(signal.SIGKILL)
    listener.until("status", state="offline", source="synthetic")


def test_the_equipments_failures_are_not_the_patients(bedside, mosquitto):
    monitor, live = bedside.monitor, bedside.start()
    bedside.moved()
    mosquitto.kill()
    lost = live.until("trigger", after=live.until("status", warns("MQTT"))["seq"])
    trials = live.interrupt().messages[-1]["therapy"]["trials"]
    assert (trials[0]["outcome"], trials[0]["reason"]) == ("not_judged", "poor signal")
    assert (trials[lost["trial"] - 1]["outcome"], trials[lost["trial"] - 1]["published"]) == (
        "hit",
        False,
    )
    counted = json.loads(monitor.run("history P1 --json").lines[0])["visits"][0]["trials"]
    assert (
        counted["hits"]
        == len(of_type(live.messages, "trigger"))
        > counted["hits_not_published"]
        > 0
    )
    assert counted["hits"] + counted["misses"] + sum(counted["not_judged"].values()) == len(trials)
    monitor.run("report", monitor.runs[0])
    assert "could not be judged: poor signal" in (monitor.runs[0] / "report.html").read_text()


def test_a_failed_calibration_is_no_row_of_misses(monitor):
    monitor.replay(
        write_csv(monitor.folder / "rest.csv", synthetic(290)),
        f"--protocol therapy --trials 9 --patient P --no-report --out {monitor.data}",
    )
    monitor.env["COLUMNS"] = "200"
    history = "".join(monitor.run("history P").lines)
    assert "the calibration failed, so no trial was judged" in history
    assert "trials hit" not in history


def test_long_chunks_get_advice_and_no_trigger(bedside):
    live = bedside.start("--duration 12", chunk=128)
    assert "long_chunks" in live.until("status", warns("chunk size"))["warning_codes"]
    assert (of_type(live.finish().messages, "trigger"), bedside.moves) == ([], [])
