"""What a model's label may be said to mean, and whether several models say the same."""

from collections.abc import Iterable

from monitor.messages.public import Classification
from monitor.words import LABELS, NOT_SEEN, SEEN
from protocol.language import Language


def meaning(label: str, evidence: str | None) -> str:
    """Return a label in English. Simulated lesions teach neither "no stroke" nor a grade."""
    known = "_".join(label.casefold().replace("-", " ").split())
    if evidence != "recorded" and known in LABELS:
        return NOT_SEEN if known == "no_stroke" else SEEN
    return LABELS.get(label, label)


def label_words(label: str, evidence: str, translate: Language) -> str:
    """Translate our own words. Any other label is the user's."""
    words = meaning(label, evidence)
    return label if words == label else translate(words)


def percentage(answer: Classification) -> str | None:
    """Return the label's probability, unless the model has seen simulated lesions only."""
    if answer.label is None or answer.probabilities is None or answer.evidence != "recorded":
        return None
    return f"{answer.probabilities[answer.label]:.0%}"


def score_words(validation: dict[str, object], n_people: int, translate: Language) -> str | None:
    """Say how well a model did on people who were new to it, if its card tells."""
    if not isinstance(accuracy := validation.get("balanced_accuracy"), float | int):
        return None
    return translate(
        "balanced accuracy {accuracy} in {count} people", accuracy=f"{accuracy:.0%}", count=n_people
    )


def disagree(answers: Iterable[Classification]) -> bool:
    """Tell whether two models give different answers to one question."""
    given: dict[frozenset[str], set[str]] = {}
    for each in answers:
        if each.probabilities and each.label:
            question = frozenset(meaning(label, each.evidence) for label in each.probabilities)
            given.setdefault(question, set()).add(meaning(each.label, each.evidence))
    return any(len(labels) > 1 for labels in given.values())
