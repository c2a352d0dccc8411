"""Streaming a text recording: CSV and its relatives, in any dialect."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.gaps import GapFinder
from acquisition.formats.lines import WHITESPACE, is_blank, read_lines, split_cells
from acquisition.formats.recording import ReadOptions, Recording, warn_once
from acquisition.formats.text_cells import (
    check_cells,
    check_values,
    is_total,
    mangled,
    parse_number,
    parse_time,
    without_grouping,
)
from acquisition.formats.text_layout import Layout, find_layout
from acquisition.formats.text_rate import choose_rate, measure_rate
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import UNKNOWN, Samples
from dsp.units import Array

_BLOCK_LINES = 1024
_HEAD_LINES = 140
_MAX_BAD_SHARE = 0.2
_CUT_OFF = "The last line is cut off, and was left out."


class _RowParser:
    """Turns lines into samples. A damaged row keeps its place in time, as missing values."""

    def __init__(self, path: Path, layout: Layout, warnings: list[str]) -> None:
        self._path, self._layout, self._warnings = path, layout, warnings
        self._used = layout.columns.used
        self._eeg = list(layout.columns.eeg.values())

    def blocks(self) -> Iterator[Samples]:
        with closing(read_lines(self._path, self._warnings)) as source:  # type: ignore[type-var]
            lines = islice(
                (line for line in source if not is_blank(line)), self._layout.first_row, None
            )
            previous = ""
            while block := list(islice(lines, _BLOCK_LINES)):
                previous, last = (block[-2] if len(block) > 1 else previous), block[-1]
                if not last.endswith("\n") and self._is_cut_off(last, previous):
                    warn_once(self._warnings, _CUT_OFF)
                    block.pop()
                previous = last
                block = [line for line in block if not is_total(line)]
                if block and len(samples := self._parse(block)):
                    yield samples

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
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _parse_by_cell(self, lines: list[str]) -> Array:
        time_column = self._layout.columns.flags.get("timestamp")
        rows: list[list[float | None]] = []
        n_misfits, unreadable = 0, []
        for cells in without_grouping(
            [split_cells(line, self._layout.separator) for line in lines]
        ):
            eeg = [cells[number] for number in self._eeg if number < len(cells)]
            bad = [cell for cell in eeg if parse_number(cell) is None]
            check_cells(self._path, bad)
            if sum(
                any(map(str.isdigit, cell)) and parse_number(cell) is not None for cell in cells
            ) < 2 and (bad or not self._fits(cells)):
                warn_once(self._warnings, "Lines of text among the samples were left out.")
            elif self._fits(cells):
                unreadable += bad
                cells += [""] * (self._used[-1] + 1 - len(cells))
                rows.append(
                    [
                        (parse_time if at == time_column else parse_number)(cells[at])
                        for at in self._used
                    ]
                )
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


def open_text(path: Path, options: ReadOptions) -> Recording:
    """Open a text recording; only its first lines are read here."""
    warnings: list[str] = []
    with closing(read_lines(path, warnings)) as lines:  # type: ignore[type-var]
        head = list(islice((line for line in lines if not is_blank(line)), _HEAD_LINES))
    layout = find_layout(path, head, options.channels)
    parser = _RowParser(path, layout, warnings)
    with closing(parser.blocks()) as opening:  # type: ignore[type-var]
        first = next(opening, None)
    if first is None or (not np.isfinite(first.eeg).any() and len(first) < _BLOCK_LINES):
        raise RecordingError(
            f"{path} holds no complete row of EEG values. Export it again with raw EEG."
        )
    sfreq = choose_rate(layout.title, first, options, warnings)
    measured = measure_rate(first)
    clock_agrees = measured is not None and abs(measured[0] - sfreq) <= sfreq / 10
    own = "gap_s" in layout.columns.flags
    scale, warning = (1.0, None) if own else scale_to_microvolts(first.eeg)
    warn_once(warnings, warning)

    def blocks() -> Iterator[Samples]:
        finder = GapFinder(sfreq)
        for samples in parser.blocks():
            if not own:
                known = samples.timestamp != UNKNOWN
                samples.timestamp[known] = (
                    samples.timestamp[known] * measured[1] if measured and clock_agrees else UNKNOWN
                )
                with np.errstate(over="ignore"):
                    samples.eeg[:] *= scale
                finder.mark(samples)
            yield samples

    return Recording(path, layout.dialect, sfreq, layout.columns.channels, blocks, warnings)
