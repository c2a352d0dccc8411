import pytest

from acquisition.formats.tables import column_name
from models.training.clinical import scores_in, sides_in


def read(function, **cells):
    found = function({column_name(name): cell for name, cell in cells.items()}, warnings := [])
    return found, len(warnings)


@pytest.mark.parametrize("name", ["ParalysisSide", "affected_side", "Paretic hand", "Hemiparesis"])
def test_a_weak_left_side_is_a_right_hemisphere(name):
    assert read(sides_in, **{name: "L"}) == (("left", "right"), 0)


@pytest.mark.parametrize("name", ["LesionSide", "hemisphere", "Affected hemisphere"])
def test_a_left_lesion_is_a_left_hemisphere(name):
    assert read(sides_in, **{name: "Left"}) == ((None, "left"), 0)


@pytest.mark.parametrize(
    ("cells", "sides"),
    [
        ({"side": "left"}, (None, None)),
        ({"stroke side": "left"}, (None, None)),
        ({"affected_side": "1"}, (None, None)),
        ({"affected_side": "left", "ParalysisSide": "right"}, (None, None)),
        ({"affected_side": "left", "lesion_side": "left"}, ("left", None)),
        ({"affected_side": "left", "lesion_side": "bilateral"}, ("left", None)),
    ],
)
def test_what_is_unclear_gives_a_warning_and_no_hemisphere(cells, sides):
    assert read(sides_in, **cells) == (sides, 1)


def test_handedness_is_no_side():
    assert read(sides_in, Handedness="left", hand="left") == ((None, None), 0)


def test_scores_by_their_usual_names():
    cells = {"NIHSS": "7,0", "FMA-UE": "30", "Ashworth": "1+", "MBI": "55", "mRS": "n/a"}
    wanted = {"nihss": 7, "fugl_meyer_arm": 30, "ashworth": 1.5, "barthel": 55}
    assert read(scores_in, **cells) == (wanted, 0)
    assert read(scores_in, nihss_total="9", nihss_score="2", arat="999", fma="x") == ({}, 3)
    assert read(scores_in, NIHSS_motor_arm="3") == ({}, 1)
