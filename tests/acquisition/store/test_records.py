import json
import shutil

import pytest

from acquisition.errors import RecordingError
from acquisition.store.notes import Notes, change_notes, read_notes
from acquisition.store.run_folder import RunFolder
from protocol.records import to_json
from tests.support.signals import ROOT


@pytest.fixture
def folder(tmp_path):
    return RunFolder(shutil.copytree(ROOT / "tests/stored/v1/run", tmp_path / "run"))


def change(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def test_a_released_description_loses_nothing(folder):
    stored, read = json.loads(folder.description.read_text()), folder.read_description()
    again = json.loads(to_json(read))
    assert {cue.pop("block") for cue in again["protocol"]["cues"]} == {0}
    assert again.items() >= stored.items()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"sfreq": "fast"}, "sfreq must be a number"),
        ({"started": "Monday"}, "started must be a date"),
        ({"source": "dream"}, "source must be live or replay or synthetic"),
        ({"channels": ["O1", 2]}, "channels 2 must be"),
        ({"protocol": {"cues": []}}, "name of protocol is missing"),
        ({"format_version": 9}, "Update the monitor"),
    ],
)
def test_a_damaged_description_names_the_field(folder, fields, words):
    change(folder.description, **fields)
    with pytest.raises(RecordingError, match=words):
        folder.read_description()


def test_notes_keep_what_is_not_changed_and_name_a_faulty_field(folder):
    change_notes(folder, Notes(nihss=0))
    notes = read_notes(folder)
    assert (notes.side, notes.scores, notes.remark) == ("left", {"nihss": 0}, "ok")
    assert [(each.field, each.old, each.new) for each in notes.corrections] == [("nihss", 3, 0)]
    change(folder.notes, nihss="4")
    with pytest.raises(RecordingError, match="nihss must be a whole number"):
        read_notes(folder)
