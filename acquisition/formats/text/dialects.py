"""What single programs do in their text files, and what the content of a column gives away."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from acquisition.formats.columns import Columns
from acquisition.formats.cues.vocabulary import meaning_of
from acquisition.formats.text.cells import parse_number, parse_time
from dsp.units import Array

_STATED_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)[ _]*(?:rate|freq(?:uency)?)|sampling"
    r"|(?<![a-z])(?:fs|sfreq|srate)(?=\D{1,8}\d{3}))"
    r'(?: *[(\[]hz[)\]])?"?[ \t.]*(?::|=|[,;\t]+|(?=[\d.]+ ?hz))'
    r'[ \t"]*(?:[\w.;]{0,80}?eeg_)?|time:(?=[\d.]+ ?hz))'
    r"(\d{2,6}(?:\.\d+)?)(?![\d:/-])",
    re.IGNORECASE,
)
RATE_LABEL = re.compile(r"sampl(e|ing)[ _]?(rate|frequency)|sfreq|fs", re.IGNORECASE)
_HINTS = {
    "eeg.af3": "emotivpro-csv",
    "time:": "openvibe-csv",
    "f3 value": "emokit-csv",
    "raw_tp9": "mind-monitor-csv",
    "exg channel": "openbci-text",
}
# OpenBCI's boards by the number of columns that BrainFlow writes for them, without a header.
_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16}
_INDEX_LABELS = ("", "index", "unnamed: 0", "sample", "n")
CYKIT = "cykit-csv"
_EMOTIV = (CYKIT, "testbench-csv", "emotivpro-csv", "emokit-csv")
# Under INTERPOLATED, CyKit writes the kind of packet.
_CYKIT_EEG, _CYKIT_MOTION = "16", "32"
# Mind Monitor gives each notice of the headband, and each marker, a row without a sample.
MUSE_NOTICE, MUSE_MARKER = "/muse/", "/Marker/"


def dialect_of(labels: Sequence[str]) -> str:
    """Name the program that writes such labels."""
    joined = " ".join(labels).lower()
    return next((dialect for hint, dialect in _HINTS.items() if hint in joined), "csv")


def rate_stated_in(title: str, labels: Sequence[str], first_row: Sequence[str]) -> float | None:
    """Return the rate in the lines above the samples, or in a column of its own."""
    if stated := _STATED_RATE.search(title):
        return float(stated[1])
    cells = (
        cell for label, cell in zip(labels, first_row, strict=False) if RATE_LABEL.fullmatch(label)
    )
    return next((rate for cell in cells if (rate := parse_number(cell) or 0) > 0), None)


def rate_by_emotiv_counter(
    dialect: str, stated: float | None, counter: Array, warnings: list[str]
) -> float | None:
    """An Emotiv counts to its rate. CyKit states 128 Hz whatever that is."""
    if dialect not in _EMOTIV or stated not in (128, 256):
        return stated
    wraps = len(counter) >= 256 and counter.max() >= 127
    shown = 256 if np.mean(counter > 128) > 0.25 else 128 if wraps else stated
    if shown != stated:
        used = float(shown) if dialect == CYKIT else stated
        warnings.append(
            f"The file states {stated:g} Hz, and its counter is that of {shown:g} Hz. It was read "
            f"at {used:g} Hz; if that is wrong, give --rate."
        )
        return used
    return stated


def _column(rows: Sequence[Sequence[str]], number: int) -> list[str]:
    return [row[number] for row in rows if number < len(row)]


def _is_counter(cells: list[str]) -> bool:
    numbers = [parse_number(cell) for cell in cells]
    whole = [number for number in numbers if number is not None and number.is_integer()]
    steps = [later - earlier for earlier, later in pairwise(whole)]
    in_step = max(steps.count(1), steps.count(2), 2 * min(steps.count(0), steps.count(1)))
    return len(whole) == len(cells) > 8 and in_step >= 0.9 * len(steps)


def _is_clock(cells: list[str], *, is_first: bool) -> bool:
    times = [time for cell in cells if (time := parse_time(cell)) is not None]
    steps = [later - earlier for earlier, later in pairwise(times)]
    if len(times) < max(len(cells), 3) or times[-1] < times[0]:
        return False
    is_unix = 6e8 < times[0] < 4e9 or 6e11 < times[0] < 4e12
    is_steady = len(steps) > 8 and 0 < min(steps) <= max(steps) < 1.5 * min(steps)
    return ":" in cells[0] or is_unix or (is_first and is_steady and not _is_counter(cells))


def flags_by_content(labels: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, int]:
    """Find a counter and a clock among the first rows, for where no label tells of them."""
    flags = {}
    if labels[0].lower() in _INDEX_LABELS and _is_counter(_column(rows, 0)):
        flags["counter"] = 0
    clocks = (n for n in range(len(labels)) if _is_clock(_column(rows, n), is_first=n == 0))
    if (clock := next(clocks, None)) is not None:
        flags["timestamp"] = clock
    return flags


def columns_with_cues(rows: Sequence[Sequence[str]]) -> set[int]:
    """Find the columns in which the first rows have a word such as "eyes closed"."""
    return {
        n for row in rows for n, cell in enumerate(row) if cell[:1].isalpha() and meaning_of(cell)
    }


def _is_mostly_zero(cells: list[str]) -> bool:
    return 2 * sum(parse_number(cell) == 0 for cell in cells) > len(cells)


def openbci_labels(title: str, rows: Sequence[Sequence[str]], width: int) -> list[str] | None:
    """Label the columns of OpenBCI's and BrainFlow's files, as OpenBCI's newer ones are."""
    flags, markers = flags_by_content([""] * width, rows), []
    if "%openbci" in title.lower():  # a counter, the channels, three for motion, and clocks
        count = max(n for n in (4, 8, 16) if n == 4 or n + 4 <= width)
    # BrainFlow's rows end with its clock and its markers.
    elif flags.get("timestamp") == width - 2 and _is_mostly_zero(_column(rows, width - 1)):
        count, markers = _BRAINFLOW_CHANNELS.get(width, 0), ["Marker"]
    elif flags.keys() == {"counter", "timestamp"}:
        count = _BRAINFLOW_CHANNELS.get(width, 0)
    else:
        return None
    labels = ["Sample Index"] * bool(count) + [f"EXG Channel {number}" for number in range(count)]
    return (labels + [""] * width)[: width - len(markers)] + markers


def lacks_interpolated(labels: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Tell CyKit's rows of the first EPOC, whose second cell is a sensor's despite the title."""
    n_large = sum((parse_number(cell) or 0) > 255 for cell in _column(rows, 1))
    return list(labels[1:2]) == ["INTERPOLATED"] and 2 * n_large > len(rows)


def has_row_names(labels: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether a first column that counts up is R's, and not the one that is labelled first."""
    second = _column(rows, 1)
    counts = Columns.from_labels(labels[:1]).flags or labels[0].lower() in _INDEX_LABELS
    return not counts or _is_counter(second) or _is_clock(second, is_first=True) or len(second) < 10


def mend_cykit(
    columns: Columns, rows: Sequence[Sequence[str]], separator: str
) -> re.Pattern[str] | None:
    """Correct the columns of a CyKit file, and return what marks its rows of motion data."""
    at = columns.flags.get("interpolated")
    kinds = {cell.removesuffix(".0") for cell in _column(rows, at)} if at is not None else set()
    if _CYKIT_EEG not in kinds or not kinds <= {_CYKIT_EEG, _CYKIT_MOTION}:
        return None
    columns.passed_over.add(columns.flags.pop("interpolated"))
    # Its title lists all of TestBench's columns, and its rows end after the gyroscope.
    width = max(map(len, rows))
    columns.contact = {}  # or else they are filled up with zeros
    columns.flags = {flag: n for flag, n in columns.flags.items() if n < width}
    columns.markers = [number for number in columns.markers if number < width]
    mark = re.escape(separator)
    return re.compile(rf' *(?:[^{mark}]*{mark}){{{at}}}[ "]*{_CYKIT_MOTION}(?:\.0)?[ "]*{mark}')
