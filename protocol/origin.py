"""Whose signal a run or a decoder holds. It is set once, and no copy or replay changes it."""

from datetime import datetime
from typing import Literal

from msgspec import Struct


class Origin(Struct, frozen=True):
    """``source`` is how the signal first reached a monitor, and ``date`` when, if that is known.

    ``replay`` is a recording from elsewhere, which a user has named as this patient's.
    ``unknown`` is a stream that ran ahead of real time, or a decoder that has lost its history.
    """

    patient: str
    source: Literal["live", "synthetic", "replay", "unknown"]
    date: str | None

    def __post_init__(self) -> None:
        try:
            self.day  # noqa: B018
        except ValueError:
            raise ValueError("date must be a date and time") from None

    @property
    def day(self) -> str | None:
        """The date without its time, such as 2026-03-01."""
        return None if self.date is None else f"{datetime.fromisoformat(self.date):%Y-%m-%d}"

    def continues(self, earlier: "Origin") -> bool:
        """Tell whether this is later signal of the same patient, and both are real or neither."""
        sources = {self.source, earlier.source}
        alike = sources <= {"live", "replay"} or sources == {"synthetic"}
        return alike and self.patient == earlier.patient and self.timestamp > earlier.timestamp

    @property
    def timestamp(self) -> float:
        """Unix seconds; 0 if the date is not known."""
        return 0.0 if self.date is None else datetime.fromisoformat(self.date).timestamp()
