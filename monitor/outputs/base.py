"""What every output is: a consumer of messages that never keeps the pipeline waiting."""

from abc import ABC, abstractmethod

from monitor.messages import Sealed


class Output(ABC):
    """``warning`` tells the therapist what is wrong with it, if anything."""

    @abstractmethod
    def send(self, messages: list[Sealed]) -> None:
        """Take messages, and return within milliseconds whatever happens."""

    @abstractmethod
    def close(self) -> None:
        """Deliver what is left, within reason, and let go."""

    @property
    def warning(self) -> str | None:
        """A sentence without paths or patient codes, since it is also published."""
        return None

    @property
    def behind(self) -> bool:
        """Whether a source that can wait, as a file can, should do so."""
        return False
