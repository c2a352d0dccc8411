"""A model that was trained on chosen pairs needs no others."""

import json

import numpy as np
import pytest

from acquisition.formats import ReadOptions
from dsp.montage import EPOC
from models.classifier import UNLIKE_EEG
from models.runtime import Model
from models.training.experiment import Experiment
from models.training.fitting import fit
from models.training.parallel import Workers
from models.training.validation import Plan
from monitor import analyse
from tests.models.support import load, saved
from tests.support.signals import drying, of_type, run_pipeline, stored, synthetic, write_csv

pytestmark = pytest.mark.xdist_group("cohort")


@pytest.fixture
def six(cohort):
    path = cohort.with_name("six.csv")
    path.write_text("\n".join(cohort.read_text().splitlines()[:7]))
    return path


@pytest.mark.parametrize("name", ["som", "mlp-lm"])
def test_the_answer_is_the_same_with_the_others_dry_or_absent(six, name, tmp_path):
    data = load(six, name, "pairs=P7,O1")[0]
    model = saved(data, fit(data, data.options, 0), tmp_path / "m.onnx")
    assert model.card.channels == ["P7", "O1", "O2", "P8"]
    eeg, rows = stored(six.with_name("11.csv")), [EPOC.index(site) for site in model.card.channels]
    dry = np.random.default_rng(0).normal(4200, 300, eeg.shape)
    dry[rows] = eeg[rows]
    paths = [
        write_csv(tmp_path / "dry.csv", dry),
        write_csv(tmp_path / "few.csv", eeg[rows], model.card.channels),
    ]
    paths.append(write_csv(tmp_path / "noise.csv", drying(np.full(eeg.shape, 4200.0), *EPOC)))
    dry, few, noise = (
        list(analyse(path, protocol="standard", models=[str(tmp_path / "m.onnx")]))
        for path in paths
    )
    assert dry[-1]["classification"] == few[-1]["classification"]
    assert dry[-1]["classification"][0]["label"] == "planted"
    verdicts = of_type(dry, "quality")[20]["channels"]
    assert [site for site in EPOC if verdicts[site] == "good"] == model.card.channels
    live = of_type(noise, "classification")
    assert not any(each["label"] for each in live)
    assert live[-1]["reason"] == UNLIKE_EEG


def test_noise_gets_no_label_when_a_model_of_five_pairs_has_lost_one(small, tmp_path):
    data = load(small, "bands", "pairs=AF3,F7,FC5,T7,P7", "c=1")[0]
    model = saved(data, fit(data, data.options, 0), tmp_path / "m.onnx")
    noise = drying(np.full((14, 128 * 40), 4200.0), *EPOC)
    noise[EPOC.index("T7")] = 4200
    messages = run_pipeline(noise, models=(model,))
    assert not any(each["label"] for each in of_type(messages, "classification"))
    assert messages[-1]["classification"][0]["reason"] == UNLIKE_EEG


def test_a_few_seconds_of_eeg_give_no_label_to_a_run_of_noise(small, tmp_path):
    data = load(small, "bands", "pairs=P7,O1", "c=1")[0]
    model = saved(data, fit(data, data.options, 0), tmp_path / "m.onnx")
    eeg = drying(np.full((14, 128 * 200), 4200.0), *EPOC)
    eeg[:, : 128 * 20] = synthetic(20)
    messages = run_pipeline(eeg, models=(model,))
    assert any(each["label"] for each in of_type(messages, "classification"))
    assert messages[-1]["classification"][0]["reason"] == UNLIKE_EEG


def test_a_selection_is_trained_and_scored_on_its_own_sensors(small, tmp_path):
    chosen = {"format_version": 1, "search": {"kind": "exhaustive", "size": 1}, "pairs": ["P7"]}
    (tmp_path / "s.json").write_text(json.dumps(chosen))
    experiment = Experiment(
        small, ReadOptions(channels=("F3", "F4", "P7", "P8", "O1", "O2")), Plan(2), Workers()
    )
    content, validation = experiment.train("bands", ["c=1"], tmp_path / "s.json")
    (tmp_path / "m.onnx").write_bytes(content)
    assert Model(str(tmp_path / "m.onnx")).card.channels == ["P7", "O1", "O2", "P8"]
    assert any("needs O1" in warning for warning in experiment.warnings)
    assert (validation.setup.n_people, len(validation.y)) == (8, 8)
