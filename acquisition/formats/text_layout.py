"""Working out a text recording's separator, header and columns from its first lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.columns import SKIP, ChannelError, Columns
from acquisition.formats.lines import MAX_COLUMNS, SEPARATORS, split_cells
from acquisition.formats.text_cells import is_data, looks_numeric, parse_number
from dsp.montage import site_name

_MAX_TITLE_ROWS = 100
_PROBE_ROWS = 30
# TestBench has no header line: its names are one field of the title, with spaces between.
_TESTBENCH_LABELS = re.compile(r'labels\s*:([^,;\t|"]*)', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """How to read the rows. ``first_row`` counts lines that are not blank."""

    dialect: str
    separator: str
    first_row: int
    title: str
    columns: Columns
    min_cells: int
    max_cells: int


def _filled(cells: list[str]) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((number for number, cell in enumerate(cells, start=1) if cell), default=0)


def _n_sites(labels: list[str]) -> int:
    return sum(site_name(label) is not None for label in labels)


def _first_data_row(path: Path, head: list[str]) -> tuple[int, str]:
    """Find the first row of numbers that the next rows resemble, and its separator."""
    for at in range(min(len(head), _MAX_TITLE_ROWS)):
        if head[at].lstrip(' "').startswith(("#", "%")):
            continue
        for separator in SEPARATORS:
            cells = split_cells(head[at], separator)
            if len(cells) > MAX_COLUMNS:
                if separator in head[at].strip() and separator != " ":
                    raise RecordingError(
                        f"{path} has more than {MAX_COLUMNS} columns. It must have one row per "
                        "sample and one column per sensor; transpose it, or export fewer columns."
                    )
                continue
            if _filled(cells) < 2 or not is_data(cells):
                continue
            later = [_filled(split_cells(line, separator)) for line in head[at + 1 : at + 6]]
            # A title such as "Patient;12" has numbers too, but far fewer cells than the rows.
            if (
                not later
                or 2 * _filled(cells) > min(later[:2])
                or sum(map(looks_numeric, cells)) > 7
            ):
                return at, separator
    raise RecordingError(
        f"{path} holds no rows of numbers in its first {_MAX_TITLE_ROWS} lines. Give an EEG "
        "recording: CSV with one column per sensor, EDF, BDF or a run folder."
    )


def _labels(titles: list[str], separator: str) -> tuple[list[str], str]:
    """Return the column labels among the lines above the data, and the dialect they suggest."""
    for line in titles:
        if (found := _TESTBENCH_LABELS.search(line)) and _n_sites(found[1].split()) > 1:
            return found[1].split(), "testbench-csv"
    candidates = [
        split_cells(line.lstrip("#% "), mark)
        for line in titles
        for mark in (*SEPARATORS, separator)
    ]
    # The data's own separator comes first: split at spaces, "F3 Quality" would name a sensor.
    labels = max(reversed(candidates), key=_n_sites, default=[])
    alike = (split_cells(line.lstrip("#% "), separator) for line in reversed(titles))
    labels = next(
        (cells for cells in alike if _n_sites(cells) >= max(2, _n_sites(labels) // 2)), labels
    )
    if _n_sites(labels) < 2:
        labels = candidates[-1] if candidates else []
    joined = " ".join(labels).lower()
    hints = {"eeg.af3": "emotivpro-csv", "time:": "openvibe-csv", "f3 value": "emokit-csv"}
    return labels, next((dialect for hint, dialect in hints.items() if hint in joined), "csv")


def _counts_up(cells: list[str]) -> bool:
    numbers = [parse_number(cell) for cell in cells]
    return (
        len(numbers) > 2
        and numbers[0] is not None
        and numbers == [numbers[0] + k for k in range(len(numbers))]
    )


def _name_columns(
    path: Path, labels: list[str], rows: list[list[str]], wanted: tuple[str, ...] | None
) -> Columns:
    width = sorted(map(_filled, rows))[len(rows) // 2]
    indexed = _counts_up([row[0] for row in rows])
    if _n_sites(labels) >= 2:
        if indexed and width == _filled(labels) + 1 and labels[0]:
            labels.insert(0, "")  # R writes no label above its row names
        elif width > len(labels):
            raise RecordingError(
                f"{path} has {width} cells in a row under {len(labels)} column names, so they "
                "cannot be matched. If commas are both separator and decimal mark, export it "
                "again with decimal points or with semicolons."
            )
        return Columns.from_labels(labels, wanted)
    if any(label.upper().startswith(("POW.", "MOT.", "PM.", "CQ.", "EQ.")) for label in labels):
        raise RecordingError(
            f"{path} holds no raw EEG, only measures derived from it. Export it again from "
            "EmotivPRO with EEG ticked; that needs a licence that includes raw EEG."
        )
    if wanted is None:
        raise RecordingError(
            f"{path} has no header that names EEG sensors, so the order of its {width} columns is "
            "unknown. Give it with --channels epoc (AF3, F7, ... AF4) or --channels F3,FC5,..."
        )
    if indexed and width == len(wanted) + 1:
        wanted = (SKIP, *wanted)
    return Columns.from_labels(
        labels if _filled(labels) == width == len(labels) else [""] * width, wanted
    )


def find_layout(path: Path, head: list[str], wanted: tuple[str, ...] | None) -> Layout:
    """Judge the first lines that are not blank."""
    first_row, separator = _first_data_row(path, head)
    numbered = [cell for cell in split_cells(head[first_row], separator) if cell]
    if numbered[0] in ("0", "1") and _counts_up(numbered) and len(head) > first_row + 1:
        first_row += 1  # pandas writes 0, 1, 2, ... above columns without names
    labels, dialect = _labels(head[:first_row], separator)
    rows = [split_cells(line, separator) for line in head[first_row : first_row + _PROBE_ROWS]]
    try:
        columns = _name_columns(path, labels, rows, wanted)
    except ChannelError as error:
        raise RecordingError(f"{path}: {error}") from error
    named = _n_sites(labels) >= 2
    width = sorted(map(_filled, rows))[len(rows) // 2]
    # Cortex's last column is a list, which may hold the separator.
    open_ended = named and labels[-1].lower() == "markers"
    return Layout(
        dialect=dialect if named else "headerless-text",
        separator=separator,
        first_row=first_row,
        title="".join(head[:first_row]),
        columns=columns,
        min_cells=max(max(columns.eeg.values()) + 1, min(width, max(columns.used) + 1)),
        max_cells=MAX_COLUMNS if open_ended else max(width, len(labels) if named else 0),
    )
