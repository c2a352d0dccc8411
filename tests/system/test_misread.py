"""Files in the shapes of real ones that are easy to misread, each with its known right result."""

import json

import pytest
from typer.testing import CliRunner

from monitor.cli import build_app
from tests.support.recordings import cues_in, opened, warned
from tests.support.signals import DATA, needs_data, of_type, results

FOLDER = DATA / "misread"
CASES = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.is_dir() else {}
REFUSALS = {
    "cap-banks.bdf": "A1 to D16 are socket numbers.*--channels",
    "bipolar.edf": "bipolar.*referential",
    "tiny.mat": "MATLAB.*CSV",
    "not-downloaded.bdf": "git-annex.*not downloaded",
}
WARNINGS = {"digital-max-overflow.edf": "for F4, O2", "ear-referenced.edf": "its own reference"}
pytestmark = needs_data


def words_of(name):
    return CASES[name]["command"].replace(name, str(FOLDER / name)).removesuffix(" --out OUT")[8:]


@pytest.mark.parametrize(
    "name", [name for name in CASES if " inspect " in CASES[name]["command"] or name in REFUSALS]
)
def test_what_is_inspected_or_refused(name):
    ran = CliRunner().invoke(build_app(), words_of(name), catch_exceptions=True)
    if name in REFUSALS:
        with pytest.raises(ValueError, match=REFUSALS[name]):
            raise ran.exception
        return
    found, expected = json.loads(ran.stdout), dict(CASES[name].get("values", {}))
    means = expected.pop("mean_uv", {})
    assert {site: found["mean_uv"][site] for site in means} == pytest.approx(means, abs=0.01)
    assert {key: found[key] for key in expected} == expected
    assert name not in WARNINGS or WARNINGS[name] in found["warnings"][0]


def test_a_recordings_own_hands_are_the_trials_whatever_the_seed(monitor):
    one, other = (monitor.run(f"{words_of('hands.edf')} --seed {n}").messages for n in (0, 1))
    trials = [cue["t"] for cue in of_type(one, "cue") if cue["trial"]]
    assert trials == CASES["hands.edf"]["values"]["cue_onsets"]
    assert (results(one), one[-1]["erd"]) == (results(other), other[-1]["erd"])


def test_what_is_replayed(monitor):
    eyes, cap, cykit = (
        monitor.run(words_of(name)).messages[-1]
        for name in ("eyes-opened.edf", "cap-with-c3.edf", "cykit-epocplus.csv")
    )
    for cue in ("eyes_closed", "eyes_open"):
        assert CASES["eyes-opened.edf"]["values"][cue].items() <= eyes["indices"][cue].items()
    assert max(cap["erd"]["left"]["C4"], cap["erd"]["right"]["C3"]) < -30
    assert (cykit["quality"]["clean_s"], cykit["indices"]["all"]["pdbsi"]) == (11, 0.1633)


@pytest.mark.parametrize("name", ["bids-sourcedata", "bids-group"])
def test_what_is_evaluated(name):
    ran = CliRunner().invoke(build_app(), f"{words_of(name)} --jobs 1 --no-cache")
    assert json.loads(ran.stdout)["n_people"] == 6


MORE = DATA / "misread-more"
LEFT, RIGHT = "imagine_left", "imagine_right"
FOUR = "left=left:4,right=right:4"


@pytest.mark.parametrize(
    ("name", "flags", "cues", "warning"),
    [
        ("brainflow-markers.csv", {"channels": "F3,F4,C3,C4"}, [], "[1, 2]"),
        (
            "brainflow-markers.csv",
            {"channels": "F3,F4,C3,C4", "cues": "1=left:2,2=right:2"},
            [(LEFT, 1), (RIGHT, 4)],
            "",
        ),
        (
            "repeated-markers.xdf",
            {"cues": FOUR},
            [(LEFT, 2), (LEFT, 8), (RIGHT, 14), (RIGHT, 20)],
            "",
        ),
        ("markers-from-zero.xdf", {}, [], "another clock"),
        ("markers-from-zero.xdf", {"cues": FOUR}, [], "another clock"),
        ("second-marker-channel.xdf", {}, [(LEFT, 2), (LEFT, 8), (RIGHT, 14), (RIGHT, 20)], ""),
        ("vmrk-lost/first.vhdr", {}, [], "first.vmrk"),
        ("second-export/a_EPOCX_1_2020.09.13T12.26.40Z.md.csv", {}, [(LEFT, 1), (RIGHT, 5)], "(1)"),
        (
            "comma-markers.xdf",
            {"cues": "task,2,0=left:4,task,2,1=right:4"},
            [(LEFT, 2), (RIGHT, 8)],
            "",
        ),
        ("labs-eyes/a.md.csv", {"cues": "phase_calibration=-"}, [("eyes_open", 1)], ""),
    ],
)
def test_the_cues_of_other_programs(name, flags, cues, warning):
    recording, _ = opened(MORE / name, **flags)
    assert [each[:2] for each in cues_in(recording)] == cues
    assert not warning or warned(recording, warning)


@pytest.mark.parametrize(
    ("name", "channels", "wanted"),
    [
        ("epochs-rounded.csv", None, (128, 2048, 15)),
        ("counter-to-24.csv", "-,C3,C4,F5,F6,-", (250, 1500, 0)),
        ("zero-tail.xdf", None, (128, 2560, 0)),
        ("title-lines.csv", None, (250, 1500, 0)),
        ("name-not-label.xdf", None, (128, 3328, 0)),
        ("renamed/second.vhdr", None, (128, 1536, 0)),
        ("cykit-256.csv", None, (256, 768, 0)),
        ("cykit-blank-columns.csv", None, (128, 384, 0)),
        ("cykit-first-epoc.csv", None, (128, 387, 0)),
    ],
)
def test_the_rate_length_and_gaps_of_other_programs(name, channels, wanted):
    recording, signal = opened(MORE / name, channels=channels)
    assert (recording.sfreq, len(signal), (signal.gap_s > 0).sum()) == wanted
    assert not warned(recording, "The timestamps give")
    if name.startswith("cykit"):
        assert signal.eeg.mean(axis=1) == pytest.approx(range(4000, 4140, 10), abs=1)


def test_causes_are_named(monitor):
    assert "no raw EEG" in monitor.refuses("inspect", MORE / "band-powers.txt")
    words = "--board brainflow:playback --master-board ganglion --channels F3,F4,C3,C4 --board-file"
    assert "monitor replay" in monitor.start(words, MORE / "gui-file.txt").finish(2).errors
    verdicts = of_type(monitor.replay(MORE / "muscle-everywhere.edf"), "quality")[-1]["channels"]
    assert set(verdicts.values()) == {"noise"}
