"""The example device, with both of its clocks in our hands."""

import json

import pytest

from examples.device import Device

BASE = {"run": "r", "source": "live", "sent": 100.0}
STATUS = BASE | {
    "type": "status",
    "state": "running",
    "paused": False,
    "triggers_allowed": True,
    "valid_for_ms": 3000,
}
TRIGGER = BASE | {"type": "trigger", "hand": "left", "trial": 1, "valid_for_ms": 500}


class Bench:
    def __init__(self, **options):
        self.now, self.acts = 100.0, []
        self.device = Device(
            self.acts.append,
            lambda _: self.acts.append("safe"),
            ("live",),
            lambda: self.now,
            lambda: self.now,
            **options,
        )

    def hear(self, *messages, **flags):
        for message in messages:
            self.device.receive(json.dumps(message).encode(), **flags)
        return self.acts


ASSIST = TRIGGER | {"type": "assist", "cause": "missed", "seq": 5}
BY_KEY = ASSIST | {"cause": "key", "trial": None}


def test_it_ignores_assists_unless_it_is_told_to_accept_them():
    assert Bench().hear(STATUS, ASSIST, BY_KEY) == []


@pytest.mark.parametrize(
    ("messages", "count"),
    [
        ((ASSIST, ASSIST), 1),
        ((TRIGGER, ASSIST), 1),
        ((ASSIST, TRIGGER), 1),
        ((BY_KEY, BY_KEY), 1),
        ((BY_KEY, BY_KEY | {"seq": 9}), 2),
        ((ASSIST, BY_KEY | {"seq": 9}, ASSIST), 2),
        ((ASSIST | {"sent": 99.4}, BY_KEY | {"source": "replay"}), 0),
    ],
)
def test_then_each_trial_and_each_key_moves_it_once(messages, count):
    assert Bench(accept_assists=True).hear(STATUS, *messages) == ["left"] * count
    assert Bench(accept_assists=True).hear(*messages) == []


def test_it_moves_once_for_a_fresh_live_trigger():
    assert Bench().hear(STATUS, TRIGGER, TRIGGER) == ["left"]


@pytest.mark.parametrize(
    "change",
    [
        {"sent": 99.4},
        {"sent": 101},
        {"valid_for_ms": 0},
        {"source": "replay"},
        {"run": "x"},
        {"hand": "up"},
    ],
)
def test_it_ignores_any_other(change):
    assert Bench().hear(STATUS, TRIGGER | change) == []


@pytest.mark.parametrize(
    "change", [{"state": "stalled"}, {"paused": True}, {"triggers_allowed": False}, {"run": "x"}]
)
def test_a_status_can_make_it_safe(change):
    assert Bench().hear(STATUS, STATUS | change, TRIGGER) == ["safe"]


def test_it_needs_a_heartbeat():
    bench = Bench()
    bench.hear(STATUS, retained=True)
    assert bench.hear(TRIGGER, STATUS) == []
    bench.now += 3.1
    bench.device.tick()
    assert bench.hear(TRIGGER | {"sent": bench.now}) == ["safe"]


def test_it_reports_each_second_each_movement_and_a_fault_at_once():
    reports = []
    bench = Bench(report=reports.append)
    bench.device.tick()
    bench.device.tick()
    bench.hear(STATUS, TRIGGER, TRIGGER)
    bench.device.fault = "no electrode"
    bench.device.tick()
    assert bench.hear(STATUS, TRIGGER | {"trial": 2}) == ["left", "safe"]
    bench.now += 1
    bench.device.tick()
    fault = {"state": "fault", "text": "no electrode"}
    assert reports == [{"state": "ready"}, {"state": "moved", "run": "r", "trial": 1}, fault, fault]


def test_it_stays_safe_in_a_phase_without_movements():
    assert Bench().hear(STATUS | {"movement_possible": False}, TRIGGER) == []
