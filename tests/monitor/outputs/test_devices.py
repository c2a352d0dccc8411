"""A device that is sound, silent, late, garbled, flooding, unplugged or faulty, on each route."""

import json
import math
import termios
import threading
import time
from contextlib import closing

import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import Confirmed, DeviceHeard, Published
from monitor.messages.public import Assist, Status, TrialResult, Trigger
from monitor.outputs.device_choice import DeviceChoice
from monitor.outputs.device_watch import DeviceWatch, Report
from monitor.outputs.devices import Devices
from monitor.outputs.mqtt.reports import read_report
from monitor.outputs.mqtt.settings import parse_mqtt
from monitor.outputs.serial_line import read_answer
from monitor.pipeline.deliveries import Deliveries
from tests.support.commands import eventually
from tests.support.devices import obedient


def status(allowed=True):
    return Status("running", None, None, False, allowed, 0, 0, (), 3000)


class Rig:
    """Our side of a route. Each kind adds the device's side."""

    def __init__(self, broker, choice, source="live"):
        self.envelope, self.answers, self.is_open = Envelope("bed1", source), [], True
        self.devices = Devices(broker, choice, self.envelope)
        self.devices.take_bed(lambda: self.is_open and not self.devices.has_fault)

    def send(self, *messages, life_s=30.0):
        sealed = [self.envelope.seal(Timed(0, m), time.monotonic() + life_s) for m in messages]
        self.devices.send(sealed)

    def move(self, trial, **more):
        self.send(status(), Trigger("left", trial, 500), **more)

    def heard(self, kind):
        self.answers += self.devices.answers()
        return [each for each in self.answers if isinstance(each, kind)]

    def warns(self):
        return {str(each.code): each.text for each in self.devices.warnings(in_therapy=True)}

    def becomes(self, state):
        eventually(lambda: self.beat() or self.devices.state == state, state)

    def close(self):
        self.devices.close()


class SerialRig(Rig):
    def __init__(self, device, asked=True, source="live"):
        self.device = device
        device.answer = lambda line: b"READY\n" * (line == "PING")
        super().__init__(None, DeviceChoice(str(device.link), asked), source)

    def beat(self):
        pass

    def say(self, state, trial=None, text=""):
        line = {"moved": f"MOVED {trial}", "fault": f"FAULT {text}"}[state]
        if state == "fault":
            self.device.answer = lambda _: b""
        self.device.say(f"{line}\n".encode())

    def recover(self):
        self.device.answer = lambda line: b"READY\n" * (line == "PING")

    def fall_silent(self):
        self.device.answer = lambda _: b""

    def raw(self, data):
        self.device.say(data + b"\n")

    def flood(self):
        self.device.say(b"READY\n" * 500)

    def unplug(self):
        self.device.unplug()

    def plug(self):
        self.device.plug()

    @property
    def moves(self):
        return [int(line.split()[2]) for line in self.device.moves]


class MqttRig(Rig):
    def __init__(self, mosquitto):
        self.mosquitto, self.moves, self.is_beating = mosquitto.start(), [], True
        self.plug()
        super().__init__(parse_mqtt(mosquitto.url, None), DeviceChoice(None, asked=True))

    def plug(self):
        self.client, subscribed = paho.Client(paho.CallbackAPIVersion.VERSION2), threading.Event()
        self.client.on_message = lambda _, __, m: self.moves.append(json.loads(m.payload)["trial"])
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", self.mosquitto.port)
        self.client.subscribe("monitor/v1/bed1/trigger")
        self.client.loop_start()
        assert subscribed.wait(20)

    def unplug(self):
        self.client.disconnect()
        self.client.loop_stop()

    def beat(self):
        if self.is_beating:
            self.raw(b'{"state": "ready"}')

    def say(self, state, trial=None, text=""):
        self.is_beating &= state != "fault"
        self.raw(
            json.dumps({"state": state, "run": self.envelope.run, "trial": trial, "text": text})
        )

    def recover(self):
        self.is_beating = True

    def fall_silent(self):
        self.is_beating = False

    def raw(self, data):
        self.client.publish("device/v1/bed1", data)

    def flood(self):
        for _ in range(100):
            self.raw(b'{"state": "ready"}')
        time.sleep(0.02)

    def close(self):
        self.unplug()
        super().close()


@pytest.fixture(params=["serial", "mqtt"])
def rig(request):
    is_serial = request.param == "serial"
    part = request.getfixturevalue("serial_device" if is_serial else "mosquitto")
    with closing(SerialRig(part) if is_serial else MqttRig(part)) as made:
        made.becomes("ready")
        yield made


@pytest.fixture
def line(serial_device):
    with closing(SerialRig(serial_device)) as made:
        made.becomes("ready")
        yield made


def moved(rig, trial):
    rig.move(trial)
    eventually(lambda: trial in rig.moves, "the movement")


def test_a_movement_is_confirmed_once_and_only_if_it_was_asked_for(rig):
    moved(rig, 7)
    for trial in (6, 7, 7):
        rig.say("moved", trial)
    rig.say("fault")
    rig.becomes("fault")
    assert [each.trial for each in rig.heard(Confirmed)] == [7]
    assert (rig.heard(Published), rig.heard(DeviceHeard)) == ([Published(7)], [DeviceHeard.ONCE])


def test_a_late_confirmation_counts_with_its_delay(rig):
    moved(rig, 1)
    time.sleep(1.2)
    rig.say("moved", 1)
    assert eventually(lambda: rig.heard(Confirmed))[0].delay_ms >= 1200
    eventually(lambda: rig.beat() or "device_slow" in rig.warns())


def test_silence_is_warned_of_until_it_ends_and_shuts_no_gate(rig):
    rig.fall_silent()
    rig.becomes("silent")
    assert ("stopped answering" in rig.warns()["no_device"], rig.devices.has_fault) == (True, False)
    assert rig.devices.warnings(in_therapy=False) == []
    rig.recover()
    rig.becomes("ready")
    assert rig.warns() == {}


def test_garbage_changes_nothing(rig):
    moved(rig, 1)
    for data in (
        b"\xff\xfe\x00",
        b"MOVED one",
        b"x" * 3000 + b"FAULT",
        b"[" * 3000,
        b"null",
        b"{}",
    ):
        rig.raw(data)
    rig.say("moved", 1)
    eventually(lambda: rig.heard(Confirmed))
    rig.becomes("ready")
    moved(rig, 2)


def test_a_flood_keeps_no_movement_back_and_a_fault_is_heard_after_it(rig):
    end = time.monotonic() + 2.6
    for trial in range(1, 10_000):
        rig.flood()
        if trial % 10 == 1:
            moved(rig, trial)
        if time.monotonic() > end and (
            isinstance(rig, SerialRig) or "device_floods" in rig.warns()
        ):
            break
    eventually(lambda: rig.say("fault") or rig.devices.has_fault)


def test_nothing_waits_for_a_device_that_was_unplugged(rig):
    rig.unplug()
    rig.becomes("silent")
    rig.move(1)
    rig.devices.settle()
    rig.plug()
    rig.becomes("ready")
    moved(rig, 2)
    assert rig.moves == [2]


def test_a_fault_holds_until_the_device_is_ready_and_the_therapist_agrees(rig):
    rig.say("fault", text="<b>electrode\x1b[2J off</b>" + "!" * 150)
    rig.becomes("fault")
    warning = rig.warns()["device_fault"]
    assert ("[<b>electrode" in warning, "\x1b" in warning, len(warning) < 170) == (
        True,
        False,
        True,
    )
    rig.devices.allow()
    rig.move(1)
    rig.devices.settle()
    rig.recover()
    eventually(lambda: rig.beat() or rig.devices._watches[0].is_ready(0.3))
    assert rig.devices.has_fault
    rig.devices.allow()
    moved(rig, 2)
    assert rig.moves == [2]


def test_a_retained_report_is_not_believed(mosquitto):
    mosquitto.start().publish("device/v1/bed1", b'{"state": "fault"}', "-r")
    with closing(Rig(parse_mqtt(mosquitto.url, None), DeviceChoice(None, asked=True))) as rig:
        assert "No device answers" in eventually(rig.warns)["no_device"]
        assert not rig.devices.has_fault


def test_the_line_gets_nothing_late_barred_or_unarmed(line):
    line.send(Trigger("left", 1, 500))
    line.move(2, life_s=-math.inf)
    line.send(status(False), Trigger("left", 3, 500))
    eventually(lambda: line.device.lines.count("SAFE") == 2 and not line.devices.behind)
    line.is_open = False
    line.move(4)
    eventually(lambda: not line.devices.behind)
    line.is_open = True
    line.send(status(), Assist("right", None, 500, "key"), Assist("left", 5, 500, "missed"))
    eventually(lambda: len(line.moves) == 2)
    assert line.device.moves == ["MOVE right 0", "MOVE left 5"]
    line.close()
    eventually(lambda: line.device.lines[-1] == "SAFE")


def test_the_line_is_made_safe_when_the_statuses_cease(line):
    line.send(status())
    eventually(lambda: line.device.lines.count("SAFE") == 2, "SAFE")


def test_a_board_that_is_starting_or_has_frozen_finds_no_movement_in_its_buffer(serial_device):
    with closing(SerialRig(serial_device)) as rig:
        serial_device.answer = None
        rig.becomes("silent")
        rig.move(1)
        eventually(lambda: not rig.devices.behind)
        serial_device.answer = obedient
        rig.becomes("ready")
        moved(rig, 2)
        assert (rig.moves, rig.heard(Published)) == ([2], [Published(2)])


@pytest.mark.parametrize("source", ["synthetic", "replay"])
def test_the_settings_device_is_not_even_opened_for_a_demonstration(serial_device, source):
    with closing(SerialRig(serial_device, asked=False, source=source)) as rig:
        rig.move(1)
        time.sleep(0.5)
        assert (serial_device.lines, rig.devices.state, rig.warns()) == ([], None, {})


def test_nor_is_it_moved_once_a_stream_has_turned_out_to_be_a_recording(serial_device):
    with closing(SerialRig(serial_device, asked=False)) as rig:
        rig.becomes("ready")
        moved(rig, 1)
        rig.envelope.source = "replay"
        rig.move(2)
        eventually(lambda: serial_device.lines.count("SAFE") == 2)
        assert rig.moves == [1]
        rig.devices.take_bed(lambda: True)
        assert rig.devices.state is None


def test_a_board_that_has_only_just_stalled_gets_none_and_that_is_warned_of(line):
    line.fall_silent()
    time.sleep(0.05)
    line.move(1)
    eventually(lambda: "device_slow" in line.warns() or line.moves)
    line.recover()
    line.becomes("ready")
    assert (line.moves, line.heard(Published)) == ([], [])


def test_a_port_that_blocks_is_given_up_and_holds_nobody(line):
    line.device.answer = None
    termios.tcflow(line.device.ends[1], termios.TCOOFF)
    line.move(1)
    assert (
        "port cannot be used"
        in eventually(lambda: line.devices._serial.failure and line.warns())["no_device"]
    )
    termios.tcflow(line.device.ends[1], termios.TCOON)
    line.recover()
    eventually(lambda: line.devices._serial.watch.is_ready(0.2))
    moved(line, 2)
    assert line.moves == [2]


def test_the_last_movement_of_a_run_has_time_to_be_confirmed(line):
    moved(line, 1)
    threading.Timer(0.1, line.say, ("moved", 1)).start()
    line.devices.settle()
    assert line.heard(Confirmed)


def test_a_report_is_bounded_in_size_and_any_line_that_begins_with_fault_is_one():
    assert read_report(json.dumps({"state": "fault", "text": "x" * 17_000}).encode(), "r") is None
    assert read_answer(b"FAULT: no electrode") == Report("fault", text="no electrode")


def test_only_a_movement_that_has_left_can_be_confirmed():
    (deliveries := Deliveries()).note(Confirmed(1, 5))
    trials = [TrialResult(1, "left", 2.0, False, published=each) for each in (True, False)]
    assert [deliveries.with_answer(each).moved for each in trials] == [True, False]


def test_a_second_monitor_cannot_take_the_port(line):
    with closing(SerialRig(line.device)) as second:
        assert "no other program" in eventually(second.warns)["no_device"]


def test_a_ready_from_before_a_fault_does_not_end_it():
    watch = DeviceWatch(lambda: 0.0)
    for state in ("ready", "fault"):
        watch.hear(Report(state))
    watch.allow()
    assert watch.state == "fault"


FIELDS = st.sampled_from(["state", "run", "trial", "text"])
VALUES = st.sampled_from(["moved", "fault", "r", "other", 1, True, 1.5, None, [], {}, "\ud800"])


@given(st.binary(max_size=40), st.dictionaries(FIELDS, VALUES))
def test_any_bytes_are_read_or_passed_over(data, fields):
    watch = DeviceWatch()
    watch.note_asked(1)
    payload = json.dumps(fields).encode()
    for report in (read_answer(data), read_report(data, "r"), read_report(payload, "r")):
        if report is not None:
            watch.hear(report)
    (watch.fault or "").encode()
    is_ours = b'"moved"' in payload and (fields.get("run"), repr(fields.get("trial"))) == ("r", "1")
    assert watch.confirmed.empty() or is_ours
