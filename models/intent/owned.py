"""What every version of decoder.json says about itself."""

from typing import Self

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from models.intent.admission import Validation
from protocol.cues import Hand
from protocol.origin import Origin
from protocol.records import to_json

_FIRST_VERSION_WITH_ORIGIN = 2
STOPPED = "fires_at_rest"


class Owned(Struct, frozen=True, kw_only=True):
    """Only the ``hands`` that beat chance may trigger."""

    format_version: int = _FIRST_VERSION_WITH_ORIGIN
    origin: Origin | None = None  # absent from version 1, and until the decoder is saved
    channels: list[str]
    hands: list[Hand]
    validation: Validation
    stopped: str | UnsetType = UNSET  # the code of what stopped it for good

    def __post_init__(self) -> None:
        scores = self.validation
        if scores.n_trials < 1 or scores.accuracy is None or scores.p_value is None:
            raise ValueError("validation must hold the scores of a calibration")
        if not self.hands:
            raise ValueError("hands must name a hand")

    def with_origin(self, origin: Origin) -> Self:
        """Return the decoder as it is saved. An origin that it has already is never changed."""
        version = max(self.format_version, _FIRST_VERSION_WITH_ORIGIN)
        return replace(self, format_version=version, origin=self.origin or origin)

    def marks(self) -> set[str]:
        """Return what every copy of it has, and no other decoder."""
        origin = self.origin
        return {f"{origin.source} {origin.date}"} if origin and origin.date else set()

    def to_json(self) -> str:
        """Return the content of decoder.json; every number reads back exactly."""
        return to_json(self) + "\n"
