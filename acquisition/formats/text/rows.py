"""The rows of a text recording as samples, and as markers."""

from collections.abc import Generator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.columns import left_out
from acquisition.formats.cues.breaks import SEAM
from acquisition.formats.cues.marker_columns import MarkerColumn, is_blank
from acquisition.formats.events import Event
from acquisition.formats.limits import MAX_COLUMNS, MAX_EVENTS
from acquisition.formats.lines import WHITESPACE, filled_lines, split_cells
from acquisition.formats.recording import warn_once
from acquisition.formats.text.cells import (
    check_cells,
    check_values,
    is_total,
    mangled,
    parse_number,
    parse_time,
    without_grouping,
)
from acquisition.formats.text.dialects import MUSE_MARKER
from acquisition.formats.text.layout import Layout
from dsp.samples import Samples
from dsp.units import Array

BLOCK_LINES = 1024
_MAX_BAD_SHARE, _SHORTEST_EPOCH = 0.2, 16
_BAD_FLAGS = "Some timestamps or counts cannot be read; their samples were kept."
_CUT_OFF = "The last line is cut off, and was left out."


def _strict_time(cell: str) -> float:
    """Fail on text, so that the rows are read cell by cell, and it is announced."""
    if (time := parse_time(cell)) is None:
        raise ValueError(cell)
    return time


class RowParser:
    """Turns lines into samples. A damaged row keeps its place in time, as missing values."""

    def __init__(self, path: Path, layout: Layout, warnings: list[str]) -> None:
        self._path, self._layout, self._warnings = path, layout, warnings
        self._used = layout.columns.used
        self._eeg = list(layout.columns.eeg.values())
        self._time_column = layout.columns.flags.get("timestamp", -1)
        self._converters: dict[int | str, Any] = (
            {self._time_column: _strict_time} if layout.text_clock else {}
        )

    def blocks(self) -> Generator[Samples, None, None]:
        """Yield the samples as they are written, from the first row on."""
        no_sample = self._layout.no_sample
        with closing(filled_lines(self._path, self._warnings)) as source:
            lines, previous = islice(source, self._layout.first_row, None), ""
            while block := list(islice(lines, BLOCK_LINES)):
                if no_sample and not (block := [n for n in block if not no_sample.match(n)]):
                    continue
                previous, last = (block[-2] if len(block) > 1 else previous), block[-1]
                if not last.endswith("\n") and self._is_cut_off(last, previous):
                    warn_once(self._warnings, _CUT_OFF)
                    block.pop()
                previous = last
                block = [line for line in block if not is_total(line)]
                if block and len(samples := self._parse(block)):
                    yield samples

    def markers(self, sfreq: float) -> list[Event]:
        """Read the marker columns of the whole file, and of the EEG only one number a row."""
        layout, separator = self._layout, self._layout.separator
        columns = [(at, MarkerColumn(layout.labels[at])) for at in layout.columns.markers]
        events: list[Event] = []
        seams: list[Event] = []
        n_rows, has_epochs, before = 0, layout.epoch_column is not None, list[str]()
        empty = set(layout.empty_columns)
        lines = filled_lines(self._path, self._warnings) if columns or has_epochs or empty else ()
        for line in islice(lines, layout.first_row, None):
            if layout.no_sample and layout.no_sample.match(line):
                if MUSE_MARKER in line and len(events) <= MAX_EVENTS:
                    code = line[line.index(MUSE_MARKER) :].strip(' \n",;\t')
                    events.append(Event(n_rows / sfreq, 0.0, "", code))
                continue
            plain = '"' not in line and separator != WHITESPACE
            cells = line.split(separator) if plain else split_cells(line, separator)
            is_row = (
                len(cells) >= layout.min_cells and parse_number(cells[self._eeg[0]]) is not None
            )
            if is_total(line) or (not is_row and self._is_text(split_cells(line, separator))):
                continue
            if layout.max_cells == MAX_COLUMNS and (at := line.find("[{")) >= 0:
                cells[len(layout.labels) - 1 :] = [line[at:]]
            for at, column in columns:
                column.see(n_rows, cells[at] if at < len(cells) else "")
            if empty and "[{" not in line:  # Cortex's lists spill into the next columns
                empty -= {n for n in empty if n < len(cells) and not is_blank(cells[n].strip())}
            if has_epochs and self._is_seam(before, cells) and len(seams) <= MAX_EVENTS:
                seams.append(Event(n_rows / sfreq, 0.0, SEAM))
            n_rows, before = n_rows + 1, cells
        if filled := [at for at in layout.empty_columns if at not in empty]:
            warn_once(self._warnings, left_out(layout.labels, filled))
        if 0 < len(seams) < n_rows / _SHORTEST_EPOCH:  # else the column is a clock or a count
            warn_once(self._warnings, "The file is cut into epochs; each seam counts as a gap.")
            events += seams
        return events + [event for _, column in columns for event in column.events(n_rows, sfreq)]

    def _is_seam(self, before: list[str], cells: list[str]) -> bool:
        """Where a new epoch's time goes on, it shows by itself whether any is missing."""
        epoch, time = self._layout.epoch_column or 0, self._time_column
        if max(epoch, time) >= min(len(before), len(cells)) or before[epoch] == cells[epoch]:
            return False
        return time < 0 or (parse_time(cells[time]) or 0) < (parse_time(before[time]) or 0)

    def _is_text(self, cells: list[str]) -> bool:
        """Tell a remark or a repeated header from a damaged row."""
        eeg = (cells[number] for number in self._eeg if number < len(cells))
        if self._fits(cells) and all(parse_number(cell) is not None for cell in eeg):
            return False
        return sum(any(map(str.isdigit, c)) and parse_number(c) is not None for c in cells) < 2

    def _is_cut_off(self, last: str, previous: str) -> bool:
        cells, before = (split_cells(line, self._layout.separator) for line in (last, previous))
        # We end every line that we write, so in our own files an open line is a broken one.
        if (
            len(cells) < max(len(before), self._layout.min_cells)
            or "gap_s" in self._layout.columns.flags
        ):
            return True
        if len(cells) - 1 not in self._eeg or len(before) != len(cells):
            return False
        value, earlier = parse_number(cells[-1]), parse_number(before[-1])
        if value is None or earlier is None or np.isnan(value):
            return True
        return (
            cells[-1].lstrip("-").isdigit() and abs(earlier) > 100 and abs(value) < abs(earlier) / 5
        )

    def _parse(self, lines: list[str]) -> Samples:
        first = split_cells(lines[0], self._layout.separator)
        check_cells(self._path, [first[number] for number in self._eeg if number < len(first)])
        used = self._parse_plain(lines) if self._fits(first) else None
        if used is None:
            used = self._parse_by_cell(lines)
        values = np.empty((self._used[-1] + 1, len(used)))
        values[self._used] = used.T
        samples = self._layout.columns.samples(values)
        check_values(self._path, samples.eeg)
        if not np.isfinite(samples.eeg).all():
            warn_once(
                self._warnings, "Some values are missing or unreadable; they count as bad signal."
            )
        return samples

    def _fits(self, cells: list[str]) -> bool:
        return len(cells) >= self._layout.min_cells and not any(cells[self._layout.max_cells :])

    def _parse_plain(self, lines: list[str]) -> Array | None:
        """Read rows of equal width and ordinary numbers at numpy's speed; None for any others."""
        separator = self._layout.separator
        spaced = separator == WHITESPACE
        if len({len(line.split()) if spaced else line.count(separator) for line in lines}) > 1:
            return None
        if separator != ",":
            lines = [line.replace(",", ".") for line in lines]
        try:
            delimiter = None if spaced else separator
            values = np.loadtxt(
                lines,
                delimiter=delimiter,
                usecols=self._used,
                converters=self._converters or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except (ValueError, TypeError):
            return None
        return values if len(values) == len(lines) else None

    def _parse_by_cell(self, lines: list[str]) -> Array:
        rows: list[list[float | None]] = []
        n_misfits, unreadable = 0, []
        for cells in without_grouping(
            [split_cells(line, self._layout.separator) for line in lines]
        ):
            eeg = [cells[number] for number in self._eeg if number < len(cells)]
            bad = [cell for cell in eeg if parse_number(cell) is None]
            check_cells(self._path, bad)
            if self._is_text(cells):
                warn_once(self._warnings, "Lines of text among the samples were left out.")
            elif self._fits(cells):
                unreadable += bad
                cells += [""] * (self._used[-1] + 1 - len(cells))
                rows.append(
                    [
                        (parse_time if at == self._time_column else parse_number)(cells[at])
                        for at in self._used
                    ]
                )
                if rows[-1].count(None) > len(bad):
                    warn_once(self._warnings, _BAD_FLAGS)
            else:
                n_misfits += 1
                rows.append([None] * len(self._used))
        if len(unreadable) > max(3, len(lines) * len(self._eeg) // 100):
            raise mangled(self._path, unreadable[0])
        if n_misfits > max(1, _MAX_BAD_SHARE * len(lines)):
            raise RecordingError(
                f"The rows of {self._path} differ in their number of cells, so the columns cannot "
                "be told apart. Export it again, with decimal points."
            )
        return np.array(rows, dtype=float).reshape(len(rows), len(self._used))
