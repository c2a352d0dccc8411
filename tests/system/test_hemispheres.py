"""A site's own reference, and the answers of reports and histories, through the commands."""

import json
import re
import shutil

import pytest

from benchmarks import stroke
from monitor.findings.hemispheres import OPPOSITE
from tests.support.signals import (
    DATA,
    ROOT,
    needs_data,
    on_a_pillow,
    synthetic,
    with_fault,
    write_csv,
)


def visit(monitor, eeg, words=""):
    path = write_csv(monitor.folder / "visit.csv", eeg)
    monitor.run(
        f"replay --speed max --json --no-report --patient P {words} --out", monitor.data, path
    )
    return monitor.runs[-1]


def history(monitor):
    """The words on the EEG follow the tables of scores and dose."""
    words = " ".join("".join(monitor.run("history P").lines).split())
    return "Patient P " + words.partition("What the EEG shows ")[2]


def report(monitor, run):
    monitor.run("report", run)
    return " ".join((run / "report.html").read_text("utf-8").split())


def volunteers(monitor, count, **traits):
    rows = ["file,person"]
    for seed in range(count):
        write_csv(monitor.folder / f"v{seed}.csv", synthetic(24, seed=seed + 1, **traits))
        rows.append(f"v{seed}.csv,V{seed}")
    (monitor.folder / "people.csv").write_text("\n".join(rows))


def test_a_site_builds_its_reference_and_each_run_keeps_the_one_it_used(monitor):
    ill = synthetic(30, seed=0, severity="minor")
    volunteers(monitor, 10, severity="minor")
    assert "rough" in monitor.run("reference people.csv --out site.json --name <i>Ward</i>").errors
    usual = monitor.replay(write_csv(monitor.folder / "ill.csv", ill))[-1]
    assert (usual["reference"], usual["indices"]["all"]["slower_side"]) == ("built-in", "left")
    (monitor.folder / "site.toml").write_text('reference = "site.json"')
    monitor.env["MONITOR_CONFIG"] = str(monitor.folder / "site.toml")
    run = visit(monitor, ill)
    assert monitor.replay("ill.csv", "--reference built-in")[-1]["reference"] == "built-in"
    assert "other channels" in monitor.refuses("replay ill.csv --channels F3,F4,O1,O2")
    (monitor.folder / "site.json").unlink()
    assert "no healthy reference" in monitor.refuses("replay ill.csv")
    again = monitor.replay(run)[-1]
    assert (again["reference"], again["indices"]["all"]["slower_side"]) == ("<i>Ward</i>", None)
    assert "Healthy reference: &lt;i&gt;Ward" in report(monitor, run)
    del monitor.env["MONITOR_CONFIG"]
    for words, side in (("", None), ("--reference built-in", "left")):
        listed = json.loads(monitor.run(f"history P --json {words}").lines[0])
        assert listed["visits"][0]["indices"]["all"]["slower_side"] == side
    (run / "reference.json").write_text("{")
    assert re.search("Ward.*missing or damaged", report(monitor, run))


def test_patients_and_copies_are_kept_out_of_a_reference(monitor):
    volunteers(monitor, 11)
    write_csv(monitor.folder / "ill.csv", synthetic(24, seed=30, severity="moderate"))
    rows = [
        "file,person,group",
        *(f"v{n}.csv,V{n},{'control' if n else 'stroke'}" for n in range(11)),
    ]
    (monitor.folder / "people.csv").write_text("\n".join([*rows, "ill.csv,X,control"]))
    said = monitor.run("reference people.csv").errors
    assert re.search(r"healthy person's: V0\..*far slower.*: X\..*of 10 people", said, re.DOTALL)
    (monitor.folder / "people.csv").write_text("\n".join([*rows, "v1.csv,X,control"]))
    assert "the same signal" in monitor.refuses("reference people.csv")
    visit(monitor, synthetic(20))
    monitor.run("note P --side left")
    assert "Nobody" in monitor.refuses("reference", monitor.data)


def test_without_a_healthy_range_a_change_is_neither_better_nor_worse(monitor):
    for severity in ("none", "moderate"):
        visit(monitor, synthetic(40, severity=severity), "--channels F3,F4,T7,T8,O1,O2")
    visit(monitor, with_fault(synthetic(40), "repeats", 2, 38))
    expected = "too little clean.*of visit 2.*left hemisphere has become slower.*no healthy range"
    assert re.search(expected, history(monitor))


def test_a_reference_is_refused_for_too_few_people_and_never_written_over_another_file(monitor):
    volunteers(monitor, 3)
    assert "needs 10 people" in monitor.refuses("reference people.csv")
    (monitor.folder / "mine.json").write_text("{}")
    assert "no healthy reference" in monitor.refuses("reference people.csv --out mine.json")
    assert (monitor.folder / "mine.json").read_text() == "{}"
    (monitor.folder / "people.csv").write_text("file,person,label\nv0.csv,V0,stroke\n")
    assert "Nobody" in monitor.refuses("reference people.csv")


def test_a_recovery_a_doubt_and_a_relapse_in_plain_words(monitor):
    first = visit(monitor, synthetic(60, severity="moderate"))
    assert "only one visit" in history(monitor)
    assert "right side of the body" in monitor.run("note P --side right").lines[1]
    page = report(monitor, first)
    expected = (
        "The lesioned hemisphere (left) is slower",
        "That agrees",
        "Slower than in healthy people",
    )
    assert [words for words in expected if words not in page] == []
    ours, theirs = page.split("For researchers")
    assert not re.search("BSI|DAR|avelet", ours)
    assert re.search(r"whole head.*delta, 1–4 Hz</td> <td[^>]*><b>\+\d+%</b> <[^>]*>high", ours)
    assert "pdBSI" in theirs
    assert "That agrees" in report(monitor, visit(monitor, synthetic(60, severity="minor")))
    assert history(monitor).startswith(
        "Patient P Nearer the healthy pattern: the slowing of the lesioned"
    )
    page = report(monitor, visit(monitor, on_a_pillow(synthetic(60))))
    assert "cannot be compared" in page
    assert not any(
        words in page
        for words in ("is slower than", "had more", "had less", "its mirror", "were stronger")
    )
    assert "Whether the hemispheres have changed cannot be said" in history(monitor)
    visit(monitor, synthetic(60, severity="moderate"))
    assert re.search("A setback: since visit 2 the lesioned.* about as it was", history(monitor))
    monitor.run("note --baseline", monitor.runs[1])
    assert "hemisphere (left) has become slower against the other since visit 2" in history(monitor)


def test_a_released_visit_takes_part_and_its_files_stay_as_they_are(monitor):
    old = shutil.copytree(ROOT / "tests/stored/v1-standard", monitor.data / "P" / "0-old")
    stored = {path: path.read_bytes() for path in old.iterdir()}
    monitor.start("--board synthetic --speed max --duration 20 --patient P").finish()
    listed = json.loads(monitor.run("history P --json").lines[0])
    then, now = (each["indices"]["eyes_open"] for each in listed["visits"])
    summary = json.loads(stored[old / "results.jsonl"].splitlines()[-1])
    assert then["pdbsi"] == summary["indices"]["eyes_open"]["pdbsi"]
    assert (then["slower_side"], now["changes"]["slowing_asymmetry"]) == ("left", "up")
    assert {path: path.read_bytes() for path in old.iterdir()} == stored
    assert "worked out again" in report(monitor, old)
    labels = [
        each["classification"][0]["probabilities"] for each in (summary, monitor.replay(old)[-1])
    ]
    assert labels[1] == pytest.approx(labels[0], abs=1e-3)
    (old / "eeg.csv").unlink()
    assert "not compared" in monitor.run("history P").errors
    assert "pdBSI" in report(monitor, old)


def test_a_stored_run_gets_band_asymmetry_and_todays_limit(monitor):
    old = shutil.copytree(ROOT / "tests/stored/v2-faint", monitor.data / "P1" / "0-old")
    summary = json.loads((old / "results.jsonl").read_text().splitlines()[-1])
    again = monitor.replay(old)[-1]
    for then, now in zip(summary["classification"], again["classification"], strict=True):
        assert now["label"] == then["label"]
        assert now["probabilities"] == pytest.approx(then["probabilities"], abs=1e-3)
    assert "band_asymmetry_theta" in again["indices"]["all"]["percentiles"]
    listed = json.loads(monitor.run("history P1 --json").lines[0])["visits"][0]["indices"]["all"]
    expected = again["indices"]["all"]["band_asymmetry"]
    assert listed["band_asymmetry"] == pytest.approx(expected, abs=2e-3)
    assert (summary["indices"]["all"]["slower_side"], listed["slower_side"]) == ("left", None)
    assert re.search(
        "Neither hemisphere.*too faint.*theta, 4–8 Hz[^…]*(low|within|high)", report(monitor, old)
    )


def test_the_latest_side_holds_for_every_visit_and_evenness_is_no_setback(monitor):
    first = visit(monitor, synthetic(60))
    monitor.run("note P --side right")
    visit(monitor, synthetic(60, lesion="left", severity="moderate"))
    visit(monitor, synthetic(60))
    monitor.run("note P --side left")
    assert "lesioned hemisphere (right)" in report(monitor, first)
    assert "has become slower" not in history(monitor)


def test_a_version_2_reference_says_why_it_places_no_band_asymmetry(monitor):
    site = ROOT / "tests/stored/v2/reference.json"
    run = visit(monitor, synthetic(20), f"--reference {site}")
    assert re.search(r"theta, 4–8 Hz.*no range for the power of each band", report(monitor, run))
    assert "Build it again" in history(monitor)


@needs_data
def test_nothing_tells_a_real_patients_therapist_that_there_is_no_stroke(monitor):
    patient, carrier = stroke.patients(DATA)[7], synthetic(60)
    path = stroke.write_patient(monitor.folder / "patient.csv", patient, carrier)
    replay = f"replay {path} --speed max --patient P --no-report --out {monitor.data}"
    whole = monitor.run(f"{replay} --json").messages[-1]["indices"]["all"]
    assert [*whole["band_asymmetry"].values()] == pytest.approx(patient.ratios.mean(0), abs=0.05)
    monitor.run(f"note P --side {OPPOSITE[patient.hemisphere]}")
    texts = "".join(monitor.run(replay).lines), report(monitor, monitor.runs[-1]), history(monitor)
    for words in texts:
        assert f"esioned hemisphere ({patient.hemisphere})" in words
        assert "mild or deep stroke" in words
        assert not re.search("no.stroke|minor.stroke|moderate.stroke|not agree", words)


@needs_data
def test_real_repeats_are_compared_on_the_sensors_that_they_share(monitor):
    for number in (1, 2, 3):
        path = DATA / "other-labs" / f"b02_{number}.csv.gz"
        monitor.run("replay --speed max --json --no-report --patient P --out", monitor.data, path)
    visits = json.loads(monitor.run("history P --json").lines[0])["visits"]
    for each in (visit["indices"]["all"] for visit in visits[1:]):
        assert (each["compared_with"], set(each["changes"].values())) == (1, {"same"})
        assert 6 <= len(each["shared_sensors"]) < 14
