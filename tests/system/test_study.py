"""A site's study, and its anonymous export, through the commands."""

import csv
import json
import re
import shutil
from datetime import date, datetime

import pytest

from tests.support.commands import ROOT, Monitor

ODD = "<b>Mrs Okafor</b>"
OWN = 'name = "Okafor"\n[[step]]\ncue = "eyes_closed"\nduration_s = 32\n'
OWN += '[[step]]\ncue = "okafor_counts"\nduration_s = 2\ntext = "Count"\n'


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    monitor = Monitor(tmp_path_factory.mktemp("ward"))
    (monitor.folder / "own.toml").write_text(OWN)
    shutil.copy(ROOT / "models/data/starter.onnx", monitor.folder / "Okafor.onnx")
    for patient, words in (
        ("WARD71", "--lesion right --protocol own.toml --model Okafor.onnx --model starter"),
        ("WARD71", "--lesion right --protocol therapy --hand left --trials 6 --assist missed"),
        ("BED-52", "--lesion left --protocol own.toml"),
    ):
        monitor.start(f"--board synthetic --speed max --patient {patient} {words}").finish()
    monitor.run("patient set WARD71 --side left --group", "=A")
    monitor.run("note WARD71 --visit 1 --nihss 8 --ashworth 1+ --remark", ODD)
    monitor.run("note WARD71 --date 2026-03-02 --arat 9")
    monitor.run("note BED-52 --side left --nihss 0")
    return monitor.data


@pytest.fixture
def ward(monitor, recorded):
    shutil.copytree(recorded, monitor.data)
    return monitor


def rows(path, separator=","):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=separator))


pytestmark = pytest.mark.xdist_group("study")


def test_the_tables_hold_each_visit_and_trial_and_every_column_is_explained(ward):
    (ward.data / "manifest.csv").write_text("file,person\n")
    said = "".join(ward.run("study").lines)
    out = ward.folder / "study"
    bed, first, second = visits = rows(out / "visits.csv")
    assert [(each["patient"], each["visit"]) for each in visits][1:] == [
        ("WARD71", n) for n in "12"
    ]
    assert (first["nihss"], first["ashworth"], first["group"], second["nihss"]) == (
        "8",
        "1.5",
        "'=A",
        "",
    )
    listed = json.loads(ward.run("history WARD71 --json").lines[0])["visits"]
    index = listed[0]["indices"]["eyes_closed"]["slowing_asymmetry"]
    assert float(first["slowing_asymmetry_to_lesion_eyes_closed"]) == pytest.approx(index, abs=1e-3)
    # The notes of BED-52 say the wrong side.
    assert (bed["lesioned_hemisphere"], bed["slower_side_eyes_closed"]) == ("right", "left")
    assert re.search(r"named in 1 of 2 \(.*other one in 1 of 2 .* too few people", said)
    assert "SIMULATED" in said
    trials, counted = rows(out / "trials.csv"), listed[1]["trials"]
    hits = sum(each["fired"] == each["affected_hand"] == "1" for each in trials)
    assert (len(trials), hits, int(second["hits"])) == (6, counted["hits"], counted["hits"])
    assert [(each["date"], each["arat"]) for each in rows(out / "other_days.csv")] == [
        ("2026-03-02", "9")
    ]
    explained = {
        (each["table"], each["column"]) for each in rows(out / "columns.csv") if each["meaning"]
    }
    tables = [path for path in out.glob("*.csv") if path.name != "columns.csv"]
    assert explained == {(path.name, name) for path in tables for name in rows(path)[0]}
    ward.run("patient set BED-52 --side right")
    assert "named in 2 of 2" in "".join(ward.run("study").lines)
    turned = rows(out / "visits.csv")[0]["slowing_asymmetry_to_lesion_eyes_closed"]
    assert float(turned) == -float(bed["slowing_asymmetry_eyes_closed"]) > 0


def test_a_damaged_visit_is_named_and_spoils_no_other(ward):
    damaged = ward.runs[1]
    for name in ("results.jsonl", "eeg.csv"):
        (damaged / name).write_text("\0" * 99 + "\n" * 9000)
    shutil.copytree(ward.runs[0], ward.data / "anonymous/run")
    described = ward.data / "anonymous/run/run.json"
    described.write_text(described.read_text().replace("BED-52", "anonymous"))
    for command in ("study", "export --format edf"):
        errors = ward.run(command, ward.data).errors
        assert (str(damaged) in errors, "no patient code" in errors) == (True, True)
    assert [each["visit"] for each in rows(ward.folder / "study/visits.csv")] == ["1", "2"]
    assert len(list(ward.data.glob("export/*.edf"))) == 2


def test_nothing_anonymous_leads_back_but_the_key(ward):
    ward.run("export --anonymise --out shared", ward.data)
    ward.run("study --anonymise --out shared")
    out, today = ward.folder / "shared", datetime.strptime(ward.runs[0].name[:10], "%Y-%m-%d")
    days = [f"{today:{form}}" for form in ("%Y-%m-%d", "%Y%m%d", "%d.%m.%y", "%d-%b-%Y")]
    secrets = ["WARD71", "BED-52", "BED52", "Okafor", "2026-03-02", str(ward.folder), *days]
    for path in out.rglob("*"):
        content = bytes(path.relative_to(out)) + (path.read_bytes() if path.is_file() else b"")
        assert not [each for each in secrets if each.lower().encode() in content.lower()], path
    key = {
        each["patient"]: each
        for each in json.loads((ward.data / "anonymous-key.json").read_text())["patients"]
    }
    name, visits = key["WARD71"]["name"], rows(out / "visits.csv")
    shifted = date.fromisoformat(next(each["date"] for each in visits if each["patient"] == name))
    assert (today.date() - shifted).days in range(
        key["WARD71"]["days_earlier"] - 1, key["WARD71"]["days_earlier"] + 1
    )
    assert len(list(out.glob(f"bids/sub-{name}/ses-{shifted:%Y%m}*"))) in (1, 2)
    assert len(list(out.glob("*.edf"))) == 3
    ward.run("patient rename WARD71 NEW1")
    ward.run("patient delete BED-52 --yes")
    assert "BED-52" not in (ward.data / "anonymous-key.json").read_text()
    assert [name in line for line in ward.run("export NEW1 --anonymise --format csv").lines] == [
        True
    ] * 2


def test_anonymous_files_are_never_mixed_with_others(ward):
    ward.run("export WARD71 --visit 1 --format csv --out named")
    ward.run("export WARD71 --visit 1 --format csv --out shared --anonymise")
    assert "may name a patient" in ward.refuses("study --anonymise --out named")
    assert "for anonymous files" in ward.refuses("export WARD71 --out shared/more")
    assert "hold the key" in ward.refuses("export WARD71 --anonymise --out .")
    (ward.data / "anonymous-key.json").write_text("{")
    assert "Restore it" in ward.refuses("study --anonymise --out shared")


def test_a_second_export_drops_a_removed_score_and_names_what_is_left_over(ward):
    ward.run("export --out shared", ward.data)
    ward.run("note WARD71 --visit 1 --remove nihss")
    ward.run("visit discard WARD71 --visit 2")
    assert ward.run("export WARD71 --out shared").errors.count("none of these visits") == 3
    assert (
        rows(ward.folder / "shared/bids/sub-WARD71/sub-WARD71_sessions.tsv", "\t")[0]["nihss"]
        == "n/a"
    )
    (ward.folder / "shared/visits.csv").write_text("my own sheet")
    assert "no study's" in ward.refuses("study --out shared")


def test_an_exported_dataset_gives_the_same_study(ward):
    ward.run("export --format bids --out shared", ward.data)
    for words in ("study --out own", "study shared/bids --out again"):
        ward.run(words)
    own, again = (
        sorted(rows(ward.folder / name / "visits.csv"), key=lambda r: r["patient"])
        for name in ("own", "again")
    )
    for name in ("visit", "nihss", "group", "lesioned_hemisphere", "slower_side_eyes_closed"):
        assert [each[name] for each in again] == [each[name] for each in own]
    assert int(again[2]["hand_trials"]) > 0


def test_a_manifest_is_read_once_and_its_page_shows_text_as_text(monitor, chromium):
    monitor.run("simulate --cohort cohort --people 11 --duration 20 --severity moderate")
    manifest = monitor.folder / "cohort/manifest.csv"
    manifest.write_text(f"{manifest.read_text()}{ODD}.csv,lost,,,\n")
    (monitor.folder / "cohort/sim011.csv").write_text("timestamp,AF3\n")
    assert "Reading recordings: 5 of 10" in monitor.run("study cohort --jobs 2").errors
    visits = rows(monitor.folder / "study/visits.csv")
    assert [each["had_stroke"] for each in visits] == ["0", "1"] * 5
    page = chromium.new_page()
    page.goto((monitor.folder / "study/study.html").as_uri())
    text = page.inner_text("body")
    assert all(words in text for words in (ODD, "sim011.csv", "5 of 5 (57% to 100%) patients"))
    kept = {path: path.stat().st_mtime_ns for path in monitor.folder.glob("cache/*/visits/*/*")}
    (monitor.folder / "cohort/sim001.csv").touch()
    monitor.run("study cohort")
    assert sorted(path.stat().st_mtime_ns == when for path, when in kept.items()) == [
        False,
        *[True] * 9,
    ]
    assert rows(monitor.folder / "study/visits.csv") == visits
    shutil.copy(manifest, monitor.folder / "cohort/visits.csv")
    assert "written over" in monitor.refuses("study cohort/visits.csv --out cohort")
