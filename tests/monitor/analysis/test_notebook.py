"""``analyse`` on what a notebook holds."""

import sys

import mne
import numpy as np
import pandas as pd
import pytest

from dsp.montage import EPOC
from monitor import analyse
from protocol.builtin import TherapyPlan, therapy
from tests.support.signals import ROOT, of_type, results, synthetic, write_csv


def test_an_array_gives_what_its_file_does_and_is_left_as_it_is(tmp_path):
    eeg = synthetic(20, severity="moderate").round(2)
    write_csv(tmp_path / "a.csv", eeg)
    wanted, volts = list(analyse(tmp_path / "a.csv", rate=128))[-1], eeg / 1e6
    for values, channels in (
        (eeg, "epoc"),
        (eeg.T.tolist(), list(EPOC)),
        (pd.DataFrame(eeg[::-1].T, columns=EPOC[::-1]), "epoc"),
        (volts, EPOC),
    ):
        summary = list(analyse(values, rate=128, channels=channels))[-1]
        assert summary["indices"]["all"]["slowing_asymmetry"] == pytest.approx(
            wanted["indices"]["all"]["slowing_asymmetry"]
        )
    assert "volts" in summary["warnings"][0]
    np.testing.assert_array_equal(volts, eeg / 1e6)


def test_a_raw_brings_its_annotations_and_takes_the_therapys_options(monitor):
    visit = therapy(TherapyPlan(hand="left", n_calibration=24, n_feedback=9))
    info = mne.create_info(list(EPOC), 128, "eeg")
    raw = mne.io.RawArray(synthetic(visit.duration_s, visit) / 1e6, info, 640, verbose="error")
    raw.set_annotations(
        mne.Annotations(*zip(*((c.onset_s, c.duration_s, c.name) for c in visit.cues), strict=True))
    )
    raw.save(monitor.folder / "a_raw.fif", fmt="double", verbose="error")
    options = {
        "hand": "left",
        "calibration_trials": np.int64(24),
        "trials": 6,
        "sensitivity": "easy",
        "assist": "missed",
    }
    messages = list(analyse(raw, protocol="therapy", **options))
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    replayed = monitor.replay("a_raw.fif", f"--protocol therapy {flags} --out kept")
    assert results(messages)[:-1] == results(replayed)[:-1]
    assert of_type(messages, "trigger")
    reused = analyse(raw, protocol="therapy", trials=1, decoder=replayed[-1]["folder"])
    assert next(each for each in reused if each["type"] == "calibration")["reused"]


@pytest.mark.parametrize(
    ("signal", "options", "words"),
    [
        (np.ones((14, 999)), {"channels": "epoc"}, "rate="),
        (np.ones((9, 999)), {"channels": "epoc", "rate": 128}, r"\(9, 999\)"),
        (np.ones((2, 14, 999)), {"channels": "epoc", "rate": 128}, "no MNE Raw"),
        (None, {}, "no MNE Raw"),
        ("a.csv", {"hand": "lft"}, "hand"),
        ("a.csv", {"trials": 0}, "trials"),
    ],
)
def test_bad_input_is_a_value_error_at_once(signal, options, words):
    with pytest.raises(ValueError, match=words):
        analyse(signal, **options)


NOTEBOOK = """
import sys
sys.path.insert(0, "")
import models
from monitor import analyse
for message in analyse("a.csv", rate=128):
    import dsp
    assert models.MINE and dsp.MINE and sys.modules["models"] is models
import protocol
print(protocol.MINE, message["indices"]["all"]["clean_s"], len(list(analyse("a.csv"))) > 9)
"""


def test_a_users_own_modules_may_have_our_names(monitor):
    write_csv(monitor.folder / "a.csv", synthetic(30))
    for name in ("models", "dsp", "protocol"):
        (monitor.folder / f"{name}.py").write_text("MINE = True")
    monitor.env["PYTHONPATH"] = str(ROOT)
    assert monitor.program(sys.executable, "-c", NOTEBOOK).finish().lines == ["True 29 True\n"]
    assert monitor.start("--board synthetic --speed max --duration 1").finish().messages
