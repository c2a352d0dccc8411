"""What a board is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from acquisition.boards.claim import Claim
from acquisition.store.description import Source
from acquisition.synthetic.traits import Traits
from dsp.samples import Samples

# A read returns within this time, so that a stop or a silence is noticed promptly.
READ_TIMEOUT_S = 0.1


@dataclass(frozen=True)
class CortexLogin:
    """The address and credentials of Emotiv's service; secrets stay out of any repr."""

    url: str = "wss://localhost:6868"
    client_id: str = field(default="", repr=False)
    client_secret: str = field(default="", repr=False)
    license: str = field(default="", repr=False)
    ca_file: str = ""


@dataclass(frozen=True)
class BoardSettings:
    """The user's choices. ``speed`` is infinite for as fast as possible.

    With ``share``, a headset that another run reads is read too. Others are told of ``bed``.
    """

    board: str
    stream: str | None = None
    lsl_network: bool = False
    rate: float | None = None
    channels: tuple[str, ...] | None = None
    brainflow: dict[str, str | int] = field(default_factory=dict)
    cortex: CortexLogin = CortexLogin()
    traits: Traits = Traits()  # noqa: RUF009
    speed: float = 1.0
    bed: str = ""
    share: bool = False


@dataclass(frozen=True)
class StreamInfo:
    """What a connected board delivers. ``route`` is for people; ``source`` is as in messages."""

    route: str
    sfreq: float
    channels: tuple[str, ...]
    source: Source = "live"
    paced: bool = True  # it comes in real time, so silence and a wrong rate are faults
    follows_cues: bool = False
    stream: str = ""  # its own name, which may hold a patient's, and so is never published
    warnings: tuple[str, ...] = ()
    headset: str = ""  # its id, which is never published either
    shared: bool = False  # another run had it first
    inherited: bool = False  # another run had it while this one waited


@dataclass(frozen=True)
class Sender:
    """``number`` rises with each reconnection. ``units`` are those that the channels state."""

    number: int = 0
    units: tuple[str, ...] = ()


class Board(ABC):
    """A source of samples. It lives in the acquisition process."""

    # Set by the process: the cue of the coming hop, for a simulated patient to follow.
    next_cue: Callable[[], str | None]

    def __init__(self, settings: BoardSettings) -> None:
        self.settings = settings
        self.claim = Claim(settings.bed, may_share=settings.share)
        self.newcomers: set[str] = set()  # other headsets that have come on since connecting

    @abstractmethod
    def connect(self) -> StreamInfo:
        """Try once. Raise NotReadyError to be asked again, or BoardError to end the run."""

    @abstractmethod
    def read(self, wanted: int) -> Samples | None:
        """Return what has come, as soon as there are ``wanted`` samples or READ_TIMEOUT_S is up.

        A board that has lost its source tries to get it back, and raises NotReadyError meanwhile.
        """

    def sender(self) -> Sender:
        """Tell whose samples were read last."""
        return Sender()

    def stamp_age_s(self) -> float | None:
        """Return the age of the last sample read, if its timestamp can be put on our clock."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the source."""
