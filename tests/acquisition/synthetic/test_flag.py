import json

import numpy as np

from tests.support.signals import stored, synthetic


def test_start_plays_that_patient_and_records_which(monitor):
    words = "--board synthetic --protocol free --speed max --duration 4 --imagery realistic"
    monitor.start(words).finish()
    (folder,) = monitor.runs
    traits = json.loads((folder / "run.json").read_text())["synthetic_patient"]
    assert traits["imagery"] == "realistic"
    np.testing.assert_allclose(stored(folder / "eeg.csv"), synthetic(4, **traits), atol=0.01)


def test_another_board_refuses_it(monitor):
    assert "are for --board synthetic" in monitor.refuses("start --board emotiv --imagery clear")


def test_a_cohort_takes_it(monitor):
    flags = {"usual": "", "clear": "--imagery clear", "eyes": "--imagery eyes-only"}
    for name, flag in flags.items():
        monitor.run(f"simulate --cohort {name} --people 1 --duration 2 {flag}")
    usual, clear, eyes = ((monitor.folder / name / "sim001.csv").read_text() for name in flags)
    assert usual == clear != eyes
