import csv
import json
import shutil

import mne
import numpy as np
import pytest

from acquisition.errors import RecordingError
from acquisition.formats.edf_header import read_header
from acquisition.store.notes import VALUES, Notes, change_notes
from acquisition.store.run_folder import RunFolder
from models.training.manifest import read_manifest
from monitor.export import export_run
from monitor.export.editing import upsert
from tests.support.recordings import cues_in, opened
from tests.support.signals import ROOT

THEIRS = (
    "# Cohort B\r\nParticipant_ID\tAge (years)\tOffset\tRemark\r\n"
    'sub-01\t071\t-80\t"two\r\nlines\tand a tab"\r\n\r\nsub-02\t 65\t=1+1\tMüller'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_table_keeps_every_byte_that_is_not_ours(tmp_path, encoding):
    (real := tmp_path / "real.tsv").write_bytes(THEIRS.encode(encoding))
    real.chmod(0o664)
    (path := tmp_path / "participants.tsv").symlink_to(real)
    upsert(path, [{"participant_id": "sub-02", "nihss": None}])
    assert real.read_bytes() == THEIRS.encode(encoding)
    upsert(path, [{"participant_id": "sub-03", "nihss": None}])
    added = f"{THEIRS}\r\nsub-03\tn/a\tn/a\tn/a\r\n"
    assert real.read_bytes() == added.encode(encoding)
    upsert(path, [{"participant_id": "sub-01", "nihss": 4}])
    scored = added.replace("Remark", "Remark\tnihss").replace('tab"', 'tab"\t4')
    scored = scored.replace("Müller", "Müller\tn/a").replace("sub-03", "sub-03\tn/a")
    assert real.read_bytes() == scored.encode(encoding)
    assert (path.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o664)


def test_a_table_that_cannot_be_understood_is_left_as_it_is(tmp_path):
    (path := tmp_path / "participants.tsv").write_text("who\tage\nsub-01\t71\n")
    with pytest.raises(RecordingError, match="participant_id"):
        upsert(path, [{"participant_id": "sub-02"}])
    assert path.read_text() == "who\tage\nsub-01\t71\n"


@pytest.fixture
def run(tmp_path):
    folder = RunFolder(shutil.copytree(ROOT / "tests/stored/v1/run", tmp_path / "run"))
    change_notes(folder, Notes(), VALUES)
    return folder


def cell(path, column):
    return next(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))[column]


def test_the_nihss_is_in_the_sessions_alone_and_a_typed_one_stays(run, tmp_path):
    root = export_run(run, "bids", tmp_path)[0]
    people, sessions = root / "participants.tsv", next(root.glob("sub-*/*_sessions.tsv"))
    for score in (3, 6):
        change_notes(run, Notes(nihss=score), VALUES)
        export_run(run, "bids", tmp_path)
        assert (people.read_text(), cell(sessions, "nihss")) == (
            "participant_id\nsub-P1\n",
            str(score),
        )
    people.write_text("participant_id\tnihss\tage\nsub-P1\t6\t70\n")  # as a release wrote it
    export_run(run, "bids", tmp_path)
    assert people.read_text() == "participant_id\tage\nsub-P1\t70\n"
    people.write_text("participant_id\tnihss\nsub-P1\t12\n")
    sessions.unlink()
    change_notes(run, Notes(nihss=2), VALUES)
    export_run(run, "bids", tmp_path)
    assert (cell(people, "nihss"), cell(sessions, "nihss_at_visit")) == ("12", "2")
    assert "nihss\t" not in sessions.read_text()
    assert [entry.label for entry in read_manifest(root)] == ["minor_stroke"]


def events_in(root):
    return list(
        csv.DictReader(next(root.rglob("*_events.tsv")).read_text().splitlines(), delimiter="\t")
    )


def test_the_events_hold_what_happened_and_are_read_back_as_the_same_cues(tmp_path):
    run = RunFolder(shutil.copytree(ROOT / "tests/stored/run-3", tmp_path / "run"))
    run.events.write_text(run.events.read_text() + "5.0\t0.0\tmonitor_mark\n")
    change_notes(run, Notes(marks={"1": "=Spasm"}))
    messages = [json.loads(line) for line in run.result_lines()]
    edf, root, _ = export_run(run, "all", tmp_path / "out")
    rows, names = events_in(root), mne.io.read_raw_edf(edf, verbose="error").annotations.description
    moved = [(m["t"], f"monitor_{m['type']}_{m['hand']}") for m in messages if "hand" in m]
    ours = [r for r in rows if r["trial_type"].startswith(("monitor_trigger", "monitor_assist"))]
    assert [(float(r["onset"]), r["trial_type"]) for r in ours] == moved != []
    trials = {str(each["trial"]): each["outcome"] for each in messages[-1]["therapy"]["trials"]}
    assert {r["trial"]: r["outcome"] for r in rows if r["phase"] == "feedback"} == trials
    assert [r["remark"] for r in rows if r["trial_type"] == "monitor_mark"] == ["'=Spasm"]
    wanted = {"monitor_pause", "monitor_phase_feedback", "monitor_mark: =Spasm", moved[0][1]}
    assert wanted | {f"monitor_outcome_{each}" for each in trials.values()} <= set(names)
    cues = [(name.replace("break", "relax"), *at) for name, *at in cues_in(opened(run.path)[0])]
    for path in (edf, next(root.rglob("*.edf"))):
        assert (cues_in(recording := opened(path)[0]), recording.warnings) == (cues, [])


def test_a_trial_that_went_on_after_a_pause_is_listed_once(run, tmp_path):
    first = json.loads(next(run.result_lines()))
    resumed = json.dumps(first | {"t": 3.0, "duration_s": 2.0}).encode()
    run.results.write_bytes(resumed + b"\n" + run.results.read_bytes())
    run.events.write_text(
        "onset\tduration\ttrial_type\n0\t2\timagine_left\n2\t0\tmonitor_pause\n"
        "3\t0\tmonitor_resume\n3\t2\timagine_left\n"
    )
    rows = events_in(export_run(run, "bids", tmp_path)[0])
    found = [(r["trial_type"], float(r["onset"]), float(r["duration"])) for r in rows]
    assert [each for each in found if each[0] == "imagine_left"] == [("imagine_left", 0, 2)]
    assert {("monitor_pause", 2, 1), ("monitor_trial_resumed", 3, 2)} <= set(found)


def test_a_run_without_events_gets_no_description_of_them(run, tmp_path):
    run.events.unlink()
    run.results.write_text("")
    assert not list(export_run(run, "bids", tmp_path)[0].rglob("*_events.*"))


def test_the_events_of_an_earlier_release_give_way(run, tmp_path):
    root = export_run(run, "bids", tmp_path)[0]
    path, rows = next(root.rglob("*_events.tsv")), events_in(root)
    old = ("\t".join(list(r.values())[:3]) for r in rows if "monitor_" not in r["trial_type"])
    path.write_text("\n".join(["onset\tduration\ttrial_type", *old, ""]))
    assert events_in(export_run(run, "bids", tmp_path)[0]) == rows


def test_what_a_user_added_survives_a_second_export(run, tmp_path):
    export_run(run, "all", tmp_path / "out")
    tables = [*tmp_path.glob("out/*.csv"), *tmp_path.glob("out/bids/sub-*/*/eeg/*.tsv")]
    for path in tables:
        mark = "," if path.suffix == ".csv" else "\t"
        path.write_text(path.read_text().replace("\n", f"{mark}-mine\n").replace("\tEEG", "\tMISC"))
    sidecar = next(tmp_path.glob("out/bids/sub-*/*/eeg/*_eeg.json"))
    assert "simulated" not in json.loads(sidecar.read_text())
    sidecar.write_text(sidecar.read_text().replace('Frequency": "n/a"', 'Frequency": 50'))
    before = {path: path.read_bytes() for path in (*tables, sidecar)}
    export_run(run, "all", tmp_path / "out")
    assert len(before) == 4
    assert {path: path.read_bytes() for path in before} == before
    assert opened(sidecar.with_suffix(".edf"))[0].simulated


def test_gaps_keep_their_length_so_that_later_times_are_right(run, tmp_path):
    lines = run.eeg.read_text().splitlines()
    row = dict(zip(lines[0].split(","), lines[257].split(","), strict=True)) | {"gap_s": "2.5"}
    lines[257] = ",".join(row.values())
    run.eeg.write_text("\n".join([*lines, ""]))
    run.events.write_text("onset\tduration\ttrial_type\n0\t3\teyes_open\n3\t2\teyes_closed\n")
    original, signal = opened(run.path)
    edf, root = (export_run(run, kind, tmp_path)[0] for kind in ("edf", "bids"))
    raw = mne.io.read_raw_edf(edf, verbose="error")
    assert [(a["description"], a["onset"], a["duration"]) for a in raw.annotations][:3] == [
        ("eyes_open", 0, 5.5),
        ("BAD_gap", 2, 2.5),
        ("eyes_closed", 5.5, 2),
    ]
    np.testing.assert_allclose(raw.get_data(units="uV")[:, 576], signal.eeg[:, 256], atol=0.02)
    assert read_header(edf).signals[0].label == "EEG AF3"
    for path in (edf, next(root.rglob("*.edf"))):
        recording, again = opened(path)
        np.testing.assert_allclose(again.eeg, signal.eeg, atol=0.02)
        np.testing.assert_array_equal(again.gap_s, signal.gap_s)
        assert (cues_in(recording), recording.warnings) == (cues_in(original), [])
