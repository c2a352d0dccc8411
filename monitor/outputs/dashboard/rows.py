"""Rows of styled text, and small pictures made of characters.

Rows are lists of rich's segments: no markup is parsed, and a frame costs a few milliseconds.
"""

import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
from rich.segment import Segment
from rich.style import Style

from dsp.units import Array
from monitor.text import printable

Row: TypeAlias = list[Segment]
GOOD, CAUTION, BAD, TITLE, QUIET = "green", "bold yellow", "bold red", "bold cyan", "dim"
ALERT = "bold reverse"
_LEVELS = "▁▂▃▄▅▆▇█"
_BRAILLE = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])

_style = cache(Style.parse)


def text(words: object, style: str = "") -> Row:
    """Return any text as a row; control characters are shown, not obeyed."""
    words = str(words)
    return [
        Segment(
            words if words.isprintable() else printable(words), _style(style) if style else None
        )
    ]


def fit(row: Row, width: int) -> Row:
    """Pad or crop a row."""
    return Segment.adjust_line_length(row, max(width, 0))


def centred(row: Row, width: int) -> Row:
    """Put a row in the middle."""
    return text(" " * ((width - Segment.get_line_length(row)) // 2)) + row


def spread(left: Row, right: Row, width: int) -> Row:
    """Put two rows at the two ends; the left one gives way."""
    return fit(left, width - Segment.get_line_length(right) - 1) + text(" ") + right


def heading(title: str, width: int, remark: Sequence[Segment] = ()) -> Row:
    """Return a title with a rule."""
    return fit(text(f"{title} ", TITLE) + list(remark) + text("─" * width, QUIET), width)


def wrapped(words: str, width: int, style: str = "") -> list[Row]:
    """Break a sentence into rows."""
    return [text(line, style) for line in textwrap.wrap(printable(words), max(width, 1))]


def beside(*columns: tuple[list[Row], int]) -> list[Row]:
    """Set (rows, width) columns side by side, two spaces apart."""
    lines = zip_longest(*(rows for rows, _ in columns), fillvalue=text(""))
    return [
        [
            segment
            for row, (_, width) in zip(line, columns, strict=True)
            for segment in fit(row, width + 2)
        ]
        for line in lines
    ]


def bar(share: float, width: int, style: str = "") -> Row:
    """Draw a share from 0 to 1."""
    filled = round(min(max(share, 0), 1) * width)
    return text("█" * filled, style) + text("·" * (width - filled), QUIET)


def sparkline(values: Sequence[float | None], low: float, high: float) -> str:
    """Draw values between two limits; a withheld one leaves a space."""
    step = (high - low) / len(_LEVELS) + 1e-12
    return "".join(
        " " if value is None else _LEVELS[min(max(int((value - low) / step), 0), len(_LEVELS) - 1)]
        for value in values
    )


def braille(signals: Array, width: int, height: int) -> list[list[str]]:
    """Draw (n_signals, n_times), from -1 to 1, as ``height`` lines each."""
    starts = np.linspace(0, signals.shape[1], 2 * width, endpoint=False).astype(int)
    levels = np.round((1 - signals.clip(-1, 1)) / 2 * (4 * height - 1))
    top, bottom = (
        edge.reduceat(levels, starts, axis=1)[:, None] for edge in (np.minimum, np.maximum)
    )
    dots = np.arange(4 * height)[:, None]
    lit = ((dots >= top) & (dots <= bottom)).reshape(len(signals), height, 4, width, 2)
    codes = 0x2800 + (lit * _BRAILLE[:, None]).sum(axis=(2, 4))
    return [[line.astype("<u2").tobytes().decode("utf-16-le") for line in lines] for lines in codes]
