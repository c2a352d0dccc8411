"""A patient's course through the commands, with the mistakes that a ward makes."""

import hashlib
import json
import os
import re
import shutil
from datetime import datetime, timedelta

import pytest

from acquisition.store.notes import read_notes
from acquisition.store.patient import read_patient
from acquisition.store.run_folder import RunFolder
from tests.support.commands import ROOT, eventually
from tests.support.signals import of_type

START = "start --board synthetic --speed max --mqtt off --json --no-report"
SHORT = f"{START} --protocol free --duration 20"
THERAPY = f"{START} --protocol therapy --hand left --calibration-trials 24 --trials 3"


def history(monitor, patient="P017"):
    return json.loads(monitor.run(f"history {patient} --json").lines[0])


def told(monitor, words):
    return " ".join("".join(monitor.run(words).lines).split())


def ignore_case(monitor, code):
    """Let the other spelling reach the same folder, as on Windows and macOS."""
    (monitor.data / code).mkdir(parents=True)
    (monitor.data / code.lower()).symlink_to(code)


def at_a_terminal(monitor, terminal, words, answer):
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.theirs)
    n_before = terminal.output.count(b"[y/N]")
    running = monitor.spawn(words, **ends)
    eventually(lambda: terminal.output.count(b"[y/N]") > n_before, "the question")
    os.write(terminal.ours, answer)
    return running.process.wait(60)


@pytest.mark.timeout(600)
@pytest.mark.parametrize("disk", ["tells case", "ignores case"])
def test_a_course_of_twelve_visits(monitor, disk):
    def visit(severity, more="", patient="P017"):
        return monitor.run(
            f"{START} --patient {patient} --lesion right --severity {severity} {more}"
        )

    if disk == "ignores case":
        ignore_case(monitor, "P017")
    monitor.run("patient set P017 --side left --protocol therapy --trials 15 --decoder last")
    for arm in (20, 21):
        visit("moderate", "--protocol standard")
        monitor.run(f"note P017 --baseline --fugl-meyer-arm {arm}")
    visit("moderate", "--duration 4")
    monitor.run("note P017 --arat 9 --remark Tired")  # the false start must not take it
    assert [each["notes"]["arat"] for each in history(monitor)["visits"]] == [None, 9]

    third = visit("moderate")
    assert "This visit calibrates" in third.errors
    assert "Tired" in third.errors
    assert {each["hand"] for each in of_type(third.messages, "trigger")} == {"left"}
    assert "No clear change" in told(monitor, "history P017")
    fourth = visit("moderate")
    assert "Hits" in fourth.errors
    assert of_type(fourth.messages, "calibration")[0]["reused"]

    slip = visit("moderate", "--protocol therapy --hand left --trials 15", patient="p017")
    assert "close to P017" in slip.errors
    monitor.run("note p017 --nihss 7")
    assert [each["notes"]["nihss"] for each in history(monitor)["visits"]] == [None] * 4
    started = history(monitor, "p017")["visits"][0]["started"]
    monitor.run("visit move p017 --to P017")
    fifth = history(monitor)["visits"][4]
    assert (fifth["started"], fifth["source"], fifth["notes"]["nihss"]) == (started, "synthetic", 7)
    listed = json.loads(monitor.run("patient list --json").lines[0])
    assert [(each["patient"], each["visits"]) for each in listed] == [("P017", 5)]

    for severity in ("minor", "minor", "none", "none"):
        visit(severity)
    monitor.run("note P017 --fugl-meyer-arm 14")
    monitor.run("note P017 --fugl-meyer-arm 41")
    page = (monitor.data / "P017/history.html").read_text()
    assert "+21" in page
    assert "Fugl-Meyer arm was 14 until" in page
    assert "Nearer the healthy pattern" in told(monitor, "history P017")

    visit("none", "--protocol standard")
    visit("moderate", "--sensitivity easy")
    visit("moderate")
    words = told(monitor, "history P017")
    assert "A setback: since visit 10 the lesioned hemisphere (right) has become slower" in words
    assert "No clear change" not in words
    assert words.index("Clinical scores") < words.index("Dose") < words.index("False alarms")
    course = history(monitor)
    assert [each["number"] for each in course["visits"]] == list(range(1, 13))
    assert course["visits"][-1]["indices"]["eyes_open"]["baseline_visits"] == [1, 2]
    assert [" false start" in each for each in course["warnings"]] == [True]
    files = (monitor.data / "P017").glob("*/results.jsonl")
    sent = sum(path.read_text().count('"type":"trigger"') for path in files)
    assert (course["dose"]["attempts"], course["dose"]["movements"]) == (90, sent)
    monitor.run(f"{SHORT} --patient P017")
    assert "A setback" in told(monitor, "history P017")


def test_a_flag_overrules_the_plan_once_and_the_other_hand_is_warned_of(monitor):
    monitor.run("patient set P --side left --board synthetic --protocol therapy --language id")
    start = "start --speed max --mqtt off --json --no-report --patient P --duration 15"
    other = monitor.run(f"{start} --hand right")
    assert "would move the right hand" in other.errors
    assert "Rencana: " in other.errors
    assert "other_hand" in of_type(other.messages, "status")[-1]["warning_codes"]
    assert "would move" not in monitor.run(start).errors
    hands = [json.loads((run / "run.json").read_text())["hands"] for run in monitor.runs]
    assert hands == [["right"], ["left"]]
    monitor.run("note P --side right")
    monitor.run("patient set P --remove language")
    file = read_patient(monitor.data, "P")
    assert (file.plan.side, file.plan.language) == ("right", None)
    assert [each.plan.side for each in file.earlier_plans] == ["left", "right"]
    assert "no language" in monitor.refuses("patient set P --language xx")
    assert "no protocol" in monitor.refuses("patient set P --protocol xx").lower()


def test_at_a_terminal_doubts_are_questions_and_the_default_is_no(monitor, terminal):
    monitor.run("patient set P017 --side left")
    start = "start --board synthetic --speed max --mqtt off --no-report --duration 1 --patient"
    assert at_a_terminal(monitor, terminal, f"{start} PO17", b"\n") == 2
    assert (
        at_a_terminal(monitor, terminal, f"{start} P017 --protocol therapy --hand right", b"n\n")
        == 2
    )
    assert at_a_terminal(monitor, terminal, "patient delete P017", b"\n") == 2
    assert (monitor.runs, (monitor.data / "P017").is_dir()) == ([], True)
    assert at_a_terminal(monitor, terminal, f"{start} P018", b"y\n") == 0
    assert [run.parent.name for run in monitor.runs] == ["P018"]


def test_a_moved_visit_carries_no_trials_between_patients(monitor):
    for more in ("", "--decoder last", "--decoder last"):
        monitor.run(f"{THERAPY} --patient A {more}")
    assert "serves no more" in told(monitor, "visit move A --visit 2 --to Bob")
    (moved,) = monitor.data.glob("Bob/*/")
    assert "moved" in monitor.refuses(f"{THERAPY} --patient A --decoder last")
    assert "No run of Bob" in monitor.refuses(f"{THERAPY} --patient Bob --decoder last")
    assert "moved" in monitor.refuses(f"{THERAPY} --patient A --decoder", moved)
    assert of_type(monitor.replay(moved), "trigger")
    monitor.run(f"{THERAPY} --patient Carl")
    monitor.run("visit move Carl --to Bob")
    assert of_type(monitor.run(f"{THERAPY} --patient Bob --decoder last").messages, "trigger")
    assert not (monitor.data / "Carl").exists()


def test_nor_does_a_refused_one(monitor):
    words = f"{START} --protocol therapy --duration 50 --patient"
    monitor.run(f"{words} A --seed 1")
    assert "built on" in monitor.run(f"{words} A --seed 2").errors
    monitor.run("visit move A --visit 1 --to Bob")
    assert "built on" not in monitor.run(f"{words} A --seed 3").errors
    monitor.run("visit move A --visit 1 --to Carl")
    assert "built on" not in monitor.run(f"{words} Carl --seed 4").errors


@pytest.mark.parametrize("disk", ["tells case", "ignores case"])
def test_renaming_merging_and_deleting(monitor, disk):
    if disk == "ignores case":
        ignore_case(monitor, "P1")
    monitor.run(f"{THERAPY} --patient p1")
    monitor.run("patient set p1 --side left")
    monitor.run("note p1 --date 2020-01-02 --arat 3")
    monitor.run(f"{SHORT} --patient P1")
    assert "--yes" in monitor.refuses("patient rename p1 P1")
    monitor.run("patient rename p1 P1 --yes")
    monitor.run("patient rename P1 Q77")
    found = history(monitor, "Q77")
    assert (len(found["visits"]), found["days"]["2020-01-02"]["arat"]) == (2, 3)
    assert read_patient(monitor.data, "Q77").plan.side == "left"
    assert of_type(monitor.run(f"{THERAPY} --patient Q77 --decoder last").messages, "trigger")
    assert "--yes" in monitor.refuses("patient delete Q77")
    assert "Did you mean Q77" in monitor.refuses("patient delete Q7 --yes")
    monitor.run("patient delete Q77 --yes")
    assert [path for path in monitor.data.rglob("*") if not path.is_symlink()] == []


def test_deleting_spares_another_patient_in_the_same_folder(monitor):
    ignore_case(monitor, "P1")
    for code in ("P1", "p1"):
        monitor.run(f"{SHORT} --patient {code}")
    monitor.run("patient set P1 --side left")
    assert (
        "differs by more than its case"
        in monitor.spawn("patient set p1 --side right").finish(2).errors
    )
    monitor.run("patient delete p1 --yes")
    assert len(history(monitor, "P1")["visits"]) == 1
    assert read_patient(monitor.data, "P1").plan.side == "left"


def test_a_renaming_that_was_killed_is_finished_by_giving_it_again(monitor):
    monitor.run(f"{SHORT} --patient A")
    described = monitor.runs[0] / "run.json"
    described.write_text(described.read_text().replace('"patient": "A"', '"patient": "Bob"'))
    assert "belongs to Bob" in monitor.refuses("history A")
    monitor.run("patient rename A Bob")
    assert len(history(monitor, "Bob")["visits"]) == 1


def test_a_discarded_visit_comes_back_and_every_command_takes_a_number(monitor):
    monitor.run(f"{SHORT} --patient P")
    monitor.run(f"{THERAPY} --patient P")
    first, second = monitor.runs
    monitor.run("visit discard P")
    assert len(history(monitor, "P")["visits"]) == 1
    assert "No run of P" in monitor.refuses(f"{THERAPY} --patient P --decoder last")
    monitor.run("visit restore P")
    assert str(second) in told(monitor, "note P")
    for command in ("note", "report", "export --format csv"):
        assert str(first) in told(monitor, f"{command} P --visit 1")
    assert monitor.replay("P", "--visit 1")[-1]["n_samples"] == 20 * 128
    assert "only 1 to 2" in monitor.refuses("report P --visit 3")


def test_the_page_tells_of_what_is_left_out_and_a_wrong_date_is_not_last(monitor):
    for _ in range(4):
        monitor.run(f"{SHORT} --patient P")
    ahead, bare, damaged, whole = monitor.runs
    described = json.loads((ahead / "run.json").read_text())
    described["started"] = (datetime.now().astimezone() + timedelta(days=365)).isoformat()
    (ahead / "run.json").write_text(json.dumps(described))
    (bare / "run.json").unlink()
    (damaged / "notes.json").write_text("{")
    shutil.copytree(whole, whole.with_name(f"{whole.name} copy"))
    noted = monitor.run("note P --nihss 3")
    assert (noted.lines[0].strip(), "ahead" in noted.errors) == (str(whole), True)
    assert len(history(monitor, "P")["visits"]) == 3
    page = (monitor.data / "P/history.html").read_text()
    assert all(words in page for words in ("ahead", "no run.json", "cannot be read", "is a copy"))
    assert str(monitor.data) not in page
    assert ".html" in monitor.refuses("history P --html", whole / "eeg.csv")


def test_notes_at_once_all_stay_and_pages_keep_their_language(monitor):
    for _ in range(2):
        monitor.run(f"{SHORT} --patient P")
    for running in [monitor.spawn(f"note P --remark r{number}") for number in range(8)]:
        running.finish()
    assert sorted(read_notes(RunFolder(monitor.runs[1])).remarks) == [f"r{n}" for n in range(8)]
    monitor.run("report P --visit 1 --language id")
    monitor.run("history P --language id")
    monitor.run("note P --side right --nihss 3 --ashworth 1+")
    for page in (monitor.runs[0] / "report.html", monitor.data / "P/history.html"):
        assert "sisi kanan tubuh" in page.read_text()
    monitor.run("note P --remove nihss")
    notes = read_notes(RunFolder(monitor.runs[1]))
    assert (notes.scores, notes.corrections[0].old) == ({"ashworth": "1+"}, 3)


def test_a_note_shows_the_side_that_only_the_plan_holds(monitor):
    monitor.run("patient set P017 --side left")
    assert "side left" in told(monitor, "note P017 --nihss 7")
    monitor.run(f"{SHORT} --patient P017")
    assert "side left" in told(monitor, "note P017 --nihss 6")


def test_a_note_says_when_the_pages_use_another_side_than_its_own(monitor):
    monitor.run(f"{SHORT} --patient P017")
    assert "pages say" not in told(monitor, "note P017 --side left")
    monitor.run("patient set P017 --side right")
    assert "the pages say right side of the body" in told(monitor, "note P017 --nihss 6")


def test_the_summary_draws_no_hits_where_no_trial_was_judged(monitor):
    monitor.run(f"{THERAPY} --patient P --duration 30")
    monitor.run(f"{SHORT} --patient P")
    monitor.run("history P")
    page = (monitor.data / "P/history.html").read_text()
    sheet = page.partition('class="sheet"')[2].partition("</div>")[0]
    assert "without a judged trial: 1" in sheet
    assert "False alarms" not in sheet
    assert "Share of judged trials" not in page


def test_clearing_sets_unreadable_notes_aside(monitor):
    monitor.run(f"{SHORT} --patient P017")
    (run,) = (path.parent for path in monitor.data.glob("P017/*/run.json"))
    (run / "notes.json").write_text('{"nihss": 4,')
    assert "--clear" in monitor.refuses("note P017 --nihss 5")
    assert "kept as" in monitor.run("note P017 --clear --nihss 5").errors
    assert read_notes(RunFolder(run)).nihss == 5
    assert (run / "notes-unreadable-1.json").read_text() == '{"nihss": 4,'


def test_a_score_from_before_the_first_visit_is_corrected_by_that_visits(monitor):
    monitor.run("patient set P --side left")
    monitor.run("note P --arat 9")
    monitor.run(f"{START} --patient P --duration 4")
    monitor.run("note P --nihss 5")
    monitor.run(f"{SHORT} --patient P")
    monitor.run("note P --arat 19")
    words = told(monitor, "history P")
    assert re.search(r"ARAT 19 \S+ – – – NIHSS 5 ", words)
    assert history(monitor, "P")["dose"]["visits"] == 1


def test_no_move_or_merge_changes_the_treated_hand_unnoticed(monitor):
    monitor.run("patient set Ann --protocol therapy --toward right")
    for code, side in (("Ann", "left"), ("Bob", "right")):
        monitor.run(f"{SHORT} --patient {code}")
        monitor.run(f"note {code} --side {side}")
    assert "notes the right side" in monitor.run("visit move Bob --to Ann").errors
    monitor.run("patient set Carl --trials 6")
    monitor.run("patient rename Ann Carl --yes")
    plan = read_patient(monitor.data, "Carl").plan
    assert (plan.side, plan.toward, plan.trials) == ("left", "right", 6)


def test_deleting_spares_a_patient_whose_folder_was_dragged_in(monitor):
    for code in ("Ann", "Bob"):
        monitor.run(f"{SHORT} --patient {code}")
    shutil.move(monitor.data / "Bob", monitor.data / "Ann")
    assert "those stay" in monitor.run("patient delete Ann --yes").errors
    assert [path.parts[-3] for path in monitor.data.rglob("eeg.csv")] == ["Bob"]


def test_a_mark_gets_its_ten_seconds_and_a_text_later(monitor, terminal):
    words = "start --board synthetic --protocol free --speed 5 --mqtt off --patient P"
    live = monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    eventually(lambda: len(of_type(monitor.logged(), "quality")) > 10)
    os.write(terminal.ours, b"m")
    eventually(lambda: b"Mark 1" in terminal.output)
    os.write(terminal.ours, b"q")
    live.finish()
    monitor.run("note P --mark 1 --remark", "<b>spasm")
    page = (monitor.runs[0] / "report.html").read_text()
    assert (page.count('class="strip"'), "&lt;b&gt;spasm" in page) == (2, True)
    assert "no mark 2" in monitor.refuses("note P --mark 2 --remark x")
    monitor.run("note P --mark 1 --remove remark --remark dozing")
    assert read_notes(RunFolder(monitor.runs[0])).marks == {"1": "dozing"}


def test_the_summary_of_36_visits_prints_on_one_sheet_in_both_languages(monitor, chromium):
    monitor.run(f"{START} --patient P --lesion right --severity moderate")
    for level in ("strict", "balanced", "easy"):
        monitor.run(f"{THERAPY} --patient P --sensitivity {level}")
    scores = "--fugl-meyer-arm 30 --arat 9 --ashworth 1+ --nihss 4 --fugl-meyer 99 --side left"
    for number in range(1, 5):
        monitor.run(f"note P --visit {number} {scores} --remark", "a long remark " * 50)
    for copy in range(8):
        for run in monitor.runs[:4]:
            own = shutil.copytree(run, run.with_name(f"z{copy}{run.name}")) / "run.json"
            own.write_text(re.sub(r'"run": "', f'"run": "{copy}', own.read_text()))
    page = chromium.new_page(viewport={"width": 688, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    for language in ("en", "id"):
        monitor.run(f"history P --language {language}")
        page.goto((monitor.data / "P/history.html").as_uri())
        assert "36" in page.inner_text(".sheet")
        assert page.locator(".sheet").bounding_box()["height"] < 269 / 25.4 * 96


def test_the_released_data_folders_open_unchanged(monitor):
    def contents():
        files = (path for path in monitor.data.rglob("*") if path.is_file())
        return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}

    codes = set()
    for described in (ROOT / "tests/stored").glob("v[123]*/**/run.json"):
        codes.add(code := json.loads(described.read_text())["patient"])
        shutil.copytree(described.parent, monitor.data / code / described.parts[-3])
    before = contents()
    listed = json.loads(monitor.run("patient list --json").lines[0])
    assert {each["patient"] for each in listed} == codes
    counts = [len(history(monitor, code)["visits"]) for code in codes]
    assert sum(counts) == len(monitor.runs)
    assert {path: own for path, own in contents().items() if path.suffix != ".html"} == before
    assert any((monitor.folder / "cache").rglob("visits/*/*"))


def test_the_stored_patient_file_and_notes_open():
    stored = ROOT / "tests/stored/patient-1"
    file, notes = read_patient(stored.parent, "patient-1"), read_notes(RunFolder(stored))
    assert (file.plan.hand, file.earlier_plans[0].plan.trials) == ("left", 15)
    assert [own.scores for own in file.days.values()] == [{"arat": 12}]
    assert (notes.ashworth, notes.remarks, notes.corrections[0].old) == ("1+", ["one", "two"], 14)
