"""Swapping left and right, and the further examples of a recording."""

import numpy as np
import pytest

from dsp.montage import EPOC, Montage
from models.methods import METHODS
from models.runtime import PUBLISHED
from models.starter.people import MONTAGE
from models.training.choose_sides import with_sides_chosen
from models.training.examples import Case, Dataset, examples_of
from tests.support.signals import seconds_in, synthetic

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lesion_and_its_mirror():
    eeg = synthetic(180, lesion="left", severity="moderate")
    return seconds_in(eeg), seconds_in(eeg[::-1])  # backwards, each site is at its mirror's row


def inputs(seconds, name, *given):
    method = METHODS[name]
    options = method.settings(given)
    columns = method.extractor(MONTAGE, options).columns()
    return examples_of(seconds, method, MONTAGE, options)[:, columns]


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_right_lesion_is_shown_as_a_left_one(lesion_and_its_mirror, name):
    left, right = lesion_and_its_mirror
    as_recorded = inputs(left, name, "sides=as-recorded")[-8:]
    assert not np.allclose(inputs(right, name, "sides=as-recorded")[-8:], as_recorded, atol=0.1)
    for seconds in (left, right):
        turned = inputs(seconds, name, "sides=slower-left")[-8:]
        np.testing.assert_allclose(turned, as_recorded, atol=1e-3)


def test_on_a_cap_c4_takes_the_place_of_c3():
    method = METHODS["stats-cnn"]
    montage = Montage(method.channels((*EPOC, "C3", "C4", "Oz")))
    assert montage.mirrored().channels.index("C3") == montage.channels.index("C4")


@pytest.mark.parametrize("name", ["lstm", "stats-cnn"])
def test_parts_scatter_around_the_whole_and_the_paper_has_none(lesion_and_its_mirror, name):
    *parts, whole = inputs(lesion_and_its_mirror[0], name)
    assert len({part.tobytes() for part in parts}) >= 8
    assert np.median(abs(np.mean(parts, axis=0) - whole)) < np.median(np.std(parts, axis=0)) / 2
    assert len(inputs(lesion_and_its_mirror[0], name, "paper=yes")) == 1


@pytest.mark.parametrize("name", ["lstm", "som"])
def test_the_relative_form_ignores_the_size_of_the_signal(name):
    eeg = synthetic(180)
    usual, larger = (inputs(seconds_in(gain * eeg), name)[-1] for gain in (0.9, 1.1))
    np.testing.assert_allclose(larger, usual, atol=0.05)  # absolute logarithms would move by 0.4


@pytest.mark.parametrize(
    ("people", "chosen"),
    [
        ([("left", "moderate"), ("right", "moderate")] * 4, "as-recorded"),
        (
            [("left", "none"), ("left", "moderate"), ("left", "none"), ("right", "moderate")] * 2,
            "slower-left",
        ),
    ],
)
def test_the_sides_are_kept_where_the_label_names_one(people, chosen):
    method, cases = METHODS["mlp-lm"], []
    for seed, (side, severity) in enumerate(people):
        seconds = seconds_in(synthetic(30, lesion=side, severity=severity, seed=seed))
        examples = examples_of(seconds, method, MONTAGE, method.settings())
        cases.append(Case(str(seed), seed % 2, seed, [examples]))
    data = Dataset(method, method.settings(), MONTAGE, ["a", "b"], cases)
    assert with_sides_chosen(data, data.options)["sides"] == chosen
