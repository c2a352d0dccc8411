"""Every method, from recordings through training and ONNX to the bedside's pipeline."""

import numpy as np
import pytest

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_cohort
from models.methods import METHODS
from models.starter.people import MONTAGE
from models.training.examples import Case, Dataset, examples_of, seconds_of
from models.training.fitting import fit
from models.training.manifest import read_manifest
from monitor import analyse
from protocol.builtin import STANDARD
from tests.models.support import SHALLOW, load, saved
from tests.support.signals import of_type

pytestmark = pytest.mark.slow

LABELS = ["no_stroke", "moderate_stroke"]
BRIEF = ("epochs=2",)


@pytest.fixture(scope="module")
def lesioned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lesioned")
    list(write_cohort(folder, 20, ["none", "moderate"], STANDARD, 180, seed=0))
    return folder / "manifest.csv"


@pytest.fixture(scope="module")
def datasets(lesioned):
    """One pass over the signal serves all methods."""
    found = {name: {} for name in METHODS if name not in SHALLOW[1:]}
    for number, entry in enumerate(read_manifest(lesioned)):
        seconds = list(seconds_of(open_recording(entry.path), MONTAGE))
        for name, cases in found.items():
            examples = examples_of(seconds, METHODS[name], MONTAGE, METHODS[name].settings())
            cases[number] = Case(entry.person, LABELS.index(entry.label), number, [examples])
    return {
        name: Dataset(method, method.settings(), MONTAGE, LABELS, [*cases.values()], "simulated")
        for name, method in METHODS.items()
        for cases in [found.get(name, found[SHALLOW[0]])]
    }


@pytest.mark.xdist_group("lesioned")
@pytest.mark.parametrize("name", METHODS)
def test_learns_a_planted_lesion_and_answers_alike_at_the_bedside(
    lesioned, datasets, name, tmp_path
):
    data = datasets[name]
    trained = fit(data.take(np.arange(8)), data.options, seed=0)
    answers = [trained.predict_case(case).argmax() for case in data.cases[8:]]
    # A coin gets 11 of 12 three times in a thousand, and 10 twice in a hundred.
    assert sum(answers == data.y[8:]) >= (10 if name in SHALLOW else 11)
    model = saved(data, trained, tmp_path / "m.onnx")
    assert (model.card.evidence, model.card.labels) == ("simulated", LABELS)
    live = list(analyse(lesioned.with_name("sim012.csv"), models=[str(tmp_path / "m.onnx")]))
    found = list(live[-1]["classification"][0]["probabilities"].values())
    np.testing.assert_allclose(found, trained.predict_case(data.cases[11]), atol=1e-3)
    first = next(m["t"] for m in of_type(live, "classification") if m["label"])
    assert first == data.method.span_s if data.method.span_s else first <= 25


@pytest.mark.xdist_group("cohort")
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
