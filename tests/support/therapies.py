"""Therapy results made to order, and the dashboard as text."""

from rich.segment import Segment

from monitor.messages.public import Calibration, HemisphereErd, TherapyResults, TrialResult
from monitor.outputs.dashboard.frame import draw
from protocol.language import Language

EVIDENCE = {"FC5": 0.2, "FC6": 0.1, "O1": 0.6, "AF3": 0.1}
ERD = {"left": HemisphereErd(-4.2, -31.0), "right": HemisphereErd(-27.0, 6.0)}


def calibration(reason=None, **changes):
    usual = {"hands": [] if reason else ["left", "right"], "reused": False, "chance": 0.5}
    return Calibration(reason=reason, n_trials=36, accuracy=0.8, p_value=0.001, **usual | changes)


def trials(hits=0, misses=0, false_alarms=0, quiet=0, unjudged=()):
    """Unjudged trials come first, one for each reason. The hits take 2 s, 2.5 s, 3 s and so on."""
    facts = [
        *(("left", None, False, "not_judged", reason) for reason in unjudged),
        *(("left", 2 + n / 2, False, "hit") for n in range(hits)),
        *[("right", None, False, "miss")] * misses,
        *[("rest", None, True, "miss")] * false_alarms,
        *[("rest", None, False, "hit")] * quiet,
    ]
    return [TrialResult(number, *each) for number, each in enumerate(facts, start=1)]


def therapy(*counts, reason=None, unjudged=(), **changes):
    made = trials(*counts, unjudged=unjudged)
    return TherapyResults(calibration(reason, **changes), made, EVIDENCE, ERD)


def screen(state, size=(80, 24), language="en"):
    rows = draw(state, Language(language), *size)
    assert [Segment.get_line_length(row) for row in rows] == [size[0]] * size[1]
    return "\n".join("".join(segment.text for segment in row) for row in rows)
