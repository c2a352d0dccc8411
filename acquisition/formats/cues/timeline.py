"""From events, which may overlap or have no length, to cues that follow one another."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

from protocol.cues import HAND_OF_CUE, Cue

# Programs give a marker the length of a sample or of a trigger's pulse.
MARKER_S = 0.2
_OPEN_END_S = 1e9
_ROUNDING_S, _SLIVER_S = 1e-6, 0.05
# A stranger's name inside another cue is a remark on it, such as "blink", unless it is this long.
_REMARK_S = 2.0
# So many hand cues in a row are a task. Fewer may be a technician's remarks.
_TASK = 3
_EYES, _RESTING = ("eyes_open", "eyes_closed"), ("rest", "relax")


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


def _contradictory(spans: Iterable[Span]) -> set[Span]:
    """Return the cues that begin at one moment and cannot both be true."""
    found: set[Span] = set()
    for _, group in groupby(sorted(spans), key=lambda span: span.onset):
        together = [span for span in group if span.known]
        for kind in (_EYES, (*HAND_OF_CUE, "rest")):
            rivals = [span for span in together if span.name in kind]
            if len({span.name for span in rivals}) > 1:
                found.update(rivals)
    return found


class _Times:
    """The onsets and endings, by name."""

    def __init__(self, spans: Iterable[Span], endings: Iterable[Ending]) -> None:
        self._onsets: dict[str, list[float]] = {}
        self._endings: dict[str, list[float]] = {}
        for span in sorted(spans):
            self._onsets.setdefault(span.name, []).append(span.onset)
        for ending in sorted(endings):
            self._endings.setdefault(ending.name, []).append(ending.time)

    @staticmethod
    def _next(times: dict[str, list[float]], names: Iterable[str], after: float) -> float:
        lists = (times.get(name, []) for name in names)
        later = (each[at] for each in lists if (at := bisect_right(each, after)) < len(each))
        return min(later, default=after + _OPEN_END_S)

    def next_cue(self, after: float, names: Iterable[str] | None = None) -> float:
        return self._next(self._onsets, self._onsets if names is None else names, after)

    def next_ending(self, span: Span) -> float:
        return self._next(self._endings, ("", span.name), span.onset)

    def holds_task(self, start: float, end: float) -> bool:
        lists = (self._onsets.get(name, []) for name in HAND_OF_CUE)
        return sum(bisect_left(each, end) - bisect_left(each, start) for each in lists) >= _TASK


class Timeline:
    """The ``cues`` in order and without overlap, and the names of those that needed a decision.

    ``contradictory`` and ``early`` ones were left out, as were ``remarks`` within closed eyes.
    ``unended`` hand markers last until the next cue. ``opening`` ones ended eyes_closed.
    """

    def __init__(self, spans: Iterable[Span], endings: Iterable[Ending]) -> None:
        unique = sorted(set(spans))
        doubtful = _contradictory(unique)
        self.contradictory = sorted(span.name for span in doubtful)
        self.remarks: list[str] = []
        self.unended: list[str] = []
        self.opening: list[str] = []
        self._times = _Times((span for span in unique if span.known), endings)
        # Without a name they still hide what is around them: the person was doing something.
        sound = [span._replace(name="") if span in doubtful else span for span in unique]
        eyes = [self._timed_eyes(span) for span in sound if span.name in _EYES]
        onsets = [span.onset for span in eyes]
        others = (
            self._timed_other(
                span, eyes[at - 1] if (at := bisect_right(onsets, span.onset)) else None
            )
            for span in sound
            if span.name not in _EYES
        )
        cues = _one_at_a_time(_without_remarks([*eyes, *filter(None, others)]))
        self.early = [cue.name for cue in cues if cue.name and cue.end_s <= 0]
        self.cues = [cue for cue in cues if cue.name and cue.end_s > 0]

    def _timed_eyes(self, span: Span) -> Span:
        """The eyes stay as they are until they change, or a task begins."""
        if span.duration:
            return span
        times, onset = self._times, span.onset
        end = min(times.next_cue(onset, _EYES), times.next_ending(span))
        said = min(times.next_cue(onset, ["eyes_open"]), times.next_ending(span))
        rest = times.next_cue(onset, _RESTING)
        if times.holds_task(onset, end):
            end = times.next_cue(onset)
        elif span.name == "eyes_closed" and rest < end and not end == said < onset + _OPEN_END_S:
            end = rest
            self.opening += [name for name in _RESTING if times.next_cue(onset, [name]) == rest]
        return span._replace(duration=min(end, times.next_ending(span)) - onset)

    def _timed_other(self, span: Span, eyes: Span | None) -> Span | None:
        """``eyes`` is the last such cue to have begun."""
        if span.duration:
            return span
        end, ended = self._times.next_cue(span.onset), self._times.next_ending(span)
        if eyes is not None and span.onset + _SLIVER_S < eyes.end:
            is_task = self._times.holds_task(eyes.onset, eyes.end)
            if (
                span.name
                and eyes.name == "eyes_closed"
                and not is_task
                and ended > min(end, eyes.end)
            ):
                self.remarks.append(span.name)
                return None
            end = min(end, eyes.end)
        if span.name in HAND_OF_CUE and (end < ended or ended == span.onset + _OPEN_END_S):
            self.unended.append(span.name)
        return span._replace(duration=min(end, ended) - span.onset)


def _without_remarks(spans: list[Span]) -> list[Span]:
    kept, reach = [], -float("inf")
    for span in sorted(spans, key=lambda span: (span.onset, -span.duration)):
        if span.known or span.duration >= _REMARK_S or span.end > reach:
            kept.append(span)
            reach = max(reach, span.end)
    return kept


def _one_at_a_time(spans: list[Span]) -> list[Cue]:
    """A known cue hides a stranger's, and a later an earlier; what was hidden goes on after.

    To us rest has open eyes, so it never hides eyes_closed.
    """
    showing: list[tuple[bool, float, float, int, Span]] = []
    closed: Span | None = None
    pieces: list[tuple[Span, float, float]] = []
    onsets, n_begun = [span.onset for span in spans], 0
    for start, end in pairwise(sorted({time for span in spans for time in (span.onset, span.end)})):
        for span in spans[n_begun : (n_begun := bisect_left(onsets, end))]:
            vagueness = (span.name in _EYES) + 2 * (span.name in _RESTING)
            heapq.heappush(showing, (not span.known, -span.onset, span.end, vagueness, span))
            if span.name in _EYES:
                closed = span if span.name == "eyes_closed" else None
        while showing and showing[0][-1].end <= start:
            heapq.heappop(showing)
        if showing:
            top = showing[0][-1]
            if top.name in _RESTING and closed is not None and closed.end > start:
                top = closed
            goes_on = pieces and pieces[-1][0] == top and pieces[-1][2] == start
            pieces.append((top, pieces.pop()[1] if goes_on else start, end))
    return [
        Cue(span.name, start, span.duration if whole else end - start)
        for span, start, end in pieces
        if (whole := start == span.onset and span.end - end < _ROUNDING_S)
        or end - start > _SLIVER_S
    ]
