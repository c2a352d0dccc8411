import json

import pytest

from monitor.messages.envelope import Envelope, Timed
from monitor.messages.public import Assist, CueChange, Intent, Status, Trigger
from monitor.outputs.mqtt.outbox import Outbox
from tests.support.signals import pipeline_results, synthetic

TRIGGER, MOVING = Trigger("left", 3, 500), Intent("left", None, 500, None)
NULL, CUE = Intent(None, None, 500, "paused"), CueChange("rest", 4, None, None)


def leaving(*messages, now=0.0, gate_open=True, bed="bed1"):
    outbox, envelope = Outbox("bed1", lambda: gate_open), Envelope(bed, "live")
    outbox.put(envelope.seal(Timed(0, message), 1.0) for message in messages)
    packets = outbox.take(now)
    assert not outbox
    return packets


@pytest.mark.parametrize(("now", "count"), [(1.0, 2), (1.001, 0)])
def test_nothing_leaves_after_its_deadline(now, count):
    assert len(leaving(TRIGGER, CUE, now=now)) == count


def test_the_gate_has_the_last_word_on_what_could_move_an_arm():
    packets = leaving(TRIGGER, MOVING, NULL, CUE, gate_open=False)
    assert [json.loads(each.payload)["seq"] for each in packets] == [3, 4]


def test_an_assist_leaves_as_a_trigger_would_but_under_its_own_topic():
    assist = Assist("left", 3, 500, "missed")
    assert leaving(assist, gate_open=False) == leaving(assist, now=1.001) == []
    (packet,) = leaving(assist)
    assert (packet.topic, packet.qos, packet.trial) == ("monitor/v1/bed1/assist", 0, 3)


@pytest.mark.parametrize("bed", ["another", "replay"])
def test_another_beds_messages_never_leave(bed):
    assert leaving(TRIGGER, bed=bed) == []


def test_only_the_status_is_retained():
    status = Status("running", None, None, False, True, 0, 0, (), 3000)
    assert [each.retain for each in leaving(status, CUE, MOVING)] == [True, False, False]


def test_a_trigger_is_noticed_among_other_messages_until_the_box_is_cleared():
    outbox, envelope = Outbox("bed1", lambda: True), Envelope("bed1", "live")
    for message, holds in ((MOVING, False), (TRIGGER, True), (CUE, True)):
        outbox.put([envelope.seal(Timed(0, message), 1.0)])
        assert outbox.holds_movement() == holds
    outbox.clear()
    assert (outbox.holds_movement(), outbox.take(0)) == (False, [])


def test_a_full_box_drops_the_oldest():
    packets = leaving(TRIGGER, *[CUE] * 5000)
    assert (len(packets), {each.trial for each in packets}) == (5000, {None})


def test_a_trigger_is_neither_retained_nor_sent_again():
    (packet,) = leaving(TRIGGER)
    assert packet._replace(payload="") == ("monitor/v1/bed1/trigger", "", 0, False, 3)


def test_the_summary_leaves_without_its_folder():
    (packet,) = leaving(pipeline_results(synthetic(1))[-1].message)
    assert ("folder" in json.loads(packet.payload), packet.qos, packet.trial) == (False, 1, None)
