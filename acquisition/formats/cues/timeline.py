"""From events, which may overlap or have no length, to cues that follow one another."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from protocol.cues import HAND_OF_CUE, Cue

# Programs give a marker the length of a sample or of a trigger's pulse.
MARKER_S = 0.2
_OPEN_END_S = 1e9
_ROUNDING_S, _SLIVER_S = 1e-6, 0.05
# A stranger's name inside another cue is a remark on it, such as "blink", unless it is this long.
_REMARK_S = 2.0


class Span(NamedTuple):
    """A cue that may overlap others. With a ``duration`` of 0 it lasts until the next."""

    onset: float
    duration: float
    name: str
    known: bool

    @property
    def end(self) -> float:
        """When it ends."""
        return self.onset + self.duration


class Ending(NamedTuple):
    """A marker that ends the cue of this name, or any cue if the name is empty."""

    time: float
    name: str


def contradictory(spans: Iterable[Span]) -> set[Span]:
    """Return the cues that begin at one moment and cannot both be true."""
    found: set[Span] = set()
    for _, group in groupby(sorted(spans), key=lambda span: span.onset):
        together = [span for span in group if span.known]
        for kind in ({"eyes_open", "eyes_closed"}, {*HAND_OF_CUE, "rest"}):
            rivals = [span for span in together if span.name in kind]
            if len({span.name for span in rivals}) > 1:
                found.update(rivals)
    return found


def _without_rest_behind_closed_eyes(spans: list[Span]) -> list[Span]:
    """To us rest has open eyes, so within eyes_closed it must not take over."""
    closed = [span for span in spans if span.name == "eyes_closed"]
    onsets, ends = [span.onset for span in closed], list(accumulate((s.end for s in closed), max))

    def is_within(span: Span) -> bool:
        at = bisect_right(onsets, span.onset + _SLIVER_S) - 1
        if at < 0:
            return False
        covered = span.onset + _SLIVER_S < ends[at] and span.end <= ends[at] + _SLIVER_S
        return covered or (not closed[at].duration and span.onset <= onsets[at] + _SLIVER_S)

    return [span for span in spans if span.name not in ("rest", "relax") or not is_within(span)]


def _with_durations(spans: list[Span], endings: list[Ending], stops: list[float]) -> list[Span]:
    """Let each marker last until the next cue that we know, or until it is ended."""
    starts = sorted([*(span.onset for span in spans if span.known), *stops])
    ended: dict[str, list[float]] = {}
    for ending in sorted(endings):
        ended.setdefault(ending.name, []).append(ending.time)

    def end_of(span: Span) -> float:
        candidates = (starts, ended.get("", []), ended.get(span.name, []))
        later = (
            times[at : at + 1] for times in candidates for at in [bisect_right(times, span.onset)]
        )
        return min((time for times in later for time in times), default=span.onset + _OPEN_END_S)

    return [s if s.duration else s._replace(duration=end_of(s) - s.onset) for s in spans]


def _without_remarks(spans: list[Span]) -> list[Span]:
    kept, reach = [], -float("inf")
    for span in sorted(spans, key=lambda span: (span.onset, -span.duration)):
        if span.known or span.duration >= _REMARK_S or span.end > reach:
            kept.append(span)
            reach = max(reach, span.end)
    return kept


def _one_at_a_time(spans: list[Span]) -> list[Cue]:
    """A known cue hides a stranger's, and a later an earlier; what was hidden goes on after."""
    showing: list[tuple[bool, float, bool, float, Span]] = []
    pieces: list[tuple[Span, float, float]] = []
    onsets, n_begun = [span.onset for span in spans], 0
    for start, end in pairwise(sorted({time for span in spans for time in (span.onset, span.end)})):
        for span in spans[n_begun : (n_begun := bisect_left(onsets, end))]:
            is_eyes = span.name.startswith("eyes_")
            heapq.heappush(showing, (not span.known, -span.onset, is_eyes, span.end, span))
        while showing and showing[0][-1].end <= start:
            heapq.heappop(showing)
        if showing:
            top = showing[0][-1]
            goes_on = pieces and pieces[-1][0] == top and pieces[-1][2] == start
            pieces.append((top, pieces.pop()[1] if goes_on else start, end))
    return [
        Cue(span.name, start, span.duration if whole else end - start)
        for span, start, end in pieces
        if (whole := start == span.onset and span.end - end < _ROUNDING_S)
        or end - start > _SLIVER_S
    ]


def lay_out(spans: Iterable[Span], endings: Iterable[Ending]) -> list[Cue]:
    """Return the cues in order, without overlap. Of contradictory ones, neither is taken."""
    unique = sorted(set(spans))
    doubtful = contradictory(unique)
    sound = _without_rest_behind_closed_eyes([span for span in unique if span not in doubtful])
    timed = _with_durations(sound, list(endings), [span.onset for span in doubtful])
    return [cue for cue in _one_at_a_time(_without_remarks(timed)) if cue.end_s > 0]
