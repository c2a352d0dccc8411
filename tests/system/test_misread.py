"""The files that the first release misread, each through the command that its user gave."""

import json

import pytest
from typer.testing import CliRunner

from monitor.cli import build_app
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
