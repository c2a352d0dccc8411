"""The models' labels, as fully as the room allows. None is ever shown without its evidence."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from rich.segment import Segment

from monitor.findings.agreement import disagree
from monitor.messages.public import Classification
from monitor.outputs.dashboard.rows import CAUTION, Row, heading, text
from monitor.outputs.dashboard.state import State
from monitor.words import EVIDENCE, LABELS
from protocol.language import Language

_Answers: TypeAlias = Sequence[Classification]
_LONGEST_NAME = 20


def _verdict(answer: Classification, translate: Language, detail: str = "") -> Segment:
    if answer.label is None:
        return text(translate("no label") + (f" ({detail})" if detail else ""), CAUTION)[0]
    return text(
        translate(LABELS[answer.label]) if answer.label in LABELS else answer.label, "bold"
    )[0]


def _share(answer: Classification) -> str:
    if answer.label is None or answer.probabilities is None:
        return ""
    return f" {answer.probabilities[answer.label]:.0%}"


def _flowed(pieces: Sequence[Row], width: int) -> list[Row]:
    """Fill rows with whole pieces, and indent those that go on from the one above."""
    rows = [pieces[0]]
    for piece in pieces[1:]:
        if Segment.get_line_length(joined := rows[-1] + text(" ") + piece) <= width:
            rows[-1] = joined
        else:
            rows.append(text("  ") + piece)
    return rows


def _each_model(answers: _Answers, translate: Language, _width: int) -> list[Row]:
    rows = []
    for each in answers:
        progress = f" {each.progress:.0%}" if 0 < each.progress < 1 else ""
        verdict = _verdict(each, translate, translate(each.reason or "") + progress)
        rows.append([*text(f"{each.model[:_LONGEST_NAME]}: "), verdict, *text(_share(each))])
    return rows


def _groups(answers: _Answers, translate: Language, *, full: bool) -> list[list[Row]]:
    """Return each verdict, and then the models that give it."""
    names: dict[Segment, list[str]] = {}
    for each in sorted(answers, key=lambda answer: answer.label is None):
        name = each.model[:_LONGEST_NAME] + (_share(each) if full else "")
        reason = translate(each.reason or "") if full else ""
        names.setdefault(_verdict(each, translate, reason), []).append(name)
    return [
        [[verdict, *text(f": {own[0]}")], *(text(f"· {name}") for name in own[1:])]
        for verdict, own in names.items()
    ]


def _each_verdict(answers: _Answers, translate: Language, width: int) -> list[Row]:
    return [row for own in _groups(answers, translate, full=True) for row in _flowed(own, width)]


def _names_only(answers: _Answers, translate: Language, width: int) -> list[Row]:
    groups = _groups(answers, translate, full=False)
    for own in groups[:-1]:
        own[-1] = own[-1] + text(";")
    return _flowed([piece for own in groups for piece in own], width)


def _counts(answers: _Answers, translate: Language, width: int) -> list[Row]:
    labelled = [answer for answer in answers if answer.label is not None]
    groups = _groups(labelled or answers, translate, full=False)
    return _flowed([[*text(f"{len(own)}× "), own[0][0], *text(" ")] for own in groups], width)


_LAYOUTS: tuple[Callable[[_Answers, Language, int], list[Row]], ...] = (
    _each_model,
    _each_verdict,
    _names_only,
    _counts,
)


def label_panel(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return at most ``height`` rows, under a heading that tells if the models disagree."""
    by_evidence: dict[str, list[Classification]] = {}
    for answer in (answers := list(state.labels.values())):
        by_evidence.setdefault(answer.evidence, []).append(answer)
    alarm = f"· {translate('The models disagree')} " if disagree(answers) else ""
    for layout in _LAYOUTS:
        rows: list[Row] = []
        for evidence, own in by_evidence.items():
            *above, last = layout(own, translate, width)
            caveat = text(f"  {translate(EVIDENCE[evidence])}", "italic")
            fits = len(own) == 1 and Segment.get_line_length(last + caveat) <= width
            rows += [*above, last + caveat] if fits else [*above, last, caveat]
        if len(rows) < height:
            title = translate("Classification (research only)")
            break
    else:
        rows, title = [], translate("Classification (enlarge the window to see every model)")
    return [heading(title, width, text(alarm, CAUTION)), *rows]
