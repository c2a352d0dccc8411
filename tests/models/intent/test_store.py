"""decoder.json."""

import base64
import json

import numpy as np
import pytest

from models.errors import ModelError
from models.intent.store import read_decoder
from protocol.origin import Origin
from tests.models.intent.support import calibrated


@pytest.fixture(scope="module")
def decoder():
    return calibrated().decoder.with_origin(Origin("P1", "live", None))


def test_it_reads_back_exactly(decoder, tmp_path):
    (tmp_path / "decoder.json").write_text(decoder.to_json())
    assert read_decoder(tmp_path / "decoder.json") == decoder


def filled(content, value):
    size = len(base64.b64decode(content["trials"][0]["packed"])) // 4
    content["trials"][0]["packed"] = base64.b64encode(np.full(size, value, "<f4")).decode()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda content: content.update(trials=[]), "1 to 1000 trials"),
        (lambda content: content.update(origin=None), "origin is missing"),
        (lambda content: content.update(hands=[], format_version=3), "must name a hand"),
        (lambda content: content.update(hands=["left"] * 2), "each hand once"),
        (lambda content: content.update(trials=content["trials"][:9]), "5 of rest"),
        (lambda content: content.update(format_version=5), "version is 5"),
        (lambda content: content["channels"].pop(), "must suit the channels"),
        (lambda content: content["channels"].append("C3"), "each site once"),
        (lambda content: content["channels"].append("Nose"), "not a site"),
        (lambda content: content["trials"][1].update(packed="!"), "packed of trials 2"),
        (lambda content: content["trials"][1].update(share=0), "share of trials 2"),
        (lambda content: filled(content, np.nan), "must be covariances"),
        (lambda content: filled(content, -1), "must be covariances"),
    ],
)
def test_damage_is_named(decoder, tmp_path, damage, words):
    content = json.loads(decoder.to_json())
    damage(content)
    (tmp_path / "decoder.json").write_text(json.dumps(content))
    with pytest.raises(ModelError, match=f"damaged.*{words}.*calibrate anew"):
        read_decoder(tmp_path / "decoder.json")
