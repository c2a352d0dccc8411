"""The searches, and the file that holds their result."""

import json

import pytest

from acquisition.formats import ReadOptions
from models.errors import ModelError
from models.training.experiment import Experiment
from models.training.parallel import Workers
from models.training.selection import Search, Selection, read_selection
from models.training.validation import Plan, cross_validate
from tests.models.support import dataset

pytestmark = [pytest.mark.xdist_group("cohort"), pytest.mark.slow]
LEAST = {"format_version": 1, "search": {"kind": "genetic"}, "pairs": ["FC5"]}


def test_selection_finds_the_planted_group_and_pair(cohort):
    experiment = Experiment(cohort, ReadOptions(), Plan(), Workers())
    found = experiment.select("som", [], Search("features"), validate=False).choice
    assert (found.n_combinations, found.n_pair_sets) == (16_369, 127)
    assert "theta" in found.groups
    assert "P7" in found.pairs
    assert len(found.pairs) <= 3


@pytest.mark.parametrize("search", [Search("genetic", 2), Search("exhaustive", 1)])
def test_channel_searches_find_the_planted_pair(cohort, search):
    found = search.run(dataset(cohort, "som"), 0, Workers())
    assert "P7" in found.best
    assert search.kind == "exhaustive" or "FC5" in found.best


def test_a_search_inside_folds_never_sees_the_people_tested(cohort):
    data, seen = dataset(cohort, "som"), []

    def choose(training, _):
        seen.append({case.person for case in training.cases})
        return {}

    cross_validate(data, Plan(3, choose=choose), Workers())
    assert all(sum(case.person in people for people in seen) == 2 for case in data.cases)


def written(folder, content):
    path = folder / "chosen.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


@pytest.mark.parametrize("search", [Search("features"), Search("exhaustive", 1)])
def test_a_selection_file_gives_back_the_search_and_its_choice(cohort, search, tmp_path):
    choice = search.run(dataset(cohort, "som"), 0, Workers())
    path = written(tmp_path, Selection(search, choice, "som", None, []).to_json())
    assert read_selection(path) == (search, choice.options())


def test_what_training_does_not_read_may_be_absent_or_anything(tmp_path):
    path = written(tmp_path, LEAST | {"loss": "low", "comment": "mine"})
    assert read_selection(path) == (Search("genetic"), {"pairs": ["FC5"]})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "line 1 is not valid JSON"),
        ([], "format_version must be there, as a whole number"),
        ({"format_version": 1, "pairs": ["FC5"]}, "search is missing"),
        (
            LEAST | {"search": {"kind": "best"}},
            "kind of search must be exhaustive or features or genetic",
        ),
        (
            LEAST | {"search": {"kind": "genetic", "size": 0}},
            "size of search must be a whole number from 1 up, or null",
        ),
        (LEAST | {"pairs": []}, "pairs must be a list of at least one pair"),
        (LEAST | {"pairs": ["FC5", 7]}, 'pairs 2 must be "text in quotes"'),
        (LEAST | {"groups": "mu"}, "groups must be a list in [square brackets]"),
    ],
)
def test_a_faulty_selection_file_is_refused_with_the_field_and_the_cure(content, cause, tmp_path):
    path = written(tmp_path, content)
    with pytest.raises(ModelError) as caught:
        read_selection(path)
    assert str(caught.value) == (
        f"{path} is not a selection that this monitor can read: {cause}. Make one with "
        "`monitor select ... --out FILE`."
    )


def test_a_later_or_absent_selection_file_has_a_cure_of_its_own(tmp_path):
    with pytest.raises(ModelError, match=r"version is 2.*Update the monitor"):
        read_selection(written(tmp_path, LEAST | {"format_version": 2}))
    with pytest.raises(ModelError, match="Check the path"):
        read_selection(tmp_path / "absent.json")


def test_the_command_refuses_a_faulty_selection_file(monitor, small):
    path = written(monitor.folder, LEAST | {"pairs": []})
    assert "pairs must be" in monitor.refuses("evaluate --method bands --selection", path, small)
