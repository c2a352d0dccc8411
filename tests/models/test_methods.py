"""Every method, from recordings through training and ONNX to the bedside's pipeline."""

from dataclasses import replace
from functools import cache

import numpy as np
import onnx
import pytest

from models.errors import ModelError
from models.methods import METHODS, shallow
from models.runtime import STARTER_PATH, Model
from models.training.fitting import fit
from models.training.parallel import Workers
from models.training.selection import Search
from models.training.validation import Plan, cross_validate, model_file
from monitor import analyse
from protocol.builtin import FREE
from tests.models.conftest import load
from tests.support.signals import of_type, starter

pytestmark = pytest.mark.xdist_group("cohort")
SHALLOW = [method.name for method in shallow.METHODS]
BRIEF = ("epochs=2",)


@cache
def dataset(cohort, name, *options):
    if name in SHALLOW:
        return replace(dataset(cohort, "stats-cnn"), method=METHODS[name], options={})
    return load(cohort, name, *options)[0]


def saved(data, trained, path):
    path.write_bytes(model_file(data, trained, {}))
    return Model(str(path))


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
        ("lstm", ("form=literal", *BRIEF), [{"optimizer": "sgd"}, {"pairs": ["P7", "FC5"]}]),
        ("som", ("form=literal",), [{"groups": ["theta", "mu_asymmetry"]}]),
        ("mlp-lm", ("form=literal", *BRIEF), [{"optimizer": "backprop"}]),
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


def test_selection_finds_the_planted_group_and_pair(cohort):
    found = Search("features").run(dataset(cohort, "som"), 0, Workers())
    assert (found["n_combinations"], found["n_pair_sets"]) == (16_369, 127)
    assert "theta" in found["groups"]
    assert "P7" in found["pairs"]
    assert len(found["pairs"]) <= 3


@pytest.mark.parametrize("search", [Search("genetic", 2), Search("exhaustive", 1)])
def test_channel_searches_find_the_planted_pair(cohort, search):
    found = search.run(dataset(cohort, "som"), 0, Workers())
    assert "P7" in found["best"]
    assert search.kind == "exhaustive" or "FC5" in found["best"]


def test_a_search_inside_folds_never_sees_the_people_tested(cohort):
    data, seen = dataset(cohort, "som"), []

    def choose(training, _):
        seen.append({case.person for case in training.cases})
        return {}

    cross_validate(data, Plan(3, choose=choose), Workers())
    assert all(sum(case.person in people for people in seen) == 2 for case in data.cases)


def test_unsuitable_models_are_refused(cohort, tmp_path):
    data = dataset(cohort, "som")
    with pytest.raises(ModelError, match="standard protocol"):
        saved(data, fit(data, data.options, 0), tmp_path / "som.onnx").check_protocol(FREE)
    (tmp_path / "cut.onnx").write_bytes(STARTER_PATH.read_bytes()[:900])
    newer = onnx.load(STARTER_PATH)
    onnx.helper.set_model_props(newer, {"format_version": "2"})
    onnx.save(newer, tmp_path / "newer.onnx")
    for name, cause in (("cut", "damaged"), ("newer", "newer monitor"), ("absent", "no model")):
        with pytest.raises(ModelError, match=cause):
            Model(str(tmp_path / f"{name}.onnx"))


def test_the_starter_carries_scores_that_meet_its_targets():
    card = starter().card
    shares = {
        label: hits / count for label, (hits, count) in card.validation["called_stroke"].items()
    }
    assert card.evidence == "simulated"
    assert card.validation["n_abstained"] <= 0.15 * card.n_people
    assert shares["no_stroke"] <= 0.1
    assert shares["moderate_stroke"] >= 0.8
