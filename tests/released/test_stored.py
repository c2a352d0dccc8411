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


def test_a_version_1_decoder_serves_again_and_then_carries_its_owner(monitor):
    run = shutil.copytree(V1 / "run", monitor.data / "P1" / "0-first")
    words = (
        "--board synthetic --speed max --protocol therapy --trials 6 --patient P1 --decoder last"
    )
    assert of_type(monitor.start(words).finish().messages, "trigger")
    assert (run / "decoder.json").read_bytes() == (V1 / "run/decoder.json").read_bytes()
    origin = json.loads((monitor.runs[1] / "decoder.json").read_text())["origin"]
    assert (origin["patient"], origin["source"]) == ("P1", "synthetic")


def test_a_version_2_run_with_its_blocks_and_decoder(monitor):
    run = shutil.copytree(V1.parent / "v2/run", monitor.data / "P1" / "first")
    stored = [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]
    trials = monitor.replay(run)[-1]["therapy"]["trials"]
    for trial in trials:
        assert not trial.pop("assisted")
        del trial["reason_code"], trial["assist_published"], trial["sensitivity"]
        assert (trial.pop("moved"), trial.pop("moved_after_ms")) == (None, None)
    assert trials == stored[-1]["therapy"]["trials"]
    assert [(each["reason"], each["published"]) for each in trials] == [
        (None, True),
        ("the signal arrives too late", None),
    ]
    monitor.run("report", run)
    monitor.run("export", run)
    assert json.loads(monitor.run("history P1 --json").lines[0])["visits"][0]["trials"]["hits"] == 1


def test_version_2_notes_and_a_sites_reference(monitor):
    run = shutil.copytree(V1.parent / "v2/run", monitor.data / "P1" / "first")
    shutil.copy(V1.parent / "v2/notes.json", run)
    assert read_notes(RunFolder(run)) == Notes("right", 5, None, None, baseline=True)
    options = f"--reference {V1.parent / 'v2/reference.json'}"
    summary = monitor.replay(V1.parent / "v1-standard", options)[-1]
    assert (summary["reference"], summary["indices"]["all"]["slower_side"]) == ("Ward 3", "left")


def test_a_version_3_decoder_serves_and_each_visit_adds_its_trials(monitor):
    words = "--board synthetic --speed max --protocol therapy --trials 6 --patient P1 --decoder"
    decoders = [V1.parent / "v3/decoder.json"]
    for option in (decoders[0], "last"):
        assert of_type(monitor.start(words, option).finish().messages, "trigger")
        decoders.append(monitor.runs[-1] / "decoder.json")
    visits = [{t["visit"] for t in json.loads(path.read_text())["trials"]} for path in decoders]
    assert visits == [{1}, {1, 2}, {1, 2, 3}]


def test_a_version_1_calibration_is_not_fitted_again(monitor):
    run = shutil.copytree(V1 / "run", monitor.folder / "run")
    described = json.loads((run / "run.json").read_text()) | {"reused_decoder": False}
    (run / "run.json").write_text(json.dumps(described))
    assert of_type(monitor.replay(run), "trigger")
    (run / "decoder.json").unlink()
    assert of_type(monitor.replay(run), "calibration")[0]["reason"] == "this run has no decoder"


def test_a_killed_run_never_claims_that_a_trigger_was_not_sent(monitor):
    run = shutil.copytree(V1 / "run", monitor.data / "P1" / "first")
    (run / "results.jsonl").write_text("")
    trials = json.loads(monitor.run("history P1 --json").lines[0])["visits"][0]["trials"]
    assert (trials["hits"], trials["hits_not_published"]) == (1, 0)


def test_a_version_3_reference(monitor):
    options = f"--reference {V1.parent / 'reference-3/reference.json'}"
    summary = monitor.replay(V1.parent / "v1-standard", options)[-1]
    assert summary["reference"] == "Ward 4"
    assert summary["indices"]["all"]["percentiles"]["band_asymmetry_delta"] == 0


def test_a_version_1_anonymous_key(monitor):
    shutil.copytree(V1.parent / "key-1", monitor.data)
    shutil.copytree(V1 / "run", monitor.data / "P1" / "first")
    assert "anonTHSHCX_1998-" in monitor.run("export P1 --anonymise --format edf").lines[0]
