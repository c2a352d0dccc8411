"""What users stored with a release must open in every later one. Never regenerate these files."""

import json
import shutil

from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder
from models.training.selection import read_selection
from tests.support.signals import ROOT, of_type

V1 = ROOT / "tests/stored/v1"


def test_a_version_1_run_with_its_notes_and_decoder(monitor):
    run = shutil.copytree(V1 / "run", monitor.data / "P1" / "first")
    stored = [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]
    again = monitor.replay(run)
    assert again[-1]["n_samples"] == 768
    assert (
        [m["t"] for m in of_type(again, "trigger")]
        == [m["t"] for m in of_type(stored, "trigger")]
        != []
    )
    assert read_notes(RunFolder(run)) == Notes("left", 3, None, "ok")
    monitor.run("report", run)
    monitor.run("export", run)
    assert json.loads(monitor.run("history P1 --json").lines[0])["visits"][0]["notes"]["nihss"] == 3


def test_a_version_1_model_protocol_and_selection(monitor):
    words = "--board synthetic --speed max --duration 30 --lesion left --model"
    assert (
        monitor.start(words, V1 / "model.onnx").finish().messages[-1]["classification"][0]["label"]
        == "moderate_stroke"
    )
    messages = (
        monitor.start("--board synthetic --speed max --protocol", V1 / "protocol.toml")
        .finish()
        .messages
    )
    assert [m["cue"] for m in of_type(messages, "cue")] == ["imagine_left", "relax"]
    assert "FC5" in read_selection(V1 / "selection.json")[1]["pairs"]


def test_a_run_from_a_later_release_is_refused_kindly(monitor):
    run = shutil.copytree(V1 / "run", monitor.folder / "run")
    (run / "run.json").write_text('{"format_version": 99}')
    assert "Update the monitor" in monitor.refuses("replay", run)
