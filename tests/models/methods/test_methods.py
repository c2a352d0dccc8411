"""Every method, from recordings through training and ONNX to the bedside's pipeline."""

import numpy as np
import pytest

from models.methods import METHODS
from models.training.fitting import fit
from monitor import analyse
from tests.models.support import dataset, load, saved
from tests.support.signals import of_type

pytestmark = pytest.mark.xdist_group("cohort")
BRIEF = ("epochs=2",)


@pytest.fixture(scope="module")
def lesioned(tmp_path_factory):
    from acquisition.synthetic.cohort import write_cohort
    from protocol.builtin import STANDARD

    folder = tmp_path_factory.mktemp("lesioned")
    list(write_cohort(folder, 12, ["none", "moderate"], STANDARD, 180, seed=0))
    return folder / "manifest.csv"


@pytest.mark.parametrize("name", METHODS)
def test_learns_a_planted_lesion_and_answers_alike_at_the_bedside(lesioned, name, tmp_path):
    data = dataset(lesioned, name)
    options = data.options | ({"epochs": 3} if name == "fft-cnn" else {})
    trained = fit(data.take(np.arange(8)), options, seed=0)
    answers = [trained.predict_case(case).argmax() for case in data.cases[8:]]
    assert np.mean(answers == data.y[8:]) >= 0.75
    model = saved(data, trained, tmp_path / "m.onnx")
    assert (model.card.evidence, model.card.labels) == (
        "simulated",
        ["no_stroke", "moderate_stroke"],
    )
    live = list(analyse(lesioned.with_name("sim012.csv"), models=[str(tmp_path / "m.onnx")]))
    found = list(live[-1]["classification"][0]["probabilities"].values())
    np.testing.assert_allclose(found, trained.predict_case(data.cases[11]), atol=1e-3)
    first = next(m["t"] for m in of_type(live, "classification") if m["label"])
    assert first == data.method.span_s if data.method.span_s else first <= 25


@pytest.mark.parametrize(
    ("name", "extraction", "variants"),
    [
        (
            "lstm",
            ("form=literal", *BRIEF),
            [{"optimizer": "sgd"}, {"activation": "relu"}, {"pairs": ["P7", "FC5"]}],
        ),
        ("som", ("form=literal",), [{"groups": ["theta", "mu_asymmetry"]}, {"start": "random"}]),
        ("mlp-lm", ("paper=yes", *BRIEF), [{}, {"optimizer": "backprop"}]),
        ("stats-cnn", ("paper=yes", *BRIEF), [{}]),
        (
            "fft-cnn",
            ("fft=no", "epochs=1"),
            [{"blocks": 1}, {"blocks": 4, "optimizer": "adadelta"}],
        ),
    ],
)
def test_the_papers_variants_export_faithfully(cohort, name, extraction, variants, tmp_path):
    few = cohort.with_name("few.csv")
    few.write_text("\n".join(cohort.read_text().splitlines()[:7]))
    data = load(few, name, *extraction)[0]
    for variant in variants:
        trained = fit(data, data.options | variant, seed=0)
        example = data.cases[0].recordings[0][-1].copy()
        example[:40] = np.nan
        exported = saved(data, trained, tmp_path / "m.onnx").predict(example)
        np.testing.assert_allclose(exported, trained.predict(example[None])[0], atol=1e-3)
