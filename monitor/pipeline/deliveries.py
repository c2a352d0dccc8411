"""What became of each movement on its way to a device."""

from msgspec.structs import replace

from monitor.messages.internal import Answer, Confirmed, Published
from monitor.messages.public import TrialResult


class Deliveries:
    """``published`` holds the trials whose movement has left."""

    def __init__(self) -> None:
        self.published: set[int] = set()
        self._delays_ms: dict[int, int] = {}
        self._device_reports = False

    def note(self, answer: Answer) -> None:
        """Take what the outputs have found."""
        if isinstance(answer, Published):
            self.published.add(answer.trial)
            return
        self._device_reports = True
        if isinstance(answer, Confirmed):
            self._delays_ms.setdefault(answer.trial, answer.delay_ms)

    def with_answer(self, trial: TrialResult) -> TrialResult:
        """Only a movement that has left can be confirmed."""
        if not self._device_reports:
            return trial
        has_left = trial.published or trial.assist_published
        delay_ms = self._delays_ms.get(trial.trial) if has_left else None
        return replace(trial, moved=delay_ms is not None, moved_after_ms=delay_ms)
