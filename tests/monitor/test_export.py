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


def test_a_typed_nihss_stays_and_our_own_is_corrected(run, tmp_path):
    root = export_run(run, "bids", tmp_path)[0]
    people, sessions = root / "participants.tsv", next(root.glob("sub-*/*_sessions.tsv"))
    for score in (3, 6):
        change_notes(run, Notes(nihss=score), VALUES)
        export_run(run, "bids", tmp_path)
        assert cell(people, "nihss") == cell(sessions, "nihss") == str(score)
    people.write_text(people.read_text().replace("\t6", "\t12"))
    for notes in (Notes(), Notes(nihss=2)):
        change_notes(run, notes, VALUES)
        export_run(run, "bids", tmp_path)
        assert cell(people, "nihss") == "12"
    assert [entry.label for entry in read_manifest(root)] == ["minor_stroke"]


def test_what_a_user_added_survives_a_second_export(run, tmp_path):
    export_run(run, "all", tmp_path / "out")
    tables = [*tmp_path.glob("out/*.csv"), *tmp_path.glob("out/bids/sub-*/*/eeg/*.tsv")]
    for path in tables:
        mark = "," if path.suffix == ".csv" else "\t"
        path.write_text(path.read_text().replace("\n", f"{mark}-mine\n").replace("\tEEG", "\tMISC"))
    sidecar = next(tmp_path.glob("out/bids/sub-*/*/eeg/*.json"))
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
