"""The healthy reference as a file."""

import json

import pytest

from models.errors import ModelError
from models.reference import REFERENCE_PATH, read_reference
from protocol.records import to_plain


def test_the_record_holds_all_of_the_shipped_file():
    written = json.dumps(to_plain(read_reference(REFERENCE_PATH)))
    assert written == REFERENCE_PATH.read_text().strip()


def test_a_faulty_reference_is_refused_with_the_field_and_the_cure(tmp_path):
    path = tmp_path / "reference.json"
    path.write_text(json.dumps(json.loads(REFERENCE_PATH.read_text()) | {"n_people": "31"}))
    with pytest.raises(ModelError, match=r"n_people must be a whole number\. Install the monitor"):
        read_reference(path)
