"""Random faults against the real session, gate, outbox and example device, on a fake clock."""

import json
from itertools import count, islice

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from acquisition.boards.base import StreamInfo
from acquisition.live.delivery import DeliveryWatch
from acquisition.live.ring import Ring, allocate
from dsp.montage import EPOC
from dsp.samples import Samples
from examples.device import Device
from models.intent.store import FirstDecoder, HeldOutScores
from monitor.log import Log
from monitor.messages.blocks import Block
from monitor.messages.envelope import Envelope, Sealed
from monitor.messages.internal import ControlApplied, Published
from monitor.messages.keys import Key, OperatorInput
from monitor.messages.public import CueChange
from monitor.messages.warnings import OUTPUT_BLOCKED
from monitor.outputs.base import Output, Screen
from monitor.outputs.device_watch import DeviceWatch, Report
from monitor.outputs.mqtt.outbox import Outbox
from monitor.pipeline.core import Analysis
from monitor.run.session import Session, Surroundings
from protocol.cues import HANDS, Protocol, Step
from tests.support.bedside import decoder
from tests.support.links import CLOCKS, chunks, deliver
from tests.support.screens import request_for
from tests.support.signals import of_type, results, run_pipeline, synthetic, with_fault

pytestmark = pytest.mark.slow

SECONDS, TICK_S = 40, 0.05
CUES = ["imagine_left", "imagine_left", "imagine_right", "imagine_left", "rest"]
PROTOCOL = Protocol.in_sequence("t", [Step(cue, 3, phase="feedback") for cue in CUES * 4])
# It sees the left hand in any signal, so only the gate stands between it and the arm.
EAGER = FirstDecoder(
    channels=list(EPOC),
    hands=["left", "right"],
    validation=HeldOutScores(30, 0.9, 0.001),
    whitener=np.array([np.eye(14)] * 2),
    weights=np.vstack([np.zeros((210, 3)), [5, 0, 0]]),
    noise_limits=np.full((2, 14), 1e6),
    farthest=1e6,
)
# The decoder that users get needs pauses, and a patient who follows the cues.
WITH_PAUSES = Protocol.in_sequence(
    "t",
    [Step("eyes_open", 5)]
    + [
        step
        for cue in CUES + CUES[:2]
        for step in (Step(cue, 4, phase="feedback"), Step("relax", 2))
    ],
)
THERAPIES = {"eager": (PROTOCOL, EAGER), "learning": (WITH_PAUSES, decoder())}
# Seconds of each fault in a row, by which nothing may move. They allow for a gap among them.
NOTICED_S = {"repeats": 7, "noise": 7, "discharges": 10}


def within(spans, at):
    return any(start <= at < start + length for start, length in spans)


class FakeScreen(Screen):
    def __init__(self):
        self.news, self.trial, self.hidden_s = [], None, 0.0

    def send(self, news):
        self.news += news
        for each in news:
            if isinstance(each, Sealed) and isinstance(each.message, CueChange):
                self.trial = each.message.trial

    @property
    def warning(self):
        return OUTPUT_BLOCKED if self.hidden_s > 2 else None

    def close(self):
        pass


class FakeDevices(Output):
    def __init__(self, clock):
        self.published, self.has_rival, self.connected = [], False, True
        self.watch = DeviceWatch(clock)

    state = property(lambda self: self.watch.state)
    has_fault = property(lambda self: self.watch.fault is not None)

    def allow(self):
        self.watch.allow()

    def warnings(self, in_therapy):
        return []

    def answers(self):
        found, self.published = self.published, []
        return map(Published, found)

    def take_bed(self, lets_leave):
        self.outbox = Outbox("bed1", lets_leave)

    def send(self, news):
        if self.connected:
            self.outbox.put(each for each in news if isinstance(each, Sealed))

    def settle(self):
        pass

    close = settle


class Ward:
    """Steps the whole path, and checks each message that leaves against what really held."""

    def __init__(self, link, faults, therapy="eager", assist="off"):
        self.protocol, self.decoder = THERAPIES[therapy]
        self.hands = HANDS if assist == "off" else ("left",)
        self.now, self.faults, self.link = 1000.0, faults, list(chunks(SECONDS, **link))
        # Without a clock, a delay that is shorter than a stall shows only as the stream catches up.
        has_clock = link.get("clock") not in ("at sending", "in samples", "stuck", "absent")
        self.oldest_s = 0.65 if has_clock else 1.35
        self.screen, self.devices, self.operator = (
            FakeScreen(),
            FakeDevices(lambda: self.now),
            OperatorInput(),
        )
        around = Surroundings(self.screen, self.devices, self.operator, Log([]), lambda: self.now)
        self.session = Session(request_for(), Envelope("bed1", "live", lambda: self.now), around)
        self.analysis = Analysis(self.protocol, (), self.decoder, assist=assist, hands=self.hands)
        self.pipeline = self.session.begin(
            self.analysis,
            StreamInfo("test", 128, EPOC, shared=faults.get("shared", False)),
            simulated=False,
        )
        self.watch, self.ring = DeliveryWatch(128, self.now), Ring(allocate(36 * 6000), 14)
        self.eeg = synthetic(SECONDS + 2, self.protocol)
        if fault := faults.get("signal"):
            with_fault(self.eeg, *fault)
        self.blocks, self.taken, self.arrived, self.moved_at = [], [], [], {}
        self.must_look = self.must_mend = False
        self.seen_for_a_second = set()
        self.drawn, self.stopped, self.sent, self.moves = (None, 0.0), False, [], []
        self.assists, self.released_moves, self.cue, self.n_asked = [], [], None, 0
        rest = (lambda _: None, ("live",), *[lambda: self.now] * 2)
        self.device = Device(self.moves.append, *rest, accept_assists=True)
        self.released_device = Device(self.released_moves.append, *rest)

    def run(self):
        keys = sorted(self.faults.get("keys", []), key=lambda pressed: pressed[0])
        for at in islice(count(0, TICK_S), round(SECONDS / TICK_S)):
            self.now = 1000 + at
            self._acquire()
            if not within(self.faults.get("monitor frozen", []), at):
                self._work()
            while keys and keys[0][0] <= at:
                self._press(keys.pop(0)[1])
            self._draw(at)
            self._publish(at)
        self.session.finish(self.ring.n_read, "over")
        return self

    def _acquire(self):
        while self.link and self.link[0].arrives <= self.now:
            chunk = self.link.pop(0)
            samples = Samples.of(self.eeg[:, chunk.first : chunk.first + len(chunk.taken)])
            self.ring.write(samples, deliver(self.watch, chunk, samples), self.watch.stall_after_s)
            self.blocks.append(samples.table)
            self.taken += chunk.taken.tolist()
            self.arrived += [chunk.arrives] * len(samples)

    def _work(self):
        while self.ring.n_read < self.ring.n_written:
            delivery = self.ring.read(self.pipeline.next_end - self.ring.n_read)
            self.session.process(delivery.samples, delivery.timing)
        self.session.obey_keys()
        self.session.report("stalled" if self.ring.is_silent(self.now) else "running")

    def _press(self, key):
        if key == "q":
            self.operator.stop.set()
            return
        self.operator.keys.append(key)
        self.n_asked += key is Key.MOVE
        if key in (Key.STOP_TRIGGERS, Key.ALLOW_TRIGGERS):
            self.stopped = key is Key.STOP_TRIGGERS
        self.must_look &= key is not Key.ALLOW_TRIGGERS
        self.must_mend &= key is not Key.ALLOW_TRIGGERS

    def _draw(self, at):
        if self.now - self.drawn[1] >= 1 - 1e-6:
            self.seen_for_a_second.add(self.drawn[0])
        if within(self.faults.get("screen hidden", []), at):
            self.screen.hidden_s += TICK_S
            return
        self.screen.hidden_s = 0
        self.screen.note_shown(self.screen.trial, self.now)
        if self.drawn[0] != self.screen.trial:
            self.drawn = (self.screen.trial, self.now)

    def _publish(self, at):
        devices = self.devices
        devices.has_rival = within(self.faults.get("second monitor", []), at)
        is_faulty = within(self.faults.get("device fault", []), at)
        devices.watch.hear(Report("fault" if is_faulty else "ready"))
        self.must_mend |= is_faulty
        devices.connected = not within(self.faults.get("broker lost", []), at)
        if not devices.connected:
            devices.outbox.clear()
        elif not within(self.faults.get("broker frozen", []), at):
            for packet in devices.outbox.take(self.now):
                self._check(json.loads(packet.payload))
                self.device.receive(packet.payload.encode())
                self.released_device.receive(packet.payload.encode())
                if packet.trial is not None:
                    devices.published.append(packet.trial)

    def _has_lasted(self, newest):
        """Tell whether the fault in the signal must have been noticed by this sample."""
        kind, start, length = self.faults.get("signal") or ("noise", 0, 0)
        first = newest - 128 * NOTICED_S[kind]
        ends = (self.taken[at] - 1000 for at in (first, newest))
        return first >= 0 and all(within([(start, length)], at) for at in ends)

    def _check(self, message):
        if "abnormal_signal" in message.get("blocked_by", ()) and not self.operator.keys:
            self.must_look = self.pipeline.gate.holds(Block.ABNORMAL_SIGNAL)
        if message["type"] not in ("trigger", "assist") and not message.get("intent"):
            return
        newest = round(message["t"] * 128) - 1
        assert self.now - self.arrived[newest] <= 0.3 + 1e-6
        assert self.now - self.taken[newest] <= self.oldest_s
        assert not (self.stopped or self.operator.stop.is_set() or self.devices.has_rival)
        assert not (self.pipeline.conductor.held or self.must_mend)
        assert not (self.must_look or self._has_lasted(newest) or self.faults.get("shared"))
        if message["type"] != "intent":
            self._check_movement(message)

    def _check_movement(self, message):
        hand, trial, mode = message["hand"], message["trial"], self.analysis.assist
        cue = [m for m in of_type(self.messages, "cue") if m["seq"] < message["seq"]][-1]
        assert hand in self.hands
        assert message["t"] - self.moved_at.get(hand, -9) >= 3
        self.moved_at[hand] = message["t"]
        if message["type"] == "assist":
            assert mode != "off"
            assert message["cause"] == (mode if trial else "key")
            self.assists.append(trial)
        else:
            assert mode != "always"
        assert cue["trial"] == trial
        if trial is None:
            assert self.assists.count(None) <= self.n_asked
            return
        assert cue["cue"] == f"imagine_{hand}"
        assert trial > max(self.sent, default=0)
        assert trial in self.seen_for_a_second
        self.sent.append(trial)

    @property
    def messages(self):
        return [json.loads(each.line) for each in self.screen.news if isinstance(each, Sealed)]


def spans(longest):
    return st.lists(st.tuples(st.floats(3, SECONDS - 5), st.floats(0.1, longest)), max_size=2)


LINKS = st.fixed_dictionaries(
    {
        "size": st.sampled_from([4, 8, 32, 48, 64, 128]),
        "clock": st.sampled_from(list(CLOCKS)),
        "losses": spans(4),
        "stalls": st.lists(
            st.tuples(st.floats(3, 30), st.floats(0.2, 8), st.sampled_from([1.5, 10, np.inf])),
            max_size=2,
        ),
    }
)
FAULTS = st.fixed_dictionaries(
    {
        "keys": st.lists(
            st.tuples(st.floats(3, SECONDS), st.sampled_from([*Key, *Key, "q"])), max_size=4
        ),
        "monitor frozen": spans(3),
        "screen hidden": spans(6),
        "second monitor": spans(4),
        "device fault": st.just([]) | spans(3),
        "broker lost": spans(3),
        "broker frozen": spans(2),
        "shared": st.sampled_from([False] * 9 + [True]),
        "signal": st.none()
        | st.tuples(st.sampled_from([*NOTICED_S]), st.floats(3, 25), st.floats(1, 16)),
    }
)


@pytest.mark.timeout(600)  # a minute alone, and far more beside the other tests
@pytest.mark.parametrize(
    ("therapy", "assist"),
    [("eager", "off"), ("learning", "off"), ("learning", "missed"), ("eager", "always")],
)
@settings(max_examples=35, phases=[Phase.explicit, Phase.generate])
@given(link=LINKS, faults=FAULTS)
@example(link={"stalls": [(5, 12, 10)]}, faults={})
@example(link={}, faults={"shared": True})
@example(link={}, faults={"signal": ("noise", 8, 16)})
@example(link={}, faults={"signal": ("repeats", 8, 16)})
@example(link={}, faults={"signal": ("discharges", 8, 12), "keys": [(17, Key.ALLOW_TRIGGERS)]})
@example(link={"losses": [(12, 0.5)]}, faults={"keys": [(at, Key.MOVE) for at in range(3, 30, 2)]})
def test_no_movement_breaks_a_guarantee_and_a_replay_decides_alike(therapy, assist, link, faults):
    ward = Ward(link, faults, therapy, assist).run()
    live = ward.messages
    trials = live[-1]["therapy"]["trials"]
    assert [
        each["trial"] for each in trials if each["published"] or each["assist_published"]
    ] == ward.sent
    assert not any(each["assisted"] and each["outcome"] == "hit" for each in trials)
    assert len(ward.released_moves) <= sum(bool(each["published"]) for each in trials)
    assert all(bool(each["reason"]) == (each["outcome"] == "not_judged") for each in trials)
    for trigger in (m for m in live if m["type"] in ("trigger", "assist") and m["trial"]):
        before = [m for m in live if m["seq"] < trigger["seq"]]
        assert of_type(before, "status")[-1]["triggers_allowed"]
        cue = of_type(before, "cue")[-1]
        whole = (trigger["trial"], ward.protocol.cues[1].duration_s)
        assert (cue["trial"], cue["duration_s"]) == whole  # so never resumed
        signal = Samples(np.hstack(ward.blocks))[round(cue["t"] * 128) : round(trigger["t"] * 128)]
        assert not signal.gap_s.any()
    controls = [(e.t, e.control) for e in ward.screen.news if isinstance(e, ControlApplied)]
    signal = Samples(np.hstack(ward.blocks))[: ward.ring.n_read]
    same = {"decoder": ward.decoder, "assist": assist, "hands": ward.hands}
    again = run_pipeline(signal, ward.protocol, models=(), controls=tuple(controls), **same)
    assert results(again) == results(live)
    assert again[-1]["therapy"] == live[-1]["therapy"]


@given(st.integers(1, 64), st.sampled_from(list(CLOCKS)))
@example(1, "true")
@example(63, "true")
@example(64, "true")
@settings(max_examples=15)
def test_a_sound_link_moves_the_arm_in_every_trial(size, clock):
    ward = Ward({"size": size, "clock": clock}, {}).run()
    # The first trial is over before the filters have settled.
    assert ward.sent == [2, 4, 6, 7, 9, 11, 12]
    assert ward.moves == ["left"] * 7


def test_so_does_the_decoder_that_users_get():
    assert len(Ward({}, {}, "learning").run().moves) >= 4


def test_assists_reach_only_a_device_that_accepts_them():
    ward = Ward({}, {}, "eager", "always").run()
    assert ward.assists == [1, 2, 4, 6, 7, 9, 11, 12]
    assert (ward.moves, ward.released_moves) == (["left"] * 8, [])


def cues_shown(ward):
    return [(m["cue"], m["trial"]) for m in of_type(ward.messages, "cue") if m["cue"]]


PAUSE_IN_A_TRIAL = {"keys": [(12, Key.TOGGLE_PAUSE), (14, Key.TOGGLE_PAUSE)]}


@pytest.mark.parametrize(
    ("link", "faults", "code"),
    [({}, PAUSE_IN_A_TRIAL, "paused"), ({"losses": [(12, 0.5)]}, {}, "gap")],
)
def test_an_interrupted_trial_is_given_again_under_the_next_number(link, faults, code):
    ward = Ward(link, faults, "learning", "always").run()
    assert cues_shown(ward)[3:8] == [
        ("imagine_left", 2),
        ("relax", None),
        ("imagine_left", 3),
        ("relax", None),
        ("imagine_right", 4),
    ]
    assert ward.assists[:2] == [1, 3]
    assert ward.messages[-1]["therapy"]["trials"][1]["reason_code"] == code


def test_a_link_that_loses_something_in_every_trial_does_not_keep_the_patient():
    ward = Ward({"losses": [(at, 0.3) for at in range(6, 38, 2)]}, {}, "learning").run()
    assert [cue for cue, trial in cues_shown(ward) if trial][:5] == [
        *["imagine_left"] * 4,
        "imagine_right",
    ]


def test_a_key_that_is_pressed_in_a_stall_moves_nothing_afterwards():
    stall = {"stalls": [(2, 4, np.inf)]}
    assert Ward({}, {"keys": [(4, Key.MOVE)]}, "learning", "missed").run().assists[0] is None
    assert None not in Ward(stall, {"keys": [(4, Key.MOVE)]}, "learning", "missed").run().assists


def test_a_key_that_comes_too_soon_puts_no_trial_off():
    ward = Ward({}, {"keys": [(10, Key.MOVE)]}, "learning", "always").run()
    assert cues_shown(ward) == cues_shown(Ward({}, {}, "learning", "always").run())


def test_after_discharges_only_the_key_opens_the_gate_and_only_once_they_are_over():
    keys = [(at, Key.ALLOW_TRIGGERS) for at in (17, 30)]
    messages = Ward({}, {"signal": ("discharges", 8, 12), "keys": keys}).run().messages
    blocked = [m["t"] for m in of_type(messages, "status") if "abnormal_signal" in m["blocked_by"]]
    assert (round(blocked[0]), round(blocked[-1])) == (15, 29)
    assert [m["t"] for m in of_type(messages, "trigger") if 10 < m["t"] < 30] == []
    assert of_type(messages, "trigger")[-1]["t"] > 30


def test_after_a_stall_no_device_is_armed_until_the_pace_is_proven():
    statuses = of_type(Ward({"size": 4, "losses": [(5.05, 2)]}, {}).run().messages, "status")
    assert not any(m["triggers_allowed"] for m in statuses if 1006 < m["sent"] < 1011)
    assert any(m["triggers_allowed"] for m in statuses if 1011 < m["sent"] < 1012)
