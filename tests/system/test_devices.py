"""Devices, their test and the marker stream, through the commands."""

import json
import re
import sys

import pytest

from tests.support.bedside import TRYING, Bedside, decoder, write_trials
from tests.support.commands import ROOT, eventually
from tests.support.contract import check_contract
from tests.support.signals import of_type

DEMO = "--board synthetic --protocol therapy --hand left --patient P1 --decoder decoder.json"
RECORDER = """
import json
from acquisition.liblsl import load_pylsl
lsl = load_pylsl(network=False)
(found,) = lsl.resolve_byprop("type", "Markers", timeout=60)
inlet = lsl.StreamInlet(found)
print(json.dumps({"about": inlet.info().as_xml()}), flush=True)
while True:
    (marker,), stamp = inlet.pull_sample()
    print(json.dumps({"marker": marker, "age_s": lsl.local_clock() - stamp}), flush=True)
"""


@pytest.fixture
def with_decoder(monitor):
    (monitor.folder / "decoder.json").write_text(decoder().to_json())


def test_the_example_device_confirms_and_its_fault_shuts_the_gate(monitor, mosquitto, terminal):
    bedside = Bedside(monitor, mosquitto)
    live = bedside.start_on(terminal)
    terminal.press("\n", "Device ✓")
    terminal.press("", "1 confirmed")
    mosquitto.publish("device/v1/bed1", b'{"state": "fault", "text": "Mr Smith\\u001b[2J"}')
    terminal.press("", "DEVICE FAULT [Mr Smith")
    shut = bedside.listener.until("status", lambda m: "device_fault" in m["blocked_by"])
    assert (shut["device"], "Smith" in json.dumps(shut)) == ("fault", False)
    later = bedside.listener.until("status", lambda m: m["t"] > shut["t"] + 3)
    assert not later["triggers_allowed"]
    n_moves = len(bedside.moves)
    terminal.press("a", "Device ✓")
    bedside.moved(n_moves + 1)
    terminal.press("q", "confirmed")
    live.finish()
    check_contract(logged := monitor.logged())
    bedside.replays_alike(logged)
    dose = json.loads(monitor.run("history P1 --json").lines[0])["dose"]
    assert (dose["confirmed"], dose["median_delay_ms"] < 2000) == (len(bedside.moves), True)


@pytest.mark.usefixtures("with_decoder")
def test_the_setting_spares_a_demonstration_and_the_flag_does_not(monitor, serial_device):
    (settings := monitor.folder / "site.toml").write_text(f'device = "serial:{serial_device.link}"')
    monitor.env["MONITOR_CONFIG"] = str(settings)
    quiet = monitor.start(f"{DEMO} --trials 6 --speed max").finish().messages
    assert (serial_device.lines, quiet[-1]["therapy"]["trials"][0]["moved"]) == ([], None)
    named = monitor.start(f"{DEMO} --trials 6 --speed max --device serial:{serial_device.link}")
    triggers = of_type(named.finish().messages, "trigger")
    assert serial_device.moves == [f"MOVE left {each['trial']}" for each in triggers] != []
    assert serial_device.lines[-1] == "SAFE"
    again = monitor.replay(monitor.runs[-1], f"--device serial:{serial_device.link} --out again")
    assert again[-1]["therapy"] == named.messages[-1]["therapy"]
    events = next(monitor.folder.glob("again/*/*/eeg_events.tsv")).read_text()
    assert events.count("monitor_moved") == len(triggers)


def test_a_plans_device_serves_a_live_board_and_is_missed_when_it_is_gone(monitor, serial_device):
    monitor.run(f"patient set P1 --device serial:{serial_device.link}")
    monitor.sender(cues=TRYING, seconds=120)
    live = monitor.start(f"--board lsl {write_trials(monitor)}")
    eventually(lambda: serial_device.moves, "a movement")
    serial_device.unplug()
    missed = live.until("status", lambda m: "no_device" in m["warning_codes"])
    assert (missed["device"], missed["triggers_allowed"]) == ("silent", True)
    live.interrupt()


def test_a_status_says_whether_a_movement_can_come_at_all(monitor):
    def possible(words):
        messages = monitor.start(f"--board synthetic --speed max {words}").finish().messages
        running = [m for m in of_type(messages, "status") if m["state"] == "running"]
        assert running[-1]["triggers_allowed"]
        firsts = [m["seq"] for m in running if m["movement_possible"]][:1]
        assert all(firsts[0] < each["seq"] for each in of_type(messages, "trigger"))
        return running[1]["movement_possible"], running[-1]["movement_possible"]

    assert possible("--duration 5") == (False, False)
    assert possible("--protocol therapy --calibration-trials 24 --trials 3") == (False, True)
    assisted = "--protocol therapy --assist missed --calibration-trials 15 --trials 3"
    assert possible(assisted) == (False, True)
    assert possible(f"{assisted} --hand left --duration 5") == (True, True)


@pytest.mark.parametrize("words", ["start --board synthetic --device", "patient set P1 --device"])
def test_a_device_that_is_misnamed_is_refused(monitor, words):
    assert "serial:COM3" in monitor.refuses(f"{words} COM3")


def test_a_device_is_tested_only_after_a_confirmation(monitor, serial_device):
    words = f"device test serial:{serial_device.link} --hand right"
    assert "Move the right hand once" in monitor.refuses(words)
    assert serial_device.lines == []
    assert re.search(r"moved the right hand, after \d+ ms", monitor.run(f"{words} --yes").lines[0])
    assert (serial_device.moves, serial_device.lines[-1]) == (["MOVE right 1"], "SAFE")
    serial_device.answer = lambda _: b"FAULT no electrode\n"
    assert (
        "Nothing was sent. DEVICE FAULT [no el" in monitor.spawn(f"{words} --yes").finish(1).errors
    )


def test_over_mqtt_a_test_is_never_live_and_keeps_off_a_bed_in_use(monitor, mosquitto):
    listener = mosquitto.start().subscribe()
    example = (sys.executable, ROOT / "examples/device.py", "--bed", "b", "--port", mosquitto.port)
    usual, willing = monitor.program(*example), monitor.program(*example, "--allow-source", "test")
    words = f"device test mqtt --mqtt {mosquitto.url} --bed b --yes --json"
    assert json.loads(monitor.run(words).lines[0])["moved"]
    assert (usual.lines, willing.lines[0]) == ([], "MOVE left\n")
    assert {each["source"] for each in listener.messages} == {"test"}
    monitor.start(f"--board synthetic --bed b --mqtt {mosquitto.url}").until("quality")
    assert "A monitor is running" in monitor.refuses(words)


def test_markers_carry_the_time_of_the_eeg_and_no_code(monitor):
    recorder = monitor.program(sys.executable, "-c", RECORDER)
    monitor.sender(cues=TRYING, seconds=120, clock="true", late_s=0.25)
    live = monitor.start(f"--board lsl --lsl-markers {write_trials(monitor)}")
    eventually(lambda: "trigger_left" in [each.get("marker") for each in recorder.messages])
    about, *markers = recorder.messages
    live.interrupt()
    assert "P1" not in about["about"]
    assert {each["marker"] for each in markers} == {"imagine_left", "trigger_left"}
    assert 0.2 < markers[-1]["age_s"] < 1
