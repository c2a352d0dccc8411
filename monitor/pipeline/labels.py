"""One model's answers as messages."""

from dsp.stream import JudgedSecond
from models.classifier import IN_DOUBT, TOO_FAINT, Answer, Classifier
from models.runtime import Model
from monitor.messages.public import Classification


class Labeller:
    """A model that lacks its channels stays in the run, and says so in place of each label."""

    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        self.model = model
        self.lack = model.lacks(channels)
        self._classifier = Classifier(model)

    def update(
        self, second: JudgedSecond | None, *, playing: bool, doubted: bool, one_sided: bool
    ) -> Classification:
        """Return this second's ``classification``.

        ``doubted`` and ``one_sided`` are what the indices say: they have doubts, or name a side.
        """
        if second is None:
            return self.summary(doubted=doubted, one_sided=one_sided)
        answer = self._classifier.update(second, playing=playing)
        return self._message(answer, doubted=doubted, one_sided=one_sided)

    def summary(self, *, doubted: bool, one_sided: bool) -> Classification:
        """Return the answer for the whole run."""
        answer = Answer(reason=self.lack, progress=0) if self.lack else self._classifier.overall()
        return self._message(answer, doubted=doubted, one_sided=one_sided)

    def _message(self, answer: Answer, *, doubted: bool, one_sided: bool) -> Classification:
        card = self.model.card
        # The model screens an average of its own, which may not be the one that is in doubt.
        if doubted and answer.label is not None and self._classifier.heeds_doubts:
            answer = Answer(reason=IN_DOUBT)
        # The side's limit allows for a short average and for two bad sensors. No model does.
        elif card.needs_side and not one_sided and answer.label in card.labels[1:]:
            answer = Answer(reason=TOO_FAINT)
        probabilities = None
        if answer.probabilities is not None:
            rounded = answer.probabilities.round(4).tolist()
            probabilities = dict(zip(card.labels, rounded, strict=True))
        return Classification(
            model=self.model.name,
            label=answer.label,
            probabilities=probabilities,
            evidence=card.evidence,
            reason=answer.reason,
            progress=round(answer.progress, 2),
        )
