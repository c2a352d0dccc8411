"""One model's answers as messages."""

from dsp.stream import JudgedSecond
from models.classifier import Answer, Classifier
from models.runtime import Model
from monitor.messages.public import Classification


class Labeller:
    """A model that lacks its channels stays in the run, and says so in place of each label."""

    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        self.model = model
        self.lack = model.lacks(channels)
        self._classifier = Classifier(model)

    def update(self, second: JudgedSecond | None, *, playing: bool) -> Classification:
        """Return this second's ``classification``."""
        if second is None:
            return self.summary()
        return self._message(self._classifier.update(second, playing=playing))

    def summary(self) -> Classification:
        """Return the answer for the whole run."""
        return self._message(
            Answer(reason=self.lack, progress=0) if self.lack else self._classifier.overall()
        )

    def _message(self, answer: Answer) -> Classification:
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
