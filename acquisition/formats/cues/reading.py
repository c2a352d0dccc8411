"""Making cues of a recording's events, and naming all that is left out."""

from collections.abc import Collection, Iterable

from acquisition.formats.cues.timeline import MARKER_S, Ending, Span, Timeline
from acquisition.formats.cues.vocabulary import (
    Codes,
    Meaning,
    code_key,
    is_number,
    plain_meaning,
    spellings,
)
from acquisition.formats.events import CONTROL_PREFIX, Event
from protocol.builtin import FREE
from protocol.cues import CUE_TEXTS, Protocol

_MOST_NAMES, _LONGEST_SHOWN, _LONGEST_CUE_NAME = 12, 30, 80
_SHORTEST_USEFUL_S = 1.0


def is_silence(event: Event) -> bool:
    """Tell whether this is the 0 between the codes of a marker column."""
    return not event.trial_type and code_key(event.value) == "0"


def shown(event: Event) -> str:
    """Return the name by which ``--cues`` can give an event a meaning."""
    name, value = event.trial_type, event.value
    telling = name and value and value != name and (is_number(name) or not is_number(value))
    return f"{name}/{value}" if telling or name.lower() in ("stimulus", "marker") else name or value


def listed(names: Iterable[str]) -> str:
    """Return the first few of the names, each once, and each short.

    They may name a patient, and so stand in brackets, by which MQTT leaves them out.
    """
    unique = [" ".join(name[:_LONGEST_SHOWN].split()) for name in dict.fromkeys(names)]
    more = f" and {len(unique) - _MOST_NAMES} more" if len(unique) > _MOST_NAMES else ""
    return f"[{', '.join(unique[:_MOST_NAMES])}{more}]"


class _Sorter:
    """Sorts events into cues, endings and strangers."""

    def __init__(self, codes: Codes, verbatim: Collection[str]) -> None:
        self.spans: list[Span] = []
        self.endings: list[Ending] = []
        self.strangers: list[Event] = []
        self.unused = {code_key(code): code for code, _ in codes.given}
        self._given = {code_key(code): meaning for code, meaning in codes.given}
        self._verbatim = verbatim

    def add(self, event: Event) -> None:
        name = event.trial_type
        key = next((key for key in spellings(event) if key in self._given), None)
        if key is not None:
            self.unused.pop(key, None)
            self._add_known(event, self._given[key])
        elif name in self._verbatim and event.duration:
            self.spans.append(Span(event.onset, event.duration, name, known=True))
        elif name.startswith(CONTROL_PREFIX) or is_silence(event):
            return
        elif meaning := plain_meaning(event):
            self._add_known(event, meaning)
        else:
            self.strangers.append(event)
            if name and event.duration >= MARKER_S and not name.lower().startswith("bad"):
                self.spans.append(Span(event.onset, event.duration, _own_name(event), known=False))

    def _add_known(self, event: Event, meaning: Meaning) -> None:
        if meaning.ends:
            self.endings.append(Ending(event.onset, meaning.name))
        elif meaning.name:
            duration = meaning.duration_s or (event.duration if event.duration >= MARKER_S else 0.0)
            self.spans.append(Span(event.onset, duration, meaning.name, known=True))


def _own_name(event: Event) -> str:
    # 'all' is taken by the whole run in the summary.
    return "all_" if event.trial_type.lower() == "all" else event.trial_type[:_LONGEST_CUE_NAME]


def _warnings(sorter: _Sorter, timeline: Timeline, verbatim: Collection[str]) -> list[str]:
    cues = timeline.cues
    kept = {cue.name for cue in cues}
    known = [span for span in sorter.spans if span.known and span.name not in verbatim]
    long_enough = {cue.name for cue in cues if cue.duration_s >= _SHORTEST_USEFUL_S}
    names_by_text = {
        "These markers were left out, since codes are never guessed: {}. To use one, give its "
        "meaning with --cues, such as CODE=left or CODE=eyes_closed.": [
            shown(event) for event in sorter.strangers if _own_name(event) not in kept
        ],
        "These cues keep their names, but tell neither the eyes' state nor a hand: {}. If they "
        "should, give their meaning with --cues, such as CODE=left or CODE=eyes_closed.": [
            shown(event) for event in sorter.strangers if _own_name(event) in kept
        ],
        "These cues were over before the signal began, and were left out: {}.": timeline.early,
        "Simultaneous cues that contradict were left out: {}.": timeline.contradictory,
        "These markers lie within eyes_closed, and were taken for remarks: {}. If one is a cue, "
        "give its seconds with --cues, such as CODE=left:4.": timeline.remarks,
        "No marker says when the eyes opened, so eyes_closed was ended by {}, which counts as "
        "eyes open. If they stayed closed, leave that out with --cues CODE=-.": timeline.opening,
        "These cues have no duration, so each lasts until the next: {}. If the task was shorter, "
        "give its seconds with --cues, such as CODE=left:4.": timeline.unended,
        "These cues all last under a second: {}. If they only mark a start, give their seconds "
        "with --cues, such as CODE=left:4.": [
            span.name for span in known if span.name in (kept - long_enough) & set(CUE_TEXTS)
        ],
        "--cues names codes that the recording does not have: {}.": list(sorter.unused.values()),
    }
    return [text.format(listed(names)) for text, names in names_by_text.items() if names]


def cues_of(
    events: Iterable[Event], codes: Codes, verbatim: Collection[str] = ()
) -> tuple[Protocol, list[str]]:
    """Return the protocol and the warnings. ``verbatim`` are names that stand as they are."""
    sorter = _Sorter(codes, verbatim)
    for event in sorted(events):
        sorter.add(event)
    timeline = Timeline(sorter.spans, sorter.endings)
    protocol = Protocol("recorded", tuple(timeline.cues)) if timeline.cues else FREE
    return protocol, _warnings(sorter, timeline, verbatim)
