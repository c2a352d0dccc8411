"""The models' labels, as fully as the room allows. None is ever shown without its evidence."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import TypeAlias

from rich.cells import cell_len
from rich.segment import Segment

from monitor.findings.labels import disagree, label_words, meaning, percentage, score_words
from monitor.messages.public import Classification
from monitor.outputs.dashboard.rows import CAUTION, QUIET, Row, heading, text
from monitor.outputs.dashboard.state import State
from monitor.words import EVIDENCE, MOSTLY_SILENT, NOT_SEEN, NOT_VALIDATED
from protocol.language import Language

_Answers: TypeAlias = Sequence[Classification]
_LONGEST_NAME = 20


def _verdict(answer: Classification, translate: Language, detail: str = "") -> Segment:
    if answer.label is None:
        return text(translate("no label") + (f" ({detail})" if detail else ""), CAUTION)[0]
    return text(label_words(answer.label, answer.evidence, translate), "bold")[0]


def _share(answer: Classification) -> str:
    return f" {share}" if (share := percentage(answer)) else ""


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


def _own_scores(state: State, answer: Classification, translate: Language) -> str | None:
    card = state.began.cards.get(answer.model) if state.began else None
    return score_words(card.validation, card.n_people, translate) if card else None


def _caveats(state: State, answers: _Answers, translate: Language, *, full: bool) -> list[str]:
    """Return what must stand beside the answers of one kind of evidence."""
    evidence = answers[0].evidence
    if evidence == "simulated":
        return [translate(MOSTLY_SILENT), translate(EVIDENCE[evidence] if full else NOT_VALIDATED)]
    scores = ((each.model[:_LONGEST_NAME], _own_scores(state, each, translate)) for each in answers)
    return [*(f"{name}: {words}" for name, words in scores if words), translate(EVIDENCE[evidence])]


def label_panel(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return at most ``height`` rows, under a heading that tells if the models disagree."""
    by_evidence: dict[str, list[Classification]] = {}
    for answer in (answers := list(state.labels.values())):
        by_evidence.setdefault(answer.evidence, []).append(answer)
    alarm = f"· {translate('The models disagree')} " if disagree(answers) else ""
    for layout, full in product(_LAYOUTS, (True, False)):
        rows: list[Row] = []
        for own in by_evidence.values():
            *first, last = _caveats(state, own, translate, full=full)
            caveats = [text(each, "italic") for each in (*(f"{one};" for one in first), last)]
            rows += [*layout(own, translate, width), *_flowed(caveats, width)]
        if len(rows) < height:
            title = translate("Classification (research only)")
            break
    else:
        rows, title = [], translate("Classification (enlarge the window to see every model)")
    return [heading(title, width, text(alarm, CAUTION)), *rows]


def label_line(state: State, translate: Language, width: int) -> Row:
    """Return one quiet row for a therapy: a label with its caveat, and more if there is room."""
    answers = list(state.labels.values())
    answer = next((each for each in answers if each.label), None)
    if answer is None or answer.label is None or disagree(answers):
        words = translate("The models disagree" if answer else "no label")
        return text(f"{translate('Classification (research only)')}: {words}", QUIET)
    label = label_words(answer.label, answer.evidence, translate) + _share(answer)
    caveats = _caveats(state, [answer], translate, full=False)
    needed = caveats[0] if meaning(answer.label, answer.evidence) == NOT_SEEN else caveats[-1]
    name = answer.model[:_LONGEST_NAME]
    lines = (
        f"{name}: {label} ({'; '.join(caveats)})",
        f"{name}: {label} ({needed})",
        f"{label} ({needed})",
    )
    fitting = (line for line in lines if cell_len(line) <= width)
    return text(
        next(fitting, translate("Classification (enlarge the window to see every model)")), QUIET
    )
