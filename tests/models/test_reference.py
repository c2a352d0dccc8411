"""The healthy reference as a file, and placing a value in it."""

import json

import pytest
from msgspec.structs import replace
from scipy import stats

from dsp.indices import SIDE_INDEX
from models.errors import ModelError
from models.reference import REFERENCE_PATH, built_in, read_reference, student_t


def test_the_record_holds_all_of_the_shipped_file():
    assert read_reference(REFERENCE_PATH).to_json() == REFERENCE_PATH.read_text()


@pytest.mark.parametrize("df", [4, 9, 50])
@pytest.mark.parametrize("probability", [0.01, 0.5, 0.9, 0.9975])
def test_students_t_is_scipys(probability, df):
    assert student_t(probability, df) == pytest.approx(stats.t.ppf(probability, df), rel=0.01)


@pytest.mark.parametrize("eyes", ["any", "open", "closed"])
@pytest.mark.parametrize("clean_s", [15, 47, 3000])
def test_a_hemisphere_is_named_just_beyond_the_range_and_either_as_easily(eyes, clean_s):
    reference = built_in()
    low, high = reference.healthy_range(SIDE_INDEX, eyes, clean_s)
    assert low == pytest.approx(-high)
    values = (1.01 * low, 0.99 * low, 0.99 * high, 1.01 * high)
    assert [reference.slower_side(v, eyes, clean_s) for v in values] == [
        "left",
        None,
        None,
        "right",
    ]
    assert [reference.percentile(SIDE_INDEX, v, eyes, clean_s) for v in (low, high)] == [0, 100]
    assert reference.slower_side(9.0, eyes, 14) is None


def test_the_limit_allows_for_a_short_average_for_few_people_and_for_a_new_lab():
    usual = built_in().side_limit("any", 60)
    assert built_in().side_limit("any", 15) > 1.15 * usual
    assert replace(built_in(), n_people=10).side_limit("any", 60) > 1.1 * usual
    assert replace(built_in(), lab_offset=0.0).side_limit("any", 60) < 0.95 * usual


def pdbsi(content):
    return content["ranges"]["any"]["pdbsi"]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda content: content.update(n_people="31"), "n_people must be a whole number"),
        (lambda content: content.update(format_version=4), "version is 4"),
        (lambda content: content.update(limits=[1, 0, 1]), "limits"),
        (lambda content: content["ranges"].pop("any"), "the eye state any"),
        (lambda content: content["ranges"]["open"].pop("dar"), "every index"),
        (lambda content: content["repeats"]["scatter"]["any"].pop("dar"), "every index"),
        (lambda content: pdbsi(content)["quantiles"][0].reverse(), "rising numbers"),
        (lambda content: pdbsi(content)["seconds"].pop(), "one entry for each"),
        (lambda content: pdbsi(content)["quantiles"][0].insert(0, float("nan")), "a number"),
    ],
)
def test_a_faulty_reference_is_refused_with_the_cause_and_the_cure(tmp_path, damage, words):
    content = json.loads(REFERENCE_PATH.read_text())
    damage(content)
    (tmp_path / "site.json").write_text(json.dumps(content))
    with pytest.raises(ModelError, match=f"{words}.*Build it again"):
        read_reference(tmp_path / "site.json")
