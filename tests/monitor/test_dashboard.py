import ast
import re
import tomllib

import numpy as np
import pytest
from rich.segment import Segment

from models import classifier
from models.intent import calibration, decoder
from monitor import words
from monitor.messages import Envelope, encode
from monitor.outputs.dashboard.frame import draw
from monitor.outputs.dashboard.state import State
from monitor.outputs.dashboard.ward_frame import draw_ward
from monitor.outputs.mqtt.ward import Ward
from protocol.cues import CUE_TEXTS
from protocol.language import Language
from tests.support.screens import state_after
from tests.support.signals import ROOT, synthetic


def screen(state, size=(80, 24), language="en"):
    rows = draw(state, Language(language), *size)
    assert [Segment.get_line_length(row) for row in rows] == [size[0]] * size[1]
    return "\n".join("".join(segment.text for segment in row) for row in rows)


@pytest.fixture
def state():
    eeg = synthetic(30)
    eeg[4] = np.nan
    return state_after(eeg, patient="[red]\x1b[2J患者")


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
def test_everything_is_there_in_words(state, size):
    shown = screen(state, size)
    expected = (
        "Keep your eyes open",
        "0:30",
        "T7✗",
        "O1✓",
        "pdBSI",
        "within",
        "alpha",
        "Signal",
        "no stroke pattern",
        "not validated on patients",
        "MQTT",
        "SYNTHETIC",
    )
    assert [text for text in expected if text not in shown] == []
    assert "[red]\\x1b[2J患者" in shown


def test_any_size_can_be_drawn_and_no_label_loses_its_caveat(state):
    for width in (1, 20, 79, 109, 300):
        for height in (1, 5, 12, 23, 70):
            shown = screen(state, (width, height))
            assert width < 79 or ("stroke pattern" in shown) == ("not validated" in shown)


def test_a_stall_withdraws_every_value(state):
    state.take(state.get("status") | {"state": "stalled", "reason": "No signal from the headset."})
    shown = screen(state)
    assert "No signal from the headset." in shown
    assert not re.search(r"stroke pattern|within|O1✓|0\.\d\d", shown)


def test_the_patient_sees_no_result(state):
    state.patient_view = True
    assert "Buka mata" in screen(state, language="id")
    assert not re.search("stroke|BSI", screen(state))


def test_the_first_frame_needs_no_message():
    assert "waiting" in screen(State("P1", "bed1", "live", None))


def test_indonesian_is_complete_and_keeps_each_placeholder():
    texts = tomllib.loads((ROOT / "protocol/languages/id.toml").read_text("utf-8"))["text"]
    used = {text for pair in CUE_TEXTS.values() for text in pair}
    for table in (
        words.INDEX_MEANINGS,
        words.CUE_GROUPS,
        words.LABELS,
        words.EVIDENCE,
        words.FAULT_ADVICE,
    ):
        used |= set(table.values())
    for module in (classifier, calibration, decoder):
        used |= {v for name, v in vars(module).items() if name.isupper() and isinstance(v, str)}
    for path in (ROOT / "monitor").rglob("*.py"):
        calls = (n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call))
        used |= {
            n.args[0].value
            for n in calls
            if getattr(n.func, "id", "") == "translate" and isinstance(n.args[0], ast.Constant)
        }
    for path in (ROOT / "monitor").rglob("*.html"):
        used |= set(re.findall(r'translate\("([^"]*)"', path.read_text("utf-8")))
    assert used - set(texts) == set()
    assert all(set(re.findall("{.*?}", a)) == set(re.findall("{.*?}", b)) for a, b in texts.items())


def test_the_ward_marks_stale_beds_counts_losses_and_fits_two_hundred():
    now = [0.0]
    ward, beds = Ward(lambda: now[0]), [Envelope(f"b{number}", "live") for number in range(200)]

    def beat(bed, **more):
        status = bed.wrap({"type": "status", "t": 0, "state": "running"})
        ward.take(f"monitor/v1/{bed.bed}/status", encode(status).encode(), **more)

    beat(beds[0], retained=True)
    beat(beds[1])
    assert [bed["stale"] for bed in ward.beds()] == [True, False]
    now[0] = 4
    beds[1].wrap({"type": "cue", "t": 0})
    assert [bed["stale"] for bed in ward.beds()] == [True, True]
    for bed in beds:
        beat(bed)
    shown = "".join(segment.text for row in draw_ward(ward, "broker", 80, 24) for segment in row)
    assert ward.n_lost == 1
    assert all(f"✓{bed.bed} " in shown for bed in beds)
