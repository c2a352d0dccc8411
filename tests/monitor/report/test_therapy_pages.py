"""The report and the history of therapies that went each way."""

import html
import json
import re
import shutil

import pytest

from acquisition.store.run_folder import RunFolder
from models.intent.reasons import AT_CHANCE, FIRES_AT_REST, TRY_A_CAP
from monitor.report.history_page import print_history, write_history
from monitor.report.run_page import write_report
from monitor.visits.history import read_history
from protocol.language import Language
from protocol.records import to_json
from tests.support.signals import ROOT
from tests.support.therapies import therapy

REFUSAL = TRY_A_CAP[AT_CHANCE]


def store(out, results, name="run"):
    """Copy a stored run, with other results if any are given."""
    run = RunFolder(shutil.copytree(ROOT / "tests/stored/v2/run", out / "P1" / name))
    if results is not None:
        *lines, last = run.results.read_text().splitlines()
        summary = json.loads(last) | {"therapy": json.loads(to_json(results))}
        run.results.write_text("\n".join([*lines, json.dumps(summary), ""]))
    return run


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.read_text("utf-8"))).split())


def report(out, results):
    return write_report(store(out, results), Language())


def test_a_report_has_every_result(tmp_path):
    shown = text_of(report(tmp_path, therapy(9, 1, 1, 9, left_out=("C3",), hands=["left"])))
    expected = (
        "Hits in hand trials: 9 of 10 (90%). False alarms in rest trials: 1 of 10 (10%).",
        "clearly more frequent",
        "time to trigger was 4.0 s",
        "30% comes from the sensors nearest the hand areas, 60% from the back",
        "Back of the head: 60%",
        "Left hand -4% -31% opposite the hand Right hand -27% opposite the hand +6%",
        "chance 50%",
        "Wet and reseat C3",
        "the right hand gets no triggers",
    )
    assert [words for words in expected if words not in shown] == []


def test_hits_that_rest_earns_too_do_not_look_like_success(tmp_path):
    page = report(tmp_path, therapy(4, 4, 2, 2))
    assert "no sign of success" in text_of(page)
    assert "C3 and C4, use a cap" in text_of(page)
    assert 'class="trial hit"' not in page.read_text("utf-8")


def test_the_trials_of_a_decoder_that_was_stopped_still_count(tmp_path):
    results = therapy(4, 1, 3, 1, reason=FIRES_AT_REST, unjudged=[FIRES_AT_REST])
    shown = text_of(report(tmp_path, results))
    assert "4 of 5 (80%). False alarms in rest trials: 3 of 4 (75%)" in shown
    assert f"Triggers have stopped: {FIRES_AT_REST}" in shown
    assert "✗ false alarm" in shown


def test_a_late_pass_is_told_without_the_outdated_advice(tmp_path):
    shown = text_of(report(tmp_path, therapy(5, 1, 0, 4, unjudged=[REFUSAL] * 3)))
    assert "failed at first, and passed later" in shown
    assert "did not beat chance (3)" in shown
    assert "use a cap" not in shown


def test_an_older_run_claims_no_more_than_it_stored(tmp_path):
    shown = text_of(report(tmp_path, None))
    assert "in turn (chance 33%" in shown
    assert "Without a judged rest trial" in shown
    assert not re.search("evidence comes from|Motor rhythms", shown)


@pytest.fixture
def history(tmp_path):
    visits = (
        None,
        therapy(9, 1, 1, 9),
        therapy(4, 1, 3, 1, reason=FIRES_AT_REST),
        therapy(reason=REFUSAL, unjudged=[REFUSAL]),
    )
    for number, results in enumerate(visits):
        store(tmp_path, results, str(number))
    for path in tmp_path.glob("P1/*/run.json"):  # or they would be copies of one visit
        path.write_text(json.dumps(json.loads(path.read_text()) | {"run": path.parent.name}))
    return read_history(tmp_path, "P1")


def test_history_sets_hits_beside_false_alarms(history, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    print_history(history, Language())
    page = text_of(write_history(history, Language(), None))
    for shown in (" ".join(capsys.readouterr().out.split()), page):
        assert "2 strict 9 of 10 (90%) 1 of 10 (10%) 4.0 s clearly above false alarms" in shown
        assert (
            "3 strict 4 of 5 (80%) 3 of 4 (75%) 2.8 s could be chance; the decoder fired" in shown
        )
        assert "2 Left hand -4% -31%" in shown
        assert "2 30% 60% 10% may be partly eyes or muscles" in shown
        assert shown.count("the calibration failed, so no trial was judged") == 1
        assert f"Therapy at visit 4: No triggers: {REFUSAL}" in shown
    assert "Left hand: ERD, %" in page


def test_history_lists_the_same_for_programs(history):
    listed = [visit["therapy"] for visit in json.loads(to_json(history.listing()))["visits"]]
    assert [each["score"]["false_alarms"] for each in listed] == [0, 1, 3, 0]
    assert [each["reason"] for each in listed] == [None, None, FIRES_AT_REST, REFUSAL]
    assert (listed[0]["evidence_by_region"], listed[0]["erd"]) == (None, {})
    assert listed[1]["evidence_by_region"] == {"motor": 0.3, "back": 0.6, "front": 0.1}
    assert listed[1]["erd"]["right"] == {"left_hemisphere": -27, "right_hemisphere": 6}
