import ast
import re
import tomllib

import numpy as np
import pytest
from msgspec.structs import replace

from acquisition.live import delivery
from dsp.indices import SIDE_INDEX
from models import classifier
from models.intent import reasons
from monitor import words
from monitor.findings import hemispheres
from monitor.messages import warnings
from monitor.messages.blocks import BLOCK_REASONS
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.warnings import WarningCode
from monitor.outputs.dashboard.state import State
from monitor.pipeline import gate, trials
from monitor.run import controls
from monitor.visits.filing import NOTICES
from protocol.cues import CUE_TEXTS, LONG_REST_TEXTS
from tests.support.screens import state_after
from tests.support.signals import ROOT, synthetic
from tests.support.therapies import screen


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
        "marked one-sided slowing not seen",
        "most mild or deep strokes show nothing",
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
            assert width < 79 or ("slowing not seen" in shown) == ("not validated" in shown)


def change_status(state, /, **changes):
    state.take(Envelope("bed", "live").seal(Timed(30, replace(state.status, **changes)), 0))


def test_the_footer_goes_by_a_warnings_code_and_not_by_its_words(state):
    change_status(state, warnings=("MQTT",), warning_codes=(WarningCode.RECORDING,))
    assert "MQTT ✓" in screen(state)
    change_status(state, warnings=("Kaputt",), warning_codes=(WarningCode.BROKER_FROZEN,))
    assert "MQTT ✗" in screen(state)


def test_a_stall_withdraws_every_value(state):
    change_status(state, state="stalled", reason="No signal from the headset.")
    shown = screen(state)
    assert "No signal from the headset." in shown
    assert not re.search(r"slowing not seen|within|O1✓|0\.\d\d", shown)


def test_the_patient_sees_no_result(state):
    state.patient_view = True
    assert "Buka mata" in screen(state, language="id")
    assert not re.search("stroke|BSI", screen(state))


def test_the_first_frame_needs_no_message():
    assert "waiting" in screen(State("P1", "bed1", "live", None))


def test_indonesian_is_complete_and_keeps_each_placeholder():
    texts = tomllib.loads((ROOT / "protocol/languages/id.toml").read_text("utf-8"))["text"]
    used = {text for pair in (*CUE_TEXTS.values(), LONG_REST_TEXTS) for text in pair}
    for table in (
        words.INDEX_MEANINGS,
        words.CUE_GROUPS,
        words.LABELS,
        words.ASSIST_MODES,
        words.EVIDENCE,
        words.FAULT_ADVICE,
        words.DOUBTS,
        words.LESIONED,
        words.OTHER,
        words.BODY_SIDES,
        words.HAND_NAMES,
        words.SCORE_NAMES,
        NOTICES,
        words.ONLY_HAND,
        words.HEMISPHERES,
        words.REGIONS,
        words.STANDINGS,
        words.SHORT_STANDINGS,
        reasons.TRY_A_CAP,
        BLOCK_REASONS,
    ):
        used |= set(table.values())
    for module in (classifier, reasons, gate, controls, trials, delivery, words, hemispheres):
        used |= {v for name, v in vars(module).items() if name.isupper() and isinstance(v, str)}
    used |= {v.text for v in vars(warnings).values() if isinstance(v, warnings.CodedWarning)}
    for path in (ROOT / "monitor").rglob("*.py"):
        calls = (n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call))
        used |= {
            n.args[0].value
            for n in calls
            if getattr(n.func, "id", "") == "translate" and isinstance(n.args[0], ast.Constant)
        }
    for path in (ROOT / "monitor").rglob("*.html"):
        used |= set(re.findall(r'translate\("([^"]*)"', path.read_text("utf-8")))
    assert used - set(texts) - {SIDE_INDEX} == set()
    assert all(set(re.findall("{.*?}", a)) == set(re.findall("{.*?}", b)) for a, b in texts.items())


def test_a_pause_shows_while_the_page_is_hidden_too(state):
    hidden = {"paused": True, "warning_codes": (WarningCode.PATIENT_PAGE,), "warnings": ("Hidden",)}
    change_status(state, blocked_by=("screen",), **hidden)
    assert "press Space" not in screen(state)
    change_status(state, blocked_by=("screen", "paused"), **hidden)
    assert "press Space to go on" in screen(state)


def test_a_long_briefing_leaves_every_sensor_in_sight(state):
    state.view = replace(state.view, checking_contact=True)
    state.briefing = ("Plan: " + "left " * 30, "Last visit: hits", "Remark: " + "tired " * 99)
    shown = screen(state)
    assert all(words in shown for words in ("AF3", "O1", "O2", "Plan:", "Last visit", "tired …"))
