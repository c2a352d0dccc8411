import pytest

from protocol.origin import Origin

MARCH, APRIL = "2026-03-01T10:00:00+07:00", "2026-04-01T10:00:00+07:00"


@pytest.mark.parametrize(
    ("earlier", "later", "continues"),
    [
        (("A", "live", MARCH), ("A", "live", APRIL), True),
        (("A", "replay", MARCH), ("A", "live", APRIL), True),
        (("A", "synthetic", MARCH), ("A", "synthetic", APRIL), True),
        (("A", "live", MARCH), ("B", "live", APRIL), False),
        (("A", "live", MARCH), ("A", "live", MARCH), False),
        (("A", "live", MARCH), ("A", "synthetic", APRIL), False),
        (("A", "synthetic", MARCH), ("A", "replay", APRIL), False),
        (("A", "live", MARCH), ("A", "unknown", APRIL), False),
    ],
)
def test_a_decoder_takes_in_only_later_signal_of_its_own_kind(earlier, later, continues):
    assert Origin(*later).continues(Origin(*earlier)) == continues
