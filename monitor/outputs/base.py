"""What every output is: a consumer of messages that never keeps the pipeline waiting."""

from abc import ABC, abstractmethod

from monitor.messages.envelope import Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.warnings import CodedWarning
from monitor.pipeline.gate import Showing

# After this long in one write, a screen or pipe counts as blocked.
BLOCKED_S = 2.0


class Output(ABC):
    """It may be slow or broken; it then says so in ``warning``."""

    @abstractmethod
    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Take messages and events, and return within milliseconds whatever happens."""

    @abstractmethod
    def close(self) -> None:
        """Deliver what is left, within reason, and let go."""

    @property
    def warning(self) -> CodedWarning | None:
        """What is wrong now."""
        return None

    @property
    def behind(self) -> bool:
        """Whether a source that can wait, as a file can, should do so."""
        return False


class Screen(Output):
    """The output from which the patient gets the cues. Any warning means that it cannot."""

    showing: Showing | None = None

    def trial_shown(self) -> Showing | None:
        """Return the trial whose cue the patient can see, and since when."""
        return self.showing

    def note_shown(self, trial: int | None, now: float) -> None:
        """Call this after a write has returned, with the trial whose cue it held, if any."""
        if trial is None:
            self.showing = None
        elif self.showing is None or self.showing.trial != trial:
            self.showing = Showing(trial, now)
