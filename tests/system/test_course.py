"""Therapy over visits, through the commands: the sensitivity, and calibrations that add up."""

import json
import shutil

import numpy as np

from models.intent.store import read_decoder
from protocol.builtin import TherapyPlan, therapy
from tests.support.bedside import Bedside
from tests.support.commands import ROOT
from tests.support.signals import FLEX, of_type, on_a_flex, results, synthetic

START = "start --board synthetic --speed max --mqtt off --json --no-report --protocol therapy"
STORED = ROOT / "tests/stored/v4"


def triggers(messages):
    return [(each["t"], each["hand"]) for each in of_type(messages, "trigger")]


def test_the_sensitivity_is_published_stored_replayed_and_shown(monitor):
    monitor.run(f"{START} --patient P --trials 6")
    easy = monitor.run(f"{START} --patient P --trials 6 --decoder last --sensitivity easy").messages
    assert of_type(easy, "calibration")[0]["sensitivity"] == "easy"
    assert results(monitor.replay(monitor.runs[1]))[:-1] == results(easy)[:-1]
    strict = monitor.replay(monitor.runs[1], "--sensitivity strict")
    assert of_type(strict, "calibration")[0]["sensitivity"] == "strict"
    monitor.run("report", monitor.runs[1])
    assert "Sensitivity easy: about 35%" in (monitor.runs[1] / "report.html").read_text()
    monitor.run("history P")
    assert "That is no progress" in next(monitor.data.glob("P/*.html")).read_text()
    assert "--protocol therapy" in monitor.refuses("start --board synthetic --sensitivity easy")
    older = ROOT / "tests/stored/v1/run"
    assert "fixed" in monitor.refuses("replay --sensitivity easy --decoder", older, older)
    assert "fixed" in monitor.refuses("replay --sensitivity easy", older)


def test_a_refused_visits_trials_help_that_patients_next_and_nobody_elses(monitor):
    def visit(patient, seed):
        words = f"--calibration-trials 15 --trials 1 --imagery eyes-only --seed {seed}"
        messages = monitor.run(f"{START} {patient} {words}").messages
        assert of_type(messages, "calibration")[-1]["reason_code"] in ("at_chance", "not_motor")
        return messages, max(monitor.runs, key=lambda run: (run / "run.json").stat().st_mtime)

    (_, first), (messages, second) = visit("--patient P", 1), visit("--patient P", 2)
    before, after = (read_decoder(run / "calibration.json") for run in (first, second))
    assert after.trials[: len(before.trials)] == before.trials
    assert of_type(messages, "calibration")[0]["n_trials"] > len(before.trials) + 10
    assert after.n_looks == before.n_looks + 1
    assert "No run of P has a decoder" in monitor.refuses(f"{START} --patient P --decoder last")
    assert "refused" in monitor.refuses(
        f"{START} --patient P --decoder", second / "calibration.json"
    )
    shutil.rmtree(first)
    assert results(monitor.replay(second))[:-1] == results(messages)[:-1]
    for patient in ("--patient Q", "", ""):
        assert not (visit(patient, 3)[1] / "calibration-start.json").exists()


def test_an_ended_calibration_is_kept_and_told_of_until_it_is_damaged_or_unwanted(monitor):
    words = f"{START} --patient P --duration 60 --seed"
    assert of_type(monitor.run(f"{words} 1").messages, "calibration") == []
    assert "built on 8 trials" in monitor.run(f"{words} 2").errors
    assert "built on" not in monitor.run(f"{words} 3 --afresh").errors
    (monitor.runs[-1] / "calibration.json").write_text("{")
    errors = monitor.run(f"{words} 4").errors
    assert "calibration.json is damaged" in errors
    assert "built on 16 trials" in errors


def test_one_affected_hand_gets_half_of_the_calibration():
    cues = [cue.name for cue in therapy(TherapyPlan("left")).cues if cue.phase == "calibration"]
    assert (cues.count("imagine_left"), cues.count("rest")) == (18, 18)


def test_a_stored_run_gives_the_triggers_that_it_sent(monitor):
    """If this fails, raise the version in params.py, and store a run of the new one."""
    sent = [json.loads(line) for line in (STORED / "run/results.jsonl").read_text().splitlines()]
    replayed = monitor.replay(STORED / "run")
    assert len(triggers(sent)) >= 3
    assert triggers(replayed) == triggers(sent)
    assert replayed[-1]["warnings"] == []
    assert read_decoder(STORED / "calibration.json").hands == []


def test_a_run_of_other_rules_says_so_in_replay_and_is_reported_as_it_ran(monitor):
    run = shutil.copytree(STORED / "run", monitor.data / "P" / "2026-12-25T00-00-00")
    described = json.loads((run / "run.json").read_text())
    del described["params_version"]
    (run / "run.json").write_text(json.dumps(described))
    assert "other rules" in monitor.replay(run)[-1]["warnings"][0]
    sent = [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]
    first_s = triggers(sent)[0][0]
    idle = {"intent": "rest", "probabilities": {"left": 0, "right": 0, "rest": 1}, "reason": None}
    changed = [
        each | idle if each["type"] == "intent" and each["t"] > first_s else each
        for each in sent[:-1]  # killed, too
    ]
    lines = (json.dumps(each, separators=(",", ":")) + "\n" for each in changed)
    (run / "results.jsonl").write_text("".join(lines))
    assert '"hits":1,' in "".join(monitor.run("history P --json").lines).replace(" ", "")


def test_a_flex_cap_moves_the_device_live_by_its_motor_sites(monitor, mosquitto):
    first, visit = (therapy(TherapyPlan("left", *counts)) for counts in ((24, 1), (0, 30)))
    eeg = on_a_flex(synthetic(first.duration_s, first))
    np.savetxt(monitor.folder / "cap.csv", eeg.T, "%.2f", ",", header=",".join(FLEX), comments="")
    words = "--protocol therapy --hand left --patient P"
    more = f"--rate 128 --calibration-trials 24 --trials 1 --no-report --out {monitor.data}"
    monitor.replay(monitor.folder / "cap.csv", f"{words} {more}")
    assert {"C3", "C4"} <= set(read_decoder(monitor.runs[0] / "decoder.json").channels)
    bedside, cues = (
        Bedside(monitor, mosquitto),
        [(c.name, c.onset_s, c.duration_s) for c in visit.cues],
    )
    monitor.sender(cues=cues, seconds=120, flex=True)
    live = monitor.start(f"--board lsl --mqtt {mosquitto.url} {words} --decoder last")
    bedside.moved()
    bedside.replays_alike(live.interrupt().messages)
    assert set(bedside.moves) == {"left"}
