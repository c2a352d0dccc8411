"""Running one model on a stream of seconds: when to answer, and when to withhold."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.averages import MAX_AGE_S, ROLLING_WINDOWS
from dsp.plausibility import Alarm
from dsp.stream import JudgedSecond
from dsp.units import Array
from models.methods.base import MIN_CLEAN_S
from models.runtime import Model

POOR_SIGNAL = "poor signal"
COLLECTING = "collecting clean signal"
AWAITING_SPANS = "waiting for more of the protocol"
TOO_LITTLE = "too little clean signal"
UNLIKE_EEG = "the channels have too little in common to be EEG"
REPEATS = "the signal repeats itself, so it is no EEG"
ABNORMAL = "a gross change in the signal"
IN_DOUBT = "contact or muscle may explain an asymmetry"
TOO_FAINT = "too faint to tell from healthy people"
LACKS_SENSOR = "a sensor that it needs is not good"
OUTDATED = "the part of the protocol that it used is long past"
# Another label must lead by this much to replace the one shown, so that it does not flicker.
_HYSTERESIS = 0.15
_SPAN_ANSWER_LIFE_S = 300
_ALARMS = {Alarm.REPEATS: REPEATS, Alarm.UNCOUPLED: UNLIKE_EEG, Alarm.ABNORMAL: ABNORMAL}


def why_unusable(second: JudgedSecond) -> str:
    """Return the reason for withholding whatever comes of a second that is not usable."""
    if second.alarm is not None:
        return _ALARMS[second.alarm]
    return COLLECTING if second.verdicts[0] == "settling" else POOR_SIGNAL


@dataclass(frozen=True, slots=True)
class Answer:
    """A label with its probabilities, or a reason for having none."""

    label: str | None = None
    probabilities: Array | None = None
    reason: str | None = None
    progress: float = 1.0


class Classifier:
    """Gives an answer each second, and one for the whole recording."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._method = model.method
        self._extractor = model.new_extractor()
        self._recent: deque[tuple[int, Array]] = deque(
            maxlen=ROLLING_WINDOWS if model.method.pooling == "windows" else 1
        )
        self._no_eeg: list[str] = []  # the reason, for each such second
        self._shown: int | None = None
        self._total = np.zeros(len(model.card.labels))
        self._n_examples = self._n_clean = self._n_doubted = 0

    @property
    def heeds_doubts(self) -> bool:
        """Whether the model is to be silent under doubt. One without ``limits`` is not."""
        return self._extractor.heeds_doubts

    def update(self, second: JudgedSecond, *, playing: bool = True) -> Answer:
        """Take the next second; ``playing`` is False while the protocol is paused."""
        spans = self._method.span_s is not None
        self._n_clean += second.clean
        if second.alarm is not None and second.alarm.is_no_eeg:
            self._no_eeg.append(why_unusable(second))
        life_s = _SPAN_ANSWER_LIFE_S if spans else MAX_AGE_S
        while self._recent and (
            second.index - self._recent[0][0] > life_s or (second.after_long_gap and not spans)
        ):
            self._recent.popleft()
        example = self._extractor.push(second) if playing or not spans else None
        self._n_doubted += second.clean and self._extractor.in_doubt
        if example is not None:
            self._remember(second.index, self.model.predict(example))
        elif self._extractor.lacks_sensor or (second.clean and self._method.pooling == "rolling"):
            self._recent.clear()  # the extractor has withdrawn its average
        trusted = second.usable and not self._extractor.in_doubt
        if len(self._recent) < self._method.min_examples or not trusted:
            return self._withhold(second)
        probabilities = np.asarray(sum(values for _, values in self._recent)) / len(self._recent)
        best = int(probabilities.argmax())
        if self._shown is None or probabilities[best] - probabilities[self._shown] > _HYSTERESIS:
            self._shown = best
        return Answer(self.model.card.labels[self._shown], probabilities)

    def _remember(self, index: int, probabilities: Array) -> None:
        if np.isfinite(probabilities).all():
            self._recent.append((index, probabilities))
            self._total = (
                probabilities if self._method.pooling == "last" else self._total + probabilities
            )
            self._n_examples += 1

    def _withhold(self, second: JudgedSecond) -> Answer:
        windows = self._method.pooling == "windows"
        progress = (
            min(len(self._recent) / self._method.min_examples, 1)
            if windows
            else self._extractor.progress
        )
        if not second.usable:
            reason = why_unusable(second)
        elif self._extractor.in_doubt:
            reason = IN_DOUBT
        elif progress < 1:
            reason = COLLECTING if self._method.span_s is None else AWAITING_SPANS
        else:
            reason = OUTDATED if self._n_examples and self._method.span_s else self._shortage()
        if not self._recent:
            self._shown = None
        return Answer(reason=reason, progress=progress)

    def _shortage(self) -> str:
        """Say why an example failed. Each cause has another cure."""
        if self._extractor.lacks_sensor:
            return LACKS_SENSOR
        spoilt_span = self._method.span_s is not None and self._n_doubted >= MIN_CLEAN_S
        return IN_DOUBT if spoilt_span else TOO_LITTLE

    def overall(self) -> Answer:
        """Return the answer for everything so far, as validation counts it."""
        if len(self._no_eeg) > self._n_clean:
            return Answer(reason=self._no_eeg[-1])
        each_second = self._method.pooling == "rolling"
        if self._n_doubted > (self._n_examples if each_second else self._n_clean - self._n_doubted):
            return Answer(reason=IN_DOUBT)
        if self._n_examples < self._method.min_examples or self._extractor.lacks_sensor:
            unfinished = self._method.span_s is not None and self._extractor.progress < 1
            return Answer(
                reason=AWAITING_SPANS if unfinished else self._shortage(),
                progress=self._extractor.progress,
            )
        return Answer(
            self.model.card.labels[int(self._total.argmax())], self._total / self._total.sum()
        )
