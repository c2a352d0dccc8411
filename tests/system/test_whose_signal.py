"""Only this patient's EEG moves an arm: real processes, a real broker and the example device."""

import json
import os
import shutil
import socket
import sys
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from monitor.outputs.mqtt.broker import EmbeddedBroker
from protocol.builtin import TherapyPlan, therapy
from tests.support.bedside import TRYING, Bedside
from tests.support.commands import ROOT, eventually, free_port, warns
from tests.support.contract import check_contract
from tests.support.cortex import Cortex
from tests.support.signals import of_type, synthetic, write_csv


@pytest.fixture
def bedside(monitor, mosquitto):
    return Bedside(monitor, mosquitto)


def has(code):
    return lambda status: code in status["warning_codes"]


def blocked(code):
    return lambda status: code in status["blocked_by"]


def test_a_headset_that_another_bed_reads_is_not_taken_until_that_run_is_killed(bedside):
    monitor = bedside.monitor
    monitor.sender(cues=TRYING, seconds=120, source_id="EPOC-OF-A")
    first = monitor.start("--board lsl --bed bed-a --protocol free --patient A")
    first.until("status", state="running")
    second = monitor.start(f"{bedside.words} --bed bed1")
    waiting = bedside.listener.until("status", has("headset_in_use"), state="waiting")
    assert f"bed bed-a, process {first.process.pid}" in waiting["reason"]
    first.until("quality", lambda m: m["t"] > 8)
    assert (of_type(second.messages, "quality"), bedside.moves) == ([], [])
    first.process.kill()
    assert warns("just let go")(second.until("status", state="running"))
    second.until("quality", lambda m: m["t"] > 12)  # it is still on the first patient's head
    assert warns("just let go")(second.interrupt().messages[-1])
    assert bedside.moves == []
    bedside.listener.until("summary")
    assert "EPOC-OF-A" not in "".join(bedside.listener.lines)
    assert json.loads((monitor.runs[-1] / "run.json").read_text())["headset"] == "EPOC-OF-A"


def test_a_headset_that_was_waited_for_triggers_once_the_therapist_has_said_so(bedside, terminal):
    bedside.monitor.sender(cues=TRYING, seconds=120)
    first = bedside.monitor.start("--board lsl --bed bed-a --protocol free --patient A")
    first.until("status", state="running")
    words = f"start --no-report {bedside.words} --bed bed1"
    live = bedside.monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    bedside.listener.until("status", has("headset_in_use"), state="waiting")
    first.interrupt()
    eventually(lambda: b"just let go" in terminal.output)
    os.write(terminal.ours, b"\na")
    bedside.moved()
    live.interrupt()
    bedside.replays_alike(bedside.monitor.logged())


def test_a_waiting_bed_takes_its_own_headset_and_the_other_bed_is_told_of_it(bedside):
    monitor = bedside.monitor
    monitor.sender(source_id="of-a")
    first = monitor.start("--board lsl --bed bed-a --protocol free --patient A")
    first.until("status", state="running")
    second = monitor.start(bedside.words)
    second.until("status", has("headset_in_use"))
    monitor.sender(cues=TRYING, source_id="of-b")
    bedside.moved()
    assert warns("second headset")(first.until("status", has("other_headset")))
    assert not any(map(has("other_headset"), of_type(second.interrupt().messages, "status")))
    assert "second headset" in first.interrupt().messages[-1]["warnings"][0]


def test_a_headset_that_is_shared_on_purpose_moves_only_the_first_runs_device(bedside):
    monitor = bedside.monitor
    monitor.sender(cues=TRYING, seconds=120)
    first = monitor.start(f"{bedside.words} --bed bed-a")
    first.until("status", state="running")
    second = monitor.start(f"{bedside.words} --stream amp-1")
    second.until("quality", lambda m: m["t"] > 9)
    assert of_type(first.interrupt().messages, "trigger")
    second.until("quality", lambda m: m["t"] > 14)
    monitor.start("--board lsl").until("status", lambda m: "bed bed1" in (m["reason"] or ""))
    messages = second.interrupt().messages
    assert all(map(blocked("headset_in_use"), of_type(messages, "status")[-20:]))
    assert (of_type(messages, "trigger"), bedside.moves) == ([], [])


def test_another_headset_than_this_beds_last_is_pointed_out_and_named(monitor, terminal):
    for headset, bed, is_new in (
        ("one", "bed1", False),
        ("two", "bed2", False),
        ("two", "bed1", True),
    ):
        sender = monitor.sender(source_id=headset)
        messages = monitor.start(f"--board lsl --duration 1 --bed {bed}").finish().messages
        assert any(map(warns("last time"), of_type(messages, "status"))) == is_new
        sender.process.kill()
    monitor.sender(source_id="EPOCPLUS-1A2B3C4D")
    words = "start --board lsl --mqtt off --no-report"
    monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    eventually(lambda: b"EPOCPLUS-1A2B3C4D" in terminal.output and b"last time" in terminal.output)


def test_the_same_holds_through_cortex(monitor):
    cortex = Cortex(monitor.folder)
    monitor.env |= cortex.env
    first = monitor.start("--board emotiv --bed bed-a --patient A")
    first.until("status", state="running")
    second = monitor.start("--board emotiv --bed bed-b --patient B")
    assert "bed-a" in second.until("status", has("headset_in_use"))["reason"]
    assert cortex.n_sessions == 1
    cortex.headsets["EPOCPLUS-OF-B"] = "discovered"
    second.until("status", state="running")
    first.until("status", warns("second headset"))
    described = (json.loads((run / "run.json").read_text()) for run in monitor.runs)
    assert [each["headset"] for each in described] == ["EPOCPLUS-1A2B3C4D", "EPOCPLUS-OF-B"]
    monitor.close(), cortex.close()


def test_and_through_brainflow(monitor):
    words = f"--board brainflow:synthetic --serial-port {monitor.folder / 'port'}"
    first = monitor.start(words)
    first.until("status", state="running")
    second = monitor.start(words)
    second.until("status", lambda m: "in use by the run" in (m["reason"] or ""))
    first.interrupt()
    assert warns("just let go")(second.until("status", state="running"))


@pytest.mark.parametrize(("kind", "words"), [("repeats", "repeats"), ("noise", "in common")])
def test_what_is_no_eeg_moves_nothing_and_gets_no_label(bedside, kind, words):
    live = bedside.start(fault=(kind, 7, 100))
    shut = live.until("status", blocked("not_eeg"))
    assert shut["t"] <= 7 + 5
    assert warns(words)(shut)
    live.until("quality", lambda m: m["t"] > 22)
    messages = live.interrupt().messages
    check_contract(messages)
    later = [m for m in messages if m["t"] >= shut["t"]]
    assert not any(m.get("label") or m.get("pdbsi") or m.get("usable") for m in later)
    assert of_type(later, "trigger") == []
    assert 0 < len(bedside.moves) <= len(of_type(messages, "trigger"))
    bedside.replays_alike(messages)


def test_discharges_stop_the_device_until_the_therapist_has_looked(bedside, terminal):
    bedside.monitor.sender(cues=TRYING, seconds=120, fault=("discharges", 6, 10))
    words = f"start --no-report {bedside.words}"
    live = bedside.monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    eventually(lambda: b"CONTACT CHECK" in terminal.output or b"start anyway" in terminal.output)
    os.write(terminal.ours, b"\n")
    bedside.listener.until("status", blocked("abnormal_signal"))
    n_moves = len(bedside.moves)
    bedside.listener.until("quality", lambda m: m["t"] > 24)
    assert b"LOOK AT THE PATIENT" in terminal.output
    assert len(bedside.moves) == n_moves
    os.write(terminal.ours, b"a")
    bedside.moved(n_moves + 1)
    live.interrupt()
    bedside.replays_alike(bedside.monitor.logged())
    bedside.monitor.run("report", bedside.monitor.runs[0])
    assert "changed grossly" in (bedside.monitor.runs[0] / "report.html").read_text()


def write_trying(monitor):
    """A patient who tries the left hand in every trial, the rest trials too."""
    visit = therapy(TherapyPlan(n_calibration=0, n_feedback=30))
    trying = [replace(cue, name="imagine_left") if cue.phase else cue for cue in visit.cues]
    eeg = synthetic(visit.duration_s, replace(visit, cues=tuple(trying)), seed=1)
    (monitor.folder / "trying.json").write_text('{"simulated": true, "SamplingFrequency": 128}')
    return write_csv(monitor.folder / "trying.csv", eeg)


def test_a_stopped_decoder_serves_by_no_route_whatever_became_of_its_run(monitor):
    words = "--protocol therapy --patient P --trials 15"
    start = f"start --board synthetic --speed max --mqtt off --json --no-report {words}"
    monitor.run(start)
    again = f"{words} --trials 30 --decoder last --no-report --out {monitor.data}"
    messages = monitor.replay(write_trying(monitor), again)
    assert of_type(messages, "calibration")[-1]["reason_code"] == "fires_at_rest"
    first, stopped = monitor.runs
    carried = shutil.copy(stopped / "decoder-start.json", monitor.folder / "carried.json")
    assert "was stopped" in monitor.refuses(f"{start} --out elsewhere --decoder", carried)
    for option in ("last", first, stopped, stopped / "decoder-start.json"):
        assert "was stopped" in monitor.refuses(f"{start} --decoder", option)
    assert "was stopped" in monitor.refuses(f"{start} --out elsewhere --decoder", first)
    assert of_type(monitor.replay(stopped), "calibration")[-1]["reason_code"] == "fires_at_rest"
    shutil.rmtree(stopped)
    assert "was stopped" in monitor.refuses(f"{start} --decoder last")
    monitor.run(start)
    assert of_type(monitor.run(f"{start} --decoder last").messages, "trigger")
    results = monitor.runs[-1] / "results.jsonl"
    results.write_bytes(results.read_bytes()[:20_000])
    for option in ("last", monitor.runs[-2]):
        assert "did not end properly" in monitor.refuses(f"{start} --decoder", option)


def test_a_stop_under_another_data_folder_holds_where_the_decoder_came_from(monitor):
    words = "--protocol therapy --patient P --trials 15"
    start = f"start --board synthetic --speed max --mqtt off --json --no-report {words}"
    monitor.run(start)
    (first,) = monitor.runs
    monitor.replay(
        write_trying(monitor), f"{words} --trials 30 --no-report --out elsewhere --decoder {first}"
    )
    assert "was stopped" in monitor.refuses(f"{start} --decoder last")
    roundabout = first / ".." / first.name
    assert "was stopped" in monitor.refuses(f"{start} --out third --decoder", roundabout)
    next(first.parent.glob("stopped-*.json")).unlink()
    moved = shutil.move(next((monitor.folder / "elsewhere/P").glob("*/")), first.parent / "lost")
    (moved / "run.json").unlink()
    (moved / "results.jsonl").unlink()
    assert "was stopped" in monitor.refuses(f"{start} --decoder last")


def test_a_protocol_without_rest_trials_says_so_at_once_and_in_its_report(bedside):
    live = bedside.start("--duration 4").finish()
    assert has("few_rest_trials")(of_type(live.messages, "status")[0])
    bedside.monitor.run("report", bedside.monitor.runs[0])
    assert "Too few rest trials" in (bedside.monitor.runs[0] / "report.html").read_text()


def test_space_does_not_skip_the_contact_check(monitor, terminal):
    monitor.sender(fault=("noise", 1, 100))
    words = "start --board lsl --mqtt off --no-report"
    monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    eventually(lambda: of_type(monitor.logged(), "quality"))
    os.write(terminal.ours, b" ")
    eventually(lambda: len(of_type(monitor.logged(), "quality")) > 4)
    assert of_type(monitor.logged(), "cue") == []
    terminal.press("\n", "Keep your eyes open")


def test_the_json_holds_a_published_trigger_although_its_pipe_was_blocked(bedside):
    (bedside.monitor.folder / "sitecustomize.py").write_text(
        "import time\nfrom monitor.outputs.lines import LineOutput\nwrite = LineOutput._write\n"
        "def slowly(self, sealed):\n"
        "    time.sleep(0.4 * (sealed.header.type == 'trigger'))\n"
        "    write(self, sealed)\n"
        "LineOutput._write = slowly\n"
    )
    live = bedside.start()
    bedside.moved()
    printed = of_type(live.interrupt().messages, "trigger")
    assert printed[0] == bedside.listener.until("trigger")


def test_our_broker_does_not_start_beside_one_on_every_address(monitor):
    """Windows and macOS allow that binding, and so is Linux made to here."""
    (monitor.folder / "sitecustomize.py").write_text(
        "import socket\nsocket.create_server = lambda *_: socket.socket()\n"
    )
    with socket.create_server(("127.0.0.1", port := free_port())) as other:
        words = f"start --board synthetic --json --listen 127.0.0.1:{port}"
        assert "the port is in use" in monitor.refuses(words)
        other.settimeout(1)
        knock, _ = other.accept()
        with knock:
            assert knock.recv(100) == b""  # no CONNECT, as to a broker that we had launched


def test_a_port_that_answers_is_not_free_although_it_can_be_bound(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(socket, "create_server", lambda *_: socket.socket())
        settings = SimpleNamespace(
            host="127.0.0.1", listen="127.0.0.1", port=other.getsockname()[1]
        )
        assert not EmbeddedBroker._port_is_free(SimpleNamespace(_settings=settings))


def test_on_windows_an_accented_letter_swallows_no_key(monitor):
    """The C runtime's console, as its source has it: kbhit does not see the push-back buffer."""
    played = monitor.program(sys.executable, ROOT / "tests/support/windows_keys.py")
    assert played.finish().lines == ["sq\n"]
