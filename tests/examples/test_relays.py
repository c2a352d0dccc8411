"""The compiled sketch under simavr, by itself and against the monitor."""

import os
import select
import time

import pytest

from tests.support.bedside import decoder
from tests.support.commands import eventually
from tests.support.devices import Uno
from tests.support.signals import of_type

THERAPY = "--board synthetic --protocol therapy --patient P1 --decoder decoder.json --assist missed"
STROKE = "--lesion right --severity moderate --pause-seconds 3 --trial-seconds 3"


def ask(uno, line):
    """Return what comes before the answer to a ping that follows."""
    os.write(uno.line, line + b"\n" * bool(line) + b"PING\n")
    heard = b""
    while not heard.endswith((b"READY\n", b"pressed\n")):
        assert select.select([uno.line], [], [], 20)[0]
        heard += os.read(uno.line, 1)
    return heard.decode()


def is_open(uno, times):
    return eventually(lambda: len(uno.relays("open")) == times, "the relay to open")


def test_it_moves_only_for_a_whole_line_and_opens_on_safe_and_on_the_button(monitor):
    uno = Uno(monitor, "-DCLOSED_MS=600000")
    assert ask(uno, b"MOVE left 1") == "READY\n"  # before any ping
    for line in (
        b"MOVE left",
        b"MOVE left 1PING",
        b"MOVE both 2",
        b"MOVE left 3\0",
        b"x" * 32 + b"MOVE left 4",
    ):
        assert ask(uno, line) == "READY\n"
    assert ask(uno, b"MOVE right 17\r") == "MOVED 17\nREADY\n"
    assert ask(uno, b"MOVE left 18") == "READY\n"
    assert ask(uno, b"SAFE\nMOVE left 19") == "MOVED 19\nREADY\n"
    uno.button(pressed=True)
    eventually(lambda: "FAULT" in ask(uno, b""))
    is_open(uno, 2)
    assert "MOVED" not in ask(uno, b"MOVE left 20")
    uno.button(pressed=False)
    eventually(lambda: ask(uno, b"SAFE") == "READY\n")
    assert [hand for hand, _ in uno.relays("closed")] == ["right", "left"]


def test_it_opens_by_itself_after_its_time(monitor):
    uno = Uno(monitor)
    ask(uno, b"SAFE")
    ask(uno, b"MOVE left 1")
    eventually(lambda: ask(uno, b"") and uno.relays("open"))
    assert uno.relays("open")[0][1] - uno.relays("closed")[0][1] == pytest.approx(2, abs=0.4)


@pytest.fixture
def with_decoder(monitor):
    (monitor.folder / "decoder.json").write_text(decoder().to_json())


@pytest.mark.usefixtures("with_decoder")
def test_it_moves_once_for_each_trigger_and_assist_and_the_report_counts_them(monitor):
    uno = Uno(monitor, "-DCLOSED_MS=300")
    words = f"{THERAPY} {STROKE} --trials 12 --speed 4 --device serial:{uno.link}"
    messages = monitor.start(words).finish().messages
    moved = [each for each in messages if each["type"] in ("trigger", "assist")]
    assert (len(moved), {each["type"] for each in moved}) == (8, {"trigger", "assist"})
    assert [hand for hand, _ in uno.relays("closed")] == [each["hand"] for each in moved]
    trials = messages[-1]["therapy"]["trials"]
    assert [each["moved"] for each in trials] == [each["cued"] != "rest" for each in trials]
    assert monitor.replay(monitor.runs[0])[-1]["therapy"] == messages[-1]["therapy"]
    monitor.run("report P1")
    assert "confirmed 8 of the 8 movements" in (monitor.runs[0] / "report.html").read_text()


@pytest.mark.usefixtures("with_decoder")
def test_it_opens_within_a_second_of_the_monitors_being_killed(monitor):
    uno = Uno(monitor, "-DCLOSED_MS=600000")
    live = monitor.start(f"{THERAPY} --speed 4 --device serial:{uno.link}")
    eventually(lambda: uno.relays("closed"), "a movement")
    live.until("status", after=live.messages[-1]["seq"] + 20)
    assert not uno.relays("open")
    assert of_type(live.messages, "status")[-1]["device"] == "ready"
    killed = time.monotonic()
    live.process.kill()
    is_open(uno, 1)
    assert 0 < uno.relays("open")[0][1] - killed < 1
