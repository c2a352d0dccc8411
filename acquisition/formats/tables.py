"""Small tables with named columns, as people save them: events, manifests, participants."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.limits import MAX_COLUMNS
from acquisition.formats.lines import is_blank, read_lines, split_cells

_MAX_ROWS, _MAX_CELLS, _MAX_CHARACTERS = 200_000, 2_000_000, 16 << 20
_MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class TableHeader:
    """``at`` is its line, from 0. The ``names`` are as ``column_name`` gives them."""

    at: int
    separator: str
    names: list[str]


def column_name(cell: str) -> str:
    """Return a column's name in small letters, with _ between its words."""
    return "_".join(cell.lower().lstrip("#").replace("-", " ").split())


def _too_large(path: Path) -> RecordingError:
    return RecordingError(
        f"{path} is too large for a table of this kind (the limits are {_MAX_ROWS:,} rows, "
        f"{_MAX_CELLS:,} cells and {_MAX_CHARACTERS >> 20} MB). Is it the right file?"
    )


def table_lines(path: Path) -> list[str]:
    """Return a table's lines, unless they are too many."""
    lines, size = [], 0
    for line in read_lines(path):
        lines.append(line)
        size += len(line)
        if len(lines) > _MAX_ROWS or size > _MAX_CHARACTERS:
            raise _too_large(path)
    return lines


def find_header(path: Path, lines: Sequence[str], required: Sequence[str]) -> TableHeader:
    """Find the line that names the required columns, below any title."""
    for at, line in enumerate(lines[:_MAX_TITLE_ROWS]):
        for separator in "\t,;|":
            names = [column_name(cell) for cell in split_cells(line, separator)]
            if all(name in names for name in required) and len(names) <= MAX_COLUMNS:
                if repeated := [name for name in names if name and names.count(name) > 1]:
                    raise RecordingError(
                        f"{path} has two columns named '{repeated[0]}'. Remove one of them."
                    )
                return TableHeader(at, separator, names)
    raise RecordingError(
        f"{path} needs a header line with the columns {', '.join(required)}. Add it, or correct it."
    )


def table_rows(
    path: Path, lines: Sequence[str], header: TableHeader
) -> Iterator[tuple[range, dict[str, str]]]:
    """Yield the lines that each row takes up, from 0, and its cells by column name."""
    names, first = header.names, header.at + 1
    reader = csv.reader(lines[first:], delimiter=header.separator, skipinitialspace=True)
    end, n_cells = first, 0
    try:
        for record in reader:
            start, end = end, first + reader.line_num
            cells = [cell.replace("\0", "").strip() for cell in record]
            whole = (
                line.count(header.separator) >= len(names) - 1 > 0 for line in lines[start:end]
            )
            if end - start > 1 and sum(whole) > 1:
                raise RecordingError(
                    f"{path}, row {start + 1}, opens a quote that swallows the next row. Close or "
                    "remove it."
                )
            if is_blank("".join(cells)) or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if column_name(cells[0]) == names[0] and list(map(column_name, cells)) == names:
                continue
            if any(cells[len(names) :]):
                raise RecordingError(
                    f"{path}, row {end}, has more cells than the header has columns. Put quotes "
                    "around any cell that holds the separator."
                )
            if (n_cells := n_cells + len(names)) > _MAX_CELLS:
                raise _too_large(path)
            yield range(start, end), dict(zip(names, cells + [""] * len(names), strict=False))
    except csv.Error as error:
        raise RecordingError(f"{path} cannot be read ({error}). Check its quotes.") from error


def read_table(path: Path, required: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (line number, cells by lower-case column name) for each row that is not blank."""
    lines = table_lines(path)
    header = find_header(path, lines, required)
    return ((span.stop, cells) for span, cells in table_rows(path, lines, header))
