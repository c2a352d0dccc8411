"""What every file format gives: a description, and the samples in blocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.columns import parse_channels
from dsp.samples import Samples
from dsp.units import MAX_SFREQ, MIN_SFREQ
from protocol.builtin import FREE
from protocol.cues import Protocol


@dataclass(frozen=True)
class ReadOptions:
    """What the user said with ``--rate`` and ``--channels``."""

    rate: float | None = None
    channels: tuple[str, ...] | None = None

    @classmethod
    def parse(cls, rate: float | None, channels: str | None) -> "ReadOptions":
        """Interpret the two flags."""
        return cls(rate, None if channels is None else parse_channels(channels))


@dataclass
class Recording:
    """An opened recording. ``blocks()`` streams it from the start, and may add to ``warnings``."""

    path: Path
    format: str
    sfreq: float
    channels: tuple[str, ...]
    blocks: Callable[[], Iterator[Samples]]
    warnings: list[str] = field(default_factory=list)
    protocol: Protocol = FREE
    simulated: bool = False

    def __post_init__(self) -> None:
        if not MIN_SFREQ <= self.sfreq <= MAX_SFREQ:
            raise RecordingError(
                f"{self.path} has a sampling rate of {self.sfreq:g} Hz, and {MIN_SFREQ:g} to "
                f"{MAX_SFREQ:g} Hz is needed. If that rate is wrong, give the true one with --rate."
            )


def warn_once(warnings: list[str], text: str | None) -> None:
    """Add a warning unless it is None or there already."""
    if text is not None and text not in warnings:
        warnings.append(text)


def stated_rate(stated: float, options: ReadOptions, warnings: list[str]) -> float:
    """Return the file's own rate, unless the user overrules it."""
    if options.rate is None or options.rate == stated:
        return stated
    warn_once(warnings, f"The file states {stated:g} Hz; --rate {options.rate:g} was used instead.")
    return options.rate
