"""Whether several models say the same."""

from collections.abc import Iterable

from monitor.messages.public import Classification


def disagree(answers: Iterable[Classification]) -> bool:
    """Tell whether two models give different answers to one question: the same set of labels."""
    given: dict[frozenset[str], set[str | None]] = {}
    for answer in answers:
        if answer.probabilities:
            given.setdefault(frozenset(answer.probabilities), set()).add(answer.label)
    return any(len(labels) > 1 for labels in given.values())
