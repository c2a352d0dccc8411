"""The shipped models, by what they answer."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from acquisition.formats import open_recording
from dsp.montage import EPOC
from models.classifier import IN_DOUBT, LACKS_SENSOR, UNLIKE_EEG
from models.runtime import BUILT_IN, Model
from models.starter.copies import joined
from models.starter.lesions import LAST_KIND, add_lesion
from models.training.manifest import read_manifest
from protocol.builtin import STANDARD
from tests.support.signals import (
    DATA,
    drying,
    needs_data,
    of_type,
    on_a_pillow,
    run_pipeline,
    synthetic,
)

pytestmark = pytest.mark.slow


@cache
def all_six():
    return tuple(map(Model, BUILT_IN))


def answers(eeg, models=None):
    return run_pipeline(eeg, models=models or all_six())[-1]["classification"]


def test_they_are_small_and_say_what_they_rest_on():
    assert sum(path.stat().st_size for path in BUILT_IN.values()) < 3e6
    for model in all_six():
        assert model.card.method == (model.name.partition(":")[2] or "bands")
        assert (model.card.evidence, model.card.needs_side) == ("simulated", True)
        assert {"balanced_accuracy", "called_stroke"} <= set(model.card.validation)


@pytest.mark.parametrize(
    ("side", "severity"), [("left", "none"), ("left", "moderate"), ("right", "moderate")]
)
def test_each_answers_live_on_the_synthetic_patient(side, severity):
    eeg = synthetic(180, STANDARD, lesion=side, severity=severity)
    live = of_type(run_pipeline(eeg, STANDARD, models=all_six()), "classification")
    last = {each["model"]: each["label"] for each in live if each["label"]}
    assert list(BUILT_IN) == sorted(last, key=list(BUILT_IN).index)
    assert {label == "no_stroke" for label in last.values()} == {severity == "none"}


def test_none_takes_drying_sensors_or_a_pillow_for_a_stroke():
    dry = answers(drying(synthetic(180), "F7", "FC5", rms_uv=30))
    # stats-cnn has no other sensors than those two to go by.
    assert [each["label"] for each in dry] == [*["no_stroke"] * 5, None]
    assert {each["reason"] for each in answers(on_a_pillow(synthetic(180)))} == {IN_DOUBT}


@pytest.mark.parametrize(("site", "from_s"), [("FC5", 0), ("F8", 0), ("O1", 0), ("F7", 20)])
def test_stats_cnn_does_not_guess_at_one_of_its_few_sensors(site, from_s):
    eeg = synthetic(50, lesion="left", severity="moderate").copy()
    eeg[EPOC.index(site), 128 * from_s :] = 4200
    messages = run_pipeline(eeg, models=all_six()[-1:])
    last = [of_type(messages, "classification")[-1], *messages[-1]["classification"]]
    assert [(each["label"], each["reason"]) for each in last] == [(None, LACKS_SENSOR)] * 2


def test_noise_that_sets_in_soon_ends_every_label():
    eeg = drying(np.full((14, 128 * 70), 4200.0), *EPOC)
    eeg[:, : 128 * 20] = synthetic(20)
    messages = run_pipeline(eeg, models=all_six())
    assert not any(m["label"] for m in of_type(messages, "classification") if m["t"] > 35)
    assert {each["reason"] for each in messages[-1]["classification"]} == {UNLIKE_EEG}


def test_a_doubt_outlasts_a_change_of_the_eyes():
    """The indices begin again when the eyes close; each model's own minute does not."""
    eeg = synthetic(130, STANDARD)
    eeg[:, 60 * 128 : 118 * 128] = on_a_pillow(eeg)[:, 60 * 128 : 118 * 128]
    last = of_type(run_pipeline(eeg, STANDARD, models=all_six()), "classification")[-6:]
    assert [each["reason"] for each in last] == [IN_DOUBT] * 6


@pytest.fixture(scope="module")
def real_people():
    """Answers as recorded and with a lesion. No model has seen these people, or that kind.

    The six give their own answers here, whether a side is named or not. ``shipped`` is the starter.
    """
    models = [*map(Model, BUILT_IN), Model("starter", "shipped")]
    for model in models[:-1]:
        model.card = replace(model.card, needs_side=False)
    entries = [entry for entry in read_manifest(DATA / "rest") if entry.label != "control"][:8]
    found = {model.name: [] for model in models}
    for number, entry in enumerate(entries):
        eeg = joined([open_recording(entry.path)]).eeg[:, : 182 * 128]
        side, rng = ("left", "right")[number % 2], np.random.default_rng(number)
        ill = add_lesion(eeg, LAST_KIND, "moderate_stroke", side, rng)
        for pair in zip(answers(eeg, models), answers(ill, models), strict=True):
            found[pair[0]["model"]].append(pair)
    return found


def says_stroke(answer):
    return answer["label"] not in (None, "no_stroke")


@needs_data
@pytest.mark.xdist_group("real people")
def test_on_real_people_false_alarms_are_rare_and_lesions_are_found(real_people):
    for name, pairs in real_people.items():
        assert sum(says_stroke(plain) for plain, _ in pairs) <= 1, name
        # Never saying stroke is no way to avoid false alarms.
        assert any(says_stroke(ill) and not says_stroke(plain) for plain, ill in pairs), name
    assert sum(says_stroke(ill) for _, ill in real_people["starter"]) >= 6
    assert not any(says_stroke(plain) for plain, _ in real_people["shipped"])
    assert sum(says_stroke(ill) for _, ill in real_people["shipped"]) >= 4


@needs_data
@pytest.mark.xdist_group("real people")
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_lesion_makes_each_real_person_look_less_healthy(real_people, name):
    """It guards what holds for these eight. docs/validation.md has the exceptions among all."""
    shares = [
        [each["probabilities"]["no_stroke"] for each in pair]
        for pair in real_people[name]
        if all(each["label"] for each in pair)
    ]
    assert len(shares) >= 5
    assert all(with_lesion < without for without, with_lesion in shares)
