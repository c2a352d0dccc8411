"""Numbers from the rows of a text recording, and refusal of numbers that were mangled."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from acquisition.errors import RecordingError
from dsp.units import Array

_EMPTY = frozenset({"", "na", "n/a", "#n/a", "null", "none", "?", "-"})
_GROUPED_TWICE = re.compile(r"-?\d{1,3}([.,])\d{3}(\1\d{3})+")
_ROUNDED_BY_DISPLAY = re.compile(r"-?\d[.,]\d\dE\+\d\d")
_BOTH_MARKS = re.compile(r"-?\d{1,3}([.,])\d{3}(?!\1)[.,]\d+")
_TOTAL = re.compile(r"(?i)\W*(total|sum|mean|average|jumlah|rata-rata)\b")
_TIME_OF_DAY = re.compile(
    r"(?:.{0,30}[ T_])?(?:(\d\d?):)?(\d\d?):(\d\d?)(?:[.,](\d{1,9})|:(\d{1,3}))?(?: ?[AaPp][Mm])?"
)
_TRUTH = {"true": 1.0, "false": 0.0}
_HUGE_UV = 5e4


def parse_number(cell: str) -> float | None:
    """Read a number with a decimal point or comma; NaN for a cell marked empty, None for text."""
    try:
        return float(cell)
    except ValueError:
        cell = re.sub(r"[\s']", "", cell).replace("\N{MINUS SIGN}", "-")
    if cell.lower() in _EMPTY:
        return math.nan
    # With both marks in one number, the last is the decimal one.
    if "," in cell and cell.rfind(",") > cell.rfind("."):
        cell = cell.replace(".", "").replace(",", ".")
    try:
        return float(cell.replace(",", ""))
    except ValueError:
        return _TRUTH.get(cell.lower())


def without_grouping(rows: list[list[str]]) -> list[list[str]]:
    """Take out thousands marks where some cell shows which they are, so that 4,200 is not 4.2."""
    both = next(
        (found for row in rows for cell in row if (found := _BOTH_MARKS.fullmatch(cell))), None
    )
    return [[cell.replace(both[1], "") for cell in row] for row in rows] if both else rows


def is_total(line: str) -> bool:
    """Tell whether this is a spreadsheet's row of totals."""
    return _TOTAL.match(line) is not None


def parse_time(cell: str) -> float | None:
    """Read a number, an ISO date and time as Unix seconds, or a time of day as seconds."""
    if ":" not in cell:
        return parse_number(cell)
    cell = cell.strip()
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # In any other date, day and month could be either way round; the time alone gives the rate.
    if (found := _TIME_OF_DAY.fullmatch(cell)) is None:
        return None
    hours, minutes, seconds, decimals, millis = found.groups("0")
    whole = 3600 * int(hours) + 60 * int(minutes) + int(seconds)
    return whole + float(f"0.{decimals}") + int(millis) / 1000


def is_data(cells: list[str]) -> bool:
    """Tell whether at least half of a row's filled cells are numbers."""
    filled = [cell for cell in cells if cell]
    numbers = sum(cell.lower() not in _EMPTY and looks_numeric(cell) for cell in filled)
    return numbers > 0 and 2 * numbers >= len(filled)


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is a number, be it a mangled one."""
    return parse_number(cell) is not None or bool(_GROUPED_TWICE.fullmatch(cell))


def mangled(path: Path, example: str) -> RecordingError:
    """Return the refusal of a file whose numbers cannot be trusted."""
    return RecordingError(
        f"The numbers in {path} are mangled, probably by a spreadsheet (one reads "
        f"'{example[:30]}'), and the true values cannot be known. Use the original export, "
        "without saving it from a spreadsheet."
    )


def check_cells(path: Path, cells: list[str]) -> None:
    """Refuse EEG cells whose decimal point became a thousands mark, or that lost their digits."""
    for cell in cells:
        if _GROUPED_TWICE.fullmatch(cell):
            raise mangled(path, cell)
    if len(cells) > 1 and all(_ROUNDED_BY_DISPLAY.fullmatch(cell) for cell in cells):
        raise mangled(path, cells[0])


def check_values(path: Path, eeg: Array) -> None:
    """Refuse (n_channels, n_times) whose decimal points were dropped, leaving huge whole numbers.

    Real spikes are huge too, but rare; real DC offsets can be, but are not whole numbers.
    """
    huge = eeg[np.isfinite(eeg) & (np.abs(eeg) > _HUGE_UV)]
    if huge.size > 0.2 * eeg.size and (huge == np.round(huge)).all():
        raise mangled(path, f"{huge[0]:.0f}")
