from itertools import product

import pytest
from scipy.stats import fisher_exact

from monitor.findings.score import score
from tests.support.therapies import trials


def test_the_p_value_is_fishers():
    for hits, misses, false_alarms, quiet in product((0, 1, 7), (1, 4), (0, 2, 5), (1, 9)):
        expected = fisher_exact([[hits, misses], [false_alarms, quiet]], "greater").pvalue
        assert score(trials(hits, misses, false_alarms, quiet)).p_value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("counts", "standing"),
    [
        ((14, 6, 1, 9), "above_rest"),
        ((2, 0, 0, 1), "unsure"),
        ((12, 8, 6, 4), "not_above_rest"),
        ((0, 5, 0, 5), "not_above_rest"),
        ((9, 0, 0, 0), "no_rest_trials"),
        ((0, 0, 1, 1), None),
    ],
)
def test_hits_stand_only_against_false_alarms(counts, standing):
    assert score(trials(*counts)).standing == standing


def test_unjudged_trials_count_for_nothing():
    counted = score(trials(3, 1, 1, 4, unjudged=["poor signal"] * 2))
    assert (counted.hit_rate, counted.false_rate, counted.median_trigger_s) == (0.75, 0.2, 2.5)
