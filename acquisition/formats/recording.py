"""What every file format gives: a description, and the samples in blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.columns import ChannelError, Columns, parse_channels
from acquisition.formats.cues.vocabulary import Codes
from acquisition.formats.events import Event
from dsp.samples import Samples
from dsp.units import MAX_SFREQ, MIN_SFREQ
from protocol.builtin import FREE
from protocol.cues import Protocol


@dataclass(frozen=True)
class ReadOptions:
    """What the user said with ``--rate``, ``--channels``, ``--cues`` and ``--stream``."""

    rate: float | None = None
    channels: tuple[str, ...] | None = None
    codes: Codes = Codes()  # noqa: RUF009
    stream: str | None = None

    @classmethod
    def parse(
        cls,
        rate: float | None,
        channels: str | None,
        cues: str | None = None,
        stream: str | None = None,
    ) -> "ReadOptions":
        """Interpret the flags."""
        sites = None if channels is None else parse_channels(channels)
        return cls(rate, sites, Codes.parse(cues or ""), stream)


@dataclass
class Recording:
    """An opened recording. ``blocks()`` streams it from the start, and may add to ``warnings``.

    A format gives the ``events`` that it holds, and ``open_recording`` makes the ``protocol``.
    """

    path: Path
    format: str
    sfreq: float
    channels: tuple[str, ...]
    blocks: Callable[[], Iterator[Samples]]
    warnings: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    protocol: Protocol = FREE
    simulated: bool = False
    parts: list[Path] = field(default_factory=list)  # other files that bear on the samples

    def __post_init__(self) -> None:
        if not MIN_SFREQ <= self.sfreq <= MAX_SFREQ:
            raise RecordingError(
                f"{self.path} has a sampling rate of {self.sfreq:g} Hz, and {MIN_SFREQ:g} to "
                f"{MAX_SFREQ:g} Hz is needed. If that rate is wrong, give the true one with --rate."
            )


def columns_of(
    path: Path, labels: Sequence[str], options: ReadOptions, triggers: Iterable[int] = ()
) -> Columns:
    """Find the EEG among the signals of a format that labels every one."""
    try:
        columns = Columns.from_labels(labels, options.channels)
    except ChannelError as error:
        raise RecordingError(f"{path}: {error}") from error
    if not columns.eeg:
        has = f" (it has {', '.join(label[:30] for label in labels[:6])})" * any(labels)
        raise RecordingError(
            f"{path} has no signal named after an EEG sensor{has}. Export it with raw EEG, or "
            "give the sites with --channels: in order, or as LABEL=SITE."
        )
    columns.markers = sorted({*columns.markers, *triggers} - set(columns.eeg.values()))
    columns.warnings += columns.unused(labels)
    return columns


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
