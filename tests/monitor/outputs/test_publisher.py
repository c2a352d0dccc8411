"""The publisher in this process, against a real Mosquitto. Its clock moves when a test says so."""

import itertools
import json
import math
import signal
import threading
import time
from contextlib import ExitStack

import psutil
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from monitor.errors import UsageError
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.public import CueChange, Intent, Status, Trigger
from monitor.messages.warnings import (
    BROKER_FROZEN,
    BROKER_RESTARTED,
    BROKER_UNREACHABLE,
    SECOND_MONITOR,
    WarningCode,
)
from monitor.outputs.devices import Devices
from monitor.outputs.mqtt import client, publisher
from monitor.outputs.mqtt.outbox import Outbox
from monitor.outputs.mqtt.settings import MqttSettings
from tests.support.commands import PATIENCE_S, eventually, free_port
from tests.support.mosquitto import is_listening

TRIGGER, MOVING = Trigger("left", 3, 500), Intent("left", None, 500, None)
CUE = CueChange("rest", 4, None, None)
RUNNING = Status("running", None, None, False, True, 0, 0, (), 3000)
STATUS_TOPIC = "monitor/v1/bed1/status"


class Listener:
    """Another client of the broker, which has subscribed by the time that it is made."""

    def __init__(self, port, topic):
        self.packets, subscribed = [], threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = lambda _, __, packet: self.packets.append(packet)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", port)
        self._own_topic = f"listener/{id(self)}"
        self.client.subscribe([(topic, 1), (self._own_topic, 1)])
        self.client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    @property
    def messages(self):
        return [json.loads(packet.payload) for packet in list(self.packets)]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def all_so_far(self):
        """Return all that the broker had taken before now."""
        self.publish(self._own_topic, "null")
        eventually(lambda: None in self.messages)
        del self.packets[self.messages.index(None)]
        return self.messages

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Bench:
    def __init__(self, broker, cleanup):
        self.broker, self._cleanup = broker, cleanup
        self.now, self.gate_open, self.devices = 1000.0, True, None
        self.envelope = Envelope("bed1", "live", lambda: self.now)
        cleanup.callback(lambda: self.devices and self.close())

    def listen(self, topic="monitor/v1/#"):
        listener = Listener(self.broker.port, topic)
        self._cleanup.callback(listener.close)
        return listener

    def open(self, settings=None):
        settings = settings or MqttSettings("127.0.0.1", self.broker.port)
        self.devices = Devices(settings, None, self.envelope)
        return self

    def take_bed(self, bed="bed1", source="live"):
        self.envelope.bed, self.envelope.source = bed, source
        self.devices.take_bed(lambda: self.gate_open)
        return self.warns(None)

    def warns(self, warning):
        eventually(lambda: self.devices.warning == warning, f"the warning {warning}")
        return self

    def send(self, *messages, within_s=math.inf):
        news = [self.envelope.seal(Timed(0, each), self.now + within_s) for each in messages]
        self.devices.send(news)
        return news

    def deliver(self, listener, message=CUE):
        """Send one more message, and return the types of all that were heard up to it."""
        line = self.send(message)[0].line.encode()
        eventually(lambda: line in [packet.payload for packet in list(listener.packets)])
        return [each["type"] for each in listener.messages]

    def published(self):
        return [each.trial for each in self.devices.answers()]

    def freeze(self):
        self.broker.process.send_signal(signal.SIGSTOP)
        process = psutil.Process(self.broker.process.pid)
        eventually(lambda: process.status() == psutil.STATUS_STOPPED)

    def thaw(self):
        self.broker.process.send_signal(signal.SIGCONT)

    def freeze_briefly(self):
        self.freeze()
        timer = threading.Timer(0.1, self.thaw)
        timer.start()
        self._cleanup.callback(timer.join)

    def until_found_frozen(self):
        def found():
            self.now += 0.5
            return self.devices.warning == BROKER_FROZEN

        eventually(found)

    def close(self):
        devices, self.devices = self.devices, None
        return devices.close()


@pytest.fixture
def bench(mosquitto, monkeypatch):
    """Nothing is started yet. No limit in real time is short enough for a busy machine to pass."""
    monkeypatch.setattr(client, "KEEPALIVE_S", PATIENCE_S)
    monkeypatch.setattr(client, "TIMEOUT_S", PATIENCE_S)
    for name in ("_FIRST_ATTEMPT_S", "_FLUSH_S"):
        monkeypatch.setattr(publisher, name, PATIENCE_S)
    monkeypatch.setattr(publisher, "RETRY_S", 0.05)
    with ExitStack() as cleanup:
        made = Bench(mosquitto, cleanup)
        monkeypatch.setattr(publisher, "monotonic", lambda: made.now)
        yield made


@pytest.fixture
def heard(bench):
    """A device's view of a monitor that has taken bed1."""
    bench.broker.start()
    listener = bench.listen()
    bench.open().take_bed()
    return listener


def freeze_just_after_an_answer(bench, heard):
    bench.deliver(heard)
    bench.now += 50  # so that no next message is expected, and asked ahead for, during the test
    bench.deliver(heard)
    bench.devices.settle()
    bench.freeze()


def cut_off(bench, suffix=""):
    """Take the monitor's client id, so that the broker drops it as if it had vanished."""
    bench.broker.publish("elsewhere", b"x", "-i", f"monitor{bench.envelope.run}{suffix}")


def heartbeat(state="running", run="another"):
    return json.dumps({"type": "status", "run": run, "state": state})


def test_closing_sends_what_is_left_in_order_and_no_will(bench, heard):
    bench.freeze_briefly()
    sent = bench.send(RUNNING, CUE, TRIGGER, MOVING)
    bench.devices.send([object()])
    bench.close()
    assert heard.all_so_far() == [json.loads(each.line) for each in sent]
    assert [(packet.topic, packet.qos) for packet in heard.packets] == [
        (STATUS_TOPIC, 1),
        ("monitor/v1/bed1/cue", 1),
        ("monitor/v1/bed1/trigger", 0),
        ("monitor/v1/bed1/intent", 0),
    ]
    assert [each["type"] for each in bench.listen().all_so_far()] == ["status"]


def test_published_yields_each_trigger_that_left_and_no_other(bench, heard, monkeypatch):
    monkeypatch.setattr(publisher, "_SETTLE_S", 10 * PATIENCE_S)
    bench.devices.settle()
    bench.freeze_briefly()
    bench.send(CUE, TRIGGER, MOVING)
    bench.devices.settle()
    assert bench.published() == [3]
    bench.send(Trigger("left", 4, 500), within_s=-1)
    bench.deliver(heard)
    bench.gate_open = False
    bench.send(Trigger("left", 5, 500))
    assert (bench.deliver(heard).count("trigger"), bench.published()) == (1, [])


def test_a_trigger_needs_an_answer_of_its_own_however_fresh_the_last(bench, heard):
    freeze_just_after_an_answer(bench, heard)
    bench.send(TRIGGER, within_s=0.3)
    bench.devices.settle()
    bench.now += 0.31
    bench.thaw()
    assert (bench.deliver(heard), bench.published()) == (["cue"] * 3, [])


def test_an_intent_needs_an_answer_from_a_moment_ago(bench, heard, monkeypatch):
    freeze_just_after_an_answer(bench, heard)
    readings = itertools.count(1)  # each 31 ms after the last, however late an answer is read
    monkeypatch.setattr(publisher, "monotonic", lambda: bench.now + 0.031 * next(readings))
    bench.send(MOVING, within_s=0.3)
    bench.devices.settle()
    bench.now += 0.31
    bench.thaw()
    assert bench.deliver(heard) == ["cue"] * 3


def test_the_gate_is_asked_after_the_broker_has_answered(bench, heard):
    bench.freeze()
    bench.send(TRIGGER, MOVING)
    bench.until_found_frozen()
    bench.gate_open = False
    bench.thaw()
    assert (bench.deliver(heard), bench.published()) == (["cue"], [])


def test_a_frozen_broker_is_told_after_a_second_and_not_waited_for(bench, heard, monkeypatch):
    def look_after(seconds):
        """Move only this thread's clock, so that it does not matter when the broker is asked."""
        ahead = {threading.get_ident(): seconds}
        monkeypatch.setattr(
            publisher, "monotonic", lambda: bench.now + ahead.get(threading.get_ident(), 0)
        )

    assert not bench.devices.behind
    bench.freeze()
    bench.send(*[MOVING] * 100, within_s=0.3)
    assert not bench.devices.behind
    bench.send(MOVING, within_s=0.3)
    look_after(1.01)
    assert not bench.warns(BROKER_FROZEN).devices.behind
    look_after(1)
    assert (bench.devices.warning, bench.devices.behind) == (None, True)
    bench.now += 0.31
    bench.thaw()
    assert bench.deliver(heard) == ["cue"]
    bench.warns(None)


def test_a_broker_that_has_taken_everything_is_not_frozen(bench, heard, monkeypatch):
    monkeypatch.setattr(publisher, "_SETTLE_S", PATIENCE_S)
    bench.now += 500
    bench.deliver(heard)
    bench.devices.settle()
    bench.now += 2
    bench.warns(None)


def test_the_broker_is_asked_ahead_of_the_next_message_and_then_left_alone(bench):
    logged = "log_dest topic\nlog_type subscribe\n"
    bench.broker.start(f"listener {bench.broker.port} 127.0.0.1\nallow_anonymous true\n{logged}")
    heard = bench.listen()
    bench.open().take_bed()
    log = bench.listen("$SYS/broker/log/M/subscribe")

    def n_questions():
        return sum(b"unused" in each.payload for each in list(log.packets))

    for later_s in (50, 0.05):
        bench.now += later_s
        bench.deliver(heard)
    eventually(lambda: n_questions() >= 3)
    time.sleep(0.3)
    assert n_questions() <= 6
    bench.now += 2
    bench.warns(None)


@pytest.mark.parametrize("fault", [None, "frozen", "gone"])
def test_closing_tells_whether_the_broker_was_taking_messages(bench, fault):
    settings = MqttSettings("127.0.0.1", bench.broker.start().port)
    sender = publisher.Publisher(settings, bench.envelope, Outbox("bed1", lambda: True), print)
    bench.devices = sender
    if fault == "frozen":
        bench.freeze()
        bench.send(CUE)
        bench.until_found_frozen()
    elif fault == "gone":
        bench.broker.kill()
        bench.warns(BROKER_UNREACHABLE)
    assert bench.close() is (fault is None)


def test_what_waits_for_a_frozen_broker_at_closing_never_arrives(bench, heard):
    bench.freeze()
    bench.send(TRIGGER)
    bench.until_found_frozen()
    bench.close()
    bench.thaw()
    assert "trigger" not in [each["type"] for each in heard.all_so_far()]


def test_nothing_is_queued_across_a_reconnect(bench, heard, monkeypatch):
    monkeypatch.setattr(publisher, "_SETTLE_S", 10 * PATIENCE_S)
    bench.freeze()
    bench.send(RUNNING, TRIGGER)
    bench.until_found_frozen()
    bench.broker.kill()
    bench.warns(BROKER_UNREACHABLE).devices.settle()
    bench.send(RUNNING, *[TRIGGER] * 101)
    bench.devices.settle()
    assert not bench.devices.behind
    bench.broker.start()
    again = bench.listen()
    bench.warns(None)
    assert (bench.deliver(again), bench.published()) == (["cue"], [])


def test_a_broker_that_is_frozen_from_the_start_is_unreachable_until_it_wakes(bench, monkeypatch):
    monkeypatch.setattr(publisher, "_FIRST_ATTEMPT_S", 0.05)
    bench.broker.start()
    bench.freeze()
    assert bench.open().devices.warning == BROKER_UNREACHABLE
    bench.thaw()
    bench.warns(None)


def test_a_broker_that_starts_late_is_found_by_trying_now_and_then(bench, caplog):
    began = time.monotonic()
    assert bench.open().devices.warning == BROKER_UNREACHABLE
    eventually(lambda: caplog.text.count("No connection") >= 3)
    assert time.monotonic() - began >= 2 * publisher.RETRY_S
    bench.broker.start()
    bench.warns(None)


def test_a_broker_that_refuses_us_at_the_start_is_an_error(bench):
    bench.broker.start(f"listener {bench.broker.port} 127.0.0.1\nallow_anonymous false\n")
    threads = set(threading.enumerate())
    with pytest.raises(UsageError, match="refused the user name"):
        bench.open()
    eventually(lambda: "mqtt" not in [each.name for each in set(threading.enumerate()) - threads])


def test_a_later_refusal_is_a_warning_for_as_long_as_it_lasts(bench, heard):
    bench.broker.kill()
    bench.broker.start(f"listener {bench.broker.port} 127.0.0.1\nallow_anonymous false\n")
    eventually(lambda: getattr(bench.devices.warning, "code", None) == WarningCode.BROKER_REFUSED)
    bench.broker.kill()
    bench.broker.start()
    bench.warns(None)


@pytest.mark.parametrize("state", ["waiting", "running", "stalled"])
def test_a_second_monitor_counts_for_as_long_as_its_heartbeat_is_valid(bench, heard, state):
    heard.publish(STATUS_TOPIC, heartbeat(state))
    bench.warns(SECOND_MONITOR).now += 2.999
    assert bench.devices.has_rival
    bench.now += 0.002
    assert (bench.devices.has_rival, bench.devices.warning) == (False, None)


@pytest.mark.parametrize("state", ["finished", "offline"])
def test_a_second_monitor_that_has_ended_counts_no_longer(bench, heard, state):
    heard.publish(STATUS_TOPIC, heartbeat())
    bench.warns(SECOND_MONITOR)
    heard.publish(STATUS_TOPIC, heartbeat(state))
    bench.warns(None)


def test_only_a_new_heartbeat_of_another_run_on_this_bed_is_a_second_monitor(bench):
    bench.broker.start()
    other = bench.listen("monitor/v1/bed1/trigger")
    other.publish(STATUS_TOPIC, heartbeat(), retain=True)
    bench.open().take_bed()
    other.publish("monitor/v1/bed2/status", heartbeat())
    for payload in (heartbeat(run=bench.envelope.run), heartbeat(run=None), "[]", b"\xff"):
        other.publish(STATUS_TOPIC, payload)
    bench.deliver(other, TRIGGER)
    assert not bench.devices.has_rival
    other.publish(STATUS_TOPIC, heartbeat())
    bench.warns(SECOND_MONITOR)


def test_the_will_is_a_retained_offline_status_from_the_time_of_connecting(bench, heard):
    bench.now = 2000
    cut_off(bench)
    (will,) = eventually(lambda: heard.messages)
    assert (heard.packets[0].topic, heard.packets[0].qos) == (STATUS_TOPIC, 1)
    assert (will["state"], will["run"], will["sent"]) == ("offline", bench.envelope.run, 1000)
    assert bench.listen().all_so_far() == [will]
    eventually(lambda: cut_off(bench) or heard.messages[-1]["sent"] == 2000)


@pytest.mark.parametrize("bed", ["another", "replay"])
def test_the_will_stays_that_of_the_bed_taken(bench, heard, bed):
    bench.envelope.bed = bed
    eventually(lambda: cut_off(bench) or len(heard.packets) >= 2)
    assert {each["bed"] for each in heard.messages} == {"bed1"}


def test_until_a_bed_is_taken_there_is_no_message_no_will_and_no_second_monitor(bench):
    bench.broker.start()
    heard = bench.listen()
    assert bench.open().devices.warning is None
    heard.publish(STATUS_TOPIC, heartbeat())
    bench.send(RUNNING, TRIGGER)
    cut_off(bench)
    assert not bench.devices.has_rival
    bench.close()
    assert heard.all_so_far() == [json.loads(heartbeat())]


@pytest.mark.parametrize("bed", ["another", "replay"])
def test_a_bed_that_is_left_is_told_that_we_are_offline(bench, heard, bed):
    late = bench.envelope.seal(Timed(0, TRIGGER), math.inf)
    bench.send(RUNNING)
    bench.take_bed(bed, "replay").devices.send([late])
    assert bench.deliver(heard) == ["status", "status", "cue"]
    assert [each["bed"] for each in heard.messages] == ["bed1", "bed1", bed]
    assert [(each["state"], each["source"]) for each in bench.listen().all_so_far()] == [
        ("offline", "live")
    ]


def test_a_new_source_on_the_same_bed_changes_the_will_without_going_offline(bench, heard):
    bench.take_bed("bed1", "replay")
    assert bench.deliver(heard) == ["cue"]
    cut_off(bench, "1")
    eventually(lambda: len(heard.packets) == 2)
    assert (heard.messages[1]["state"], heard.messages[1]["source"]) == ("offline", "replay")


def test_taking_the_same_bed_again_keeps_the_second_monitor_in_mind(bench, heard):
    heard.publish(STATUS_TOPIC, heartbeat())
    bench.warns(SECOND_MONITOR).devices.take_bed(lambda: True)
    assert bench.devices.has_rival


def test_the_embedded_broker_lives_as_long_as_the_output_and_its_warning_is_passed_on(bench):
    port, before = free_port(), set(psutil.Process().children())
    bench.open(MqttSettings("127.0.0.1", port, listen="127.0.0.1")).warns(None)
    (broker,) = set(psutil.Process().children()) - before
    broker.kill()
    bench.warns(BROKER_RESTARTED).close()
    assert not is_listening(port)


def test_no_connection_takes_the_id_of_an_earlier_one_whose_end_could_delete_its_will(
    bench, monkeypatch
):
    ids = []

    def new_client(settings, identifier, will):
        ids.append(identifier)
        return client.new_client(settings, identifier, will)

    monkeypatch.setattr(publisher, "new_client", new_client)
    bench.broker.start()
    bench.open().take_bed().take_bed("bed1", "replay")
    assert len(set(ids)) == 3
    assert max(map(len, ids)) <= 23  # all that MQTT 3.1.1 obliges a broker to accept


def test_a_third_runs_end_does_not_clear_a_second_monitor(bench, heard):
    heard.publish(STATUS_TOPIC, heartbeat(run="B"))
    bench.warns(SECOND_MONITOR)
    heard.publish(STATUS_TOPIC, heartbeat("offline", run="C"))
    bench.deliver(heard, TRIGGER)  # its round trip comes after that status
    assert bench.devices.has_rival


def test_a_run_that_ends_while_the_broker_is_frozen_is_not_left_running(bench, heard):
    bench.deliver(heard, RUNNING)
    bench.freeze()
    bench.send(CUE)
    bench.until_found_frozen()
    bench.close()
    bench.thaw()
    eventually(lambda: heard.messages[-1].get("state") == "offline")
    assert [each["state"] for each in bench.listen().all_so_far()] == ["offline"]
