"""Small tables with named columns, as people save them: events, manifests, participants."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.lines import is_blank, read_lines, split_cells

_MAX_ROWS = 1_000_000
_MAX_TITLE_ROWS = 50


def _column_name(cell: str) -> str:
    return "_".join(cell.lower().lstrip("#").replace("-", " ").split())


def read_table(path: Path, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """Return (line number, cells by lower-case column name) for each row that is not blank."""
    lines = list(islice(read_lines(path), _MAX_ROWS + 1))
    if len(lines) > _MAX_ROWS:
        raise RecordingError(f"{path} has more than {_MAX_ROWS:,} rows. Is it the right file?")
    for at, line in enumerate(lines[:_MAX_TITLE_ROWS]):
        for separator in "\t,;|":
            names = [_column_name(cell) for cell in split_cells(line, separator)]
            if all(name in names for name in required) and len(names) > 1:
                return _rows(path, lines[at + 1 :], at + 1, separator, names)
    raise RecordingError(
        f"{path} needs a header line with the columns {', '.join(required)}. Add it, or correct it."
    )


def _rows(
    path: Path, lines: list[str], first: int, separator: str, names: list[str]
) -> list[tuple[int, dict[str, str]]]:
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise RecordingError(f"{path} has two columns named '{repeated[0]}'. Remove one of them.")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for record in reader:
            cells, number = (
                [cell.replace("\0", "").strip() for cell in record],
                first + reader.line_num,
            )
            if is_blank("".join(cells)) or [_column_name(cell) for cell in cells] == names:
                continue
            if cells[0].startswith("#") and not any(cells[1:]):
                continue
            if any(cells[len(names) :]):
                raise RecordingError(
                    f"{path}, row {number}, has more cells than the header has columns. Put quotes "
                    "around any cell that holds the separator."
                )
            rows.append((number, dict(zip(names, cells + [""] * len(names), strict=False))))
    except csv.Error as error:
        raise RecordingError(f"{path} cannot be read ({error}). Check its quotes.") from error
    return rows
