"""What a model file says about itself, and what a user is told when that is faulty."""

import onnx
import pytest

from models.card import Card
from models.errors import ModelError
from models.runtime import STARTER_PATH, Model
from tests.support.signals import ROOT


def metadata_of(path):
    return {entry.key: entry.value for entry in onnx.load(path).metadata_props}


def starter_with(folder, **changes):
    """Save the starter with other entries; None removes one."""
    model = onnx.load(STARTER_PATH)
    entries = metadata_of(STARTER_PATH) | changes
    onnx.helper.set_model_props(model, {k: v for k, v in entries.items() if v is not None})
    onnx.save(model, folder / "changed.onnx")
    return str(folder / "changed.onnx")


@pytest.mark.parametrize("path", [STARTER_PATH, ROOT / "tests/stored/v1/model.onnx"])
def test_a_released_card_is_written_back_as_it_was(path):
    metadata = metadata_of(path)
    assert list(Card.from_metadata(metadata).to_metadata().items()) == list(metadata.items())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"labels": None}, "labels is missing"),
        ({"labels": '["a", 2, "c"]'}, 'labels 2 must be "text in quotes"'),
        ({"channels": '["AF3", '}, "channels must be a list in [square brackets]"),
        ({"evidence": "hearsay"}, "evidence must be recorded or simulated"),
        ({"n_people": "many"}, "n_people must be a whole number"),
        ({"validation": "[]"}, "validation must be a table of named values"),
        ({"options": "{}"}, "options must be those of the method bands"),
    ],
)
def test_a_faulty_card_is_refused_with_the_field_and_the_cure(changes, cause, tmp_path):
    path = starter_with(tmp_path, **changes)
    with pytest.raises(ModelError) as caught:
        Model(path)
    assert str(caught.value) == (
        f"{path} cannot be used: in its metadata, {cause}. Copy it again, or train it again."
    )


def test_the_command_refuses_a_faulty_card(monitor):
    path = starter_with(monitor.folder, n_people="many")
    assert "n_people must be" in monitor.refuses("start --board synthetic --model", path)


def test_version_1_allows_other_entries_and_any_notes_or_fingerprints(tmp_path):
    path = starter_with(tmp_path, author="someone", notes='["a", 2]', fingerprints='[1, "x"]')
    card = Model(path).card
    assert (card.notes, card.fingerprints) == (["a", "2"], [1])
