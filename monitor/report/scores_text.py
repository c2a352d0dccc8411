"""The scores of an evaluation and the result of a search, as lines of text or as JSON."""

from json import dumps

from models.training.scores import METRICS
from models.training.select_features import FeatureChoice
from models.training.selection import Selection
from models.training.validation import Answer, Validation
from monitor.text import show, tell
from protocol.records import to_plain


def tell_warnings(warnings: list[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        tell(f"Warning: {warning}")


def _show_table(validation: Validation) -> None:
    setup = validation.setup
    scores = validation.scores
    show(
        f"{setup.method}: {setup.n_people} people, {setup.n_abstained} without an answer; "
        f"{setup.split}; {setup.evidence} evidence"
    )
    for metric in METRICS:
        interval = scores.intervals[metric]
        if interval is None:
            continue
        low, high = interval
        name = metric.replace("_", " ")
        line = f"  {name:18}{scores.value_of(metric):.2f}  (95%: {low:.2f} to {high:.2f})"
        if metric in scores.chance:
            line += f"  chance {scores.chance[metric]:.2f}"
        show(line)
    show("People by true label (rows) and answer (columns, in the same order):")
    for label, counts in zip(scores.labels, scores.confusion_matrix, strict=True):
        cells = "".join(f"{count:5}" for count in counts)
        show(f"  {label:18}{cells}")


def wrong_first(people: list[Answer]) -> list[Answer]:
    """Then come those without an answer."""
    return sorted(people, key=lambda each: (False, None, True).index(each.correct))


def show_scores(validation: Validation, warnings: list[str], *, json: bool) -> None:
    """Print the scores; the JSON holds the warnings too."""
    if json:
        more = {"people": to_plain(validation.people), "warnings": warnings}
        print(dumps(validation.to_plain() | more, allow_nan=False))
        return
    _show_table(validation)
    show("Each person, their label and their answer; the wrong ones first:")
    for each in wrong_first(validation.people):
        verdict = {True: "", False: "  WRONG", None: ""}[each.correct]
        show(f"  {each.person:17} {each.label:17} {each.answer or 'no answer'}{verdict}")


def show_selection(selection: Selection, *, json: bool) -> None:
    """Print what a search chose, and its scores if it was validated."""
    if json:
        print(dumps(selection.to_plain(), allow_nan=False))
        return
    choice = selection.choice
    show(f"Channels: {', '.join(choice.channels)}")
    if isinstance(choice, FeatureChoice):
        show(f"Feature groups: {', '.join(choice.groups)}")
    elif not choice.beats_all_channels:
        show(f"The best set found ({', '.join(choice.best)}) did not beat all channels together.")
    if selection.validation is None:
        show(
            "A search flatters its own scores. For honest ones add --validate, or use train "
            "--selection."
        )
    else:
        show("With the search repeated inside each fold:")
        _show_table(selection.validation)
