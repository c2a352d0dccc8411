"""One model's answers as messages."""

from dsp.stream import JudgedSecond
from models.classifier import IN_DOUBT, Answer, Classifier
from models.runtime import Model
from monitor.messages.public import Classification


class Labeller:
    """A model that lacks its channels stays in the run, and says so in place of each label."""

    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        self.model = model
        self.lack = model.lacks(channels)
        self._classifier = Classifier(model)

    def update(
        self, second: JudgedSecond | None, *, playing: bool, doubted: bool
    ) -> Classification:
        """Return this second's ``classification``; ``doubted`` is what the indices say."""
        if second is None:
            return self.summary(doubted=doubted)
        return self._message(self._classifier.update(second, playing=playing), doubted=doubted)

    def summary(self, *, doubted: bool) -> Classification:
        """Return the answer for the whole run."""
        answer = Answer(reason=self.lack, progress=0) if self.lack else self._classifier.overall()
        return self._message(answer, doubted=doubted)

    def _message(self, answer: Answer, *, doubted: bool) -> Classification:
        # The model screens an average of its own, which may not be the one that is in doubt.
        if doubted and answer.label is not None and self._classifier.heeds_doubts:
            answer = Answer(reason=IN_DOUBT)
        probabilities = None
        if answer.probabilities is not None:
            rounded = answer.probabilities.round(4).tolist()
            probabilities = dict(zip(self.model.card.labels, rounded, strict=True))
        return Classification(
            model=self.model.name,
            label=answer.label,
            probabilities=probabilities,
            evidence=self.model.card.evidence,
            reason=answer.reason,
            progress=round(answer.progress, 2),
        )
