import shutil
from datetime import date

import pytest

from acquisition.store.notes import VALUES, Notes, change_notes
from acquisition.store.patient import change_day
from acquisition.store.run_folder import RunFolder
from models.errors import ModelError
from models.training.manifest import read_manifest
from monitor.export.tables import write_manifest
from monitor.visits.history import read_history
from tests.support.commands import ROOT


def bids(root, table, *files):
    (root / "participants.tsv").write_text(table)
    for name in files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def test_each_recording_is_found_once_in_any_format(tmp_path):
    wanted = [
        "sub-1/eeg/sub-1_task-a_eeg.vhdr",
        "sub-2/eeg/sub-2_task-a_eeg.edf",
        "sub-2/eeg/sub-2_task-b_eeg.set",
    ]
    others = [
        "sub-1/eeg/sub-1_task-a_eeg.eeg",
        "sub-1/meg/sub-1_task-a_meg.fif",
        "sub-2/eeg/sub-2_task-a_eeg.xdf",
        "sourcedata/sub-1/sub-1_amplifier.edf",
        "derivatives/clean/sub-1/sub-1_task-a_eeg.fif",
    ]
    entries = read_manifest(
        bids(tmp_path, "participant_id\tgroup\nsub-1\tstroke\nsub-2\tcontrol\n", *wanted, *others)
    )
    assert [entry.path for entry in entries] == [tmp_path / name for name in wanted]
    assert [entry.label for entry in entries] == ["stroke", "control", "control"]


def test_a_control_needs_no_nihss_and_a_patient_does(tmp_path):
    table, files = (
        "participant_id\tgroup\tNIHSS\nsub-1\tstroke\t7\nsub-2\t{}\tn/a\n",
        ("sub-1/sub-1.edf", "sub-2/sub-2.edf"),
    )
    entries = read_manifest(bids(tmp_path, table.format("control"), *files))
    assert [entry.label for entry in entries] == ["moderate_stroke", "no_stroke"]
    with pytest.raises(ModelError, match="row 3, has no label"):
        read_manifest(bids(tmp_path, table.format("stroke")))


def test_a_visit_without_a_score_is_named_when_it_is_left_out(tmp_path):
    files = [f"sub-1/ses-{visit}/eeg/sub-1_ses-{visit}_eeg.edf" for visit in "ab"]
    bids(tmp_path, "participant_id\tnihss\nsub-1\t7\n", *files)
    (tmp_path / "sub-1/sub-1_sessions.tsv").write_text("session_id\tnihss\nses-a\t7\nses-b\tn/a\n")
    entries = read_manifest(tmp_path, warnings=(warnings := []))
    assert [entry.path for entry in entries] == [tmp_path / files[0]]
    assert "sub-1_ses-b_eeg.edf" in warnings[0]


def test_without_any_label_the_columns_are_listed(tmp_path):
    with pytest.raises(ModelError, match="only participant_id, age, hand"):
        read_manifest(
            bids(tmp_path, "participant_id\tage\thand\nsub-1\t70\tL\n", "sub-1/sub-1.edf")
        )


def test_a_patient_whose_nihss_has_fallen_to_0_has_still_had_a_stroke(tmp_path):
    (tmp_path / "a.edf").touch()
    rows = ("fell,1,6,", "fell,2,0,", "weak,1,0,left", "well,1,0,")
    table = "".join(f"a.edf,{row}\n" for row in rows)
    (tmp_path / "manifest.csv").write_text(f"file,person,visit,nihss,ParalysisSide\n{table}")
    labels = [entry.label for entry in read_manifest(tmp_path)]
    assert labels == ["moderate_stroke", "minor_stroke", "minor_stroke", "no_stroke"]


def test_so_has_one_in_a_data_folder(tmp_path):
    run = RunFolder(shutil.copytree(ROOT / "tests/stored/v1/run", tmp_path / "P1/run"))
    change_notes(run, Notes(nihss=0), VALUES)
    assert read_manifest(tmp_path)[0].label == "no_stroke"
    change_day(tmp_path, "P1", date(2026, 1, 1), Notes(nihss=9), ())
    write_manifest(tmp_path / "m.csv", read_history(tmp_path, "P1"))
    for source in (tmp_path, tmp_path / "m.csv"):
        assert read_manifest(source)[0].label == "minor_stroke"


def test_a_person_without_any_scored_session_is_left_out_with_a_warning(tmp_path):
    files = [f"sub-{who}/ses-a/eeg/sub-{who}_ses-a_eeg.edf" for who in "12"]
    bids(tmp_path, "participant_id\nsub-1\nsub-2\n", *files)
    (tmp_path / "sub-1/sub-1_sessions.tsv").write_text("session_id\tnihss\nses-a\t7\n")
    assert len(read_manifest(tmp_path, warnings=(warnings := []))) == 1
    assert "sub-2" in warnings[0]
