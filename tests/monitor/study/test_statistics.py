import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dsp.indices import TRACKED_INDICES
from models.training.clinical import SCALES
from monitor.study.answers import Answers
from monitor.study.statistics import Share, between, holm, spearman, within
from monitor.study.tables import SIGNED

COLUMNS = [f"{name}{'_to_lesion' * (name in SIGNED)}_eyes_closed" for name in TRACKED_INDICES]


@given(st.integers(0, 40), st.integers(1, 40))
def test_a_share_has_wilsons_interval(part, rest):
    wanted = stats.binomtest(part, part + rest).proportion_ci(method="wilson")
    assert Share(part, part + rest).interval == pytest.approx(tuple(wanted), abs=1e-9)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9)), min_size=2, max_size=20))
def test_ranks_are_correlated_as_scipy_does_with_ties(pairs):
    if min(len(set(side)) for side in zip(*pairs, strict=True)) < 2:
        assert spearman(pairs) is None
    else:
        assert spearman(pairs) == pytest.approx(stats.spearmanr(*zip(*pairs, strict=True))[0])


def test_p_values_are_near_the_references_and_holm_is_by_hand():
    pairs = list(enumerate([1, 0, 4, 2, 3, 7, 5, 6]))
    exact = stats.permutation_test(
        ([b for _, b in pairs],),
        lambda y: np.dot(np.arange(8) - 3.5, y),
        permutation_type="pairings",
        n_resamples=np.inf,
    )
    assert between(pairs).p_value == pytest.approx(exact.pvalue, rel=0.2)
    assert within([1.0] * 7).p_value == pytest.approx(2 / 2**7, rel=0.2)
    assert within([1.0] * 10).low < 0.8
    assert holm([0.04, 0.01, 0.015, 0.9]) == pytest.approx([0.08, 0.04, 0.045, 0.9])


def study(rng, n_people=30, n_visits=12, *, across=0.0, inside=0.0):
    """Each person has a level of their own in all, so that visits are far from independent."""
    for person in range(n_people):
        levels, own = rng.normal(size=len(COLUMNS)), rng.normal()
        for _ in range(n_visits):
            today = 0.3 * rng.normal(size=len(COLUMNS))
            arat = own + across * levels[0] + inside * today[0] + 0.3 * rng.normal()
            yield (
                dict.fromkeys(SCALES)
                | dict(zip(COLUMNS, levels + today, strict=True))
                | {"patient": person, "source": "live", "had_stroke": 1, "clean_s_eyes_closed": 30}
                | {"arat": arat, "nihss": round(own + rng.normal())}
            )


def findings(visits):
    found = Answers(list(visits)).relations()
    return {(each.column, each.score, each.kind) for each in found if each.is_finding}


def test_a_planted_relation_is_found_as_the_kind_that_it_is():
    rng = np.random.default_rng(0)
    assert findings(study(rng, across=1.5)) == {(COLUMNS[0], "arat", "between")}
    assert findings(study(rng, inside=0.5)) == {(COLUMNS[0], "arat", "within")}


@pytest.mark.parametrize("shape", [(30, 12), (10, 2)])
def test_unrelated_scores_give_a_finding_in_at_most_one_study_in_ten(shape):
    rng = np.random.default_rng(1)
    assert sum(bool(findings(study(rng, *shape))) for _ in range(40)) <= 4


def test_what_could_never_stand_among_so_many_tests_is_not_passed_off_as_tested():
    relations = Answers(list(study(np.random.default_rng(2), 10, inside=9))).relations()
    assert {(each.kind, bool(each.found)) for each in relations} == {
        ("between", True),
        ("within", False),
    }


def test_many_visits_do_not_make_up_for_few_people():
    relations = Answers(
        list(study(np.random.default_rng(2), 9, 60, across=9, inside=9))
    ).relations()
    assert {(each.found, each.n_people) for each in relations} == {(None, 9)}


def test_healthy_people_and_a_demonstration_do_not_count():
    visits = list(study(np.random.default_rng(3), 14, 2))
    for each in visits:
        each |= [{"had_stroke": 0}, {"source": "synthetic"}, {}][min(each["patient"], 2)]
    assert {each.n_people for each in Answers(visits).relations() if each.kind == "between"} == {12}
