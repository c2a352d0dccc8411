"""Working out a text recording's separator, header and columns from its first lines."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.columns import ORDER_ADVICE, SKIP, ChannelError, Columns
from acquisition.formats.cues.marker_columns import is_blank
from acquisition.formats.labels import site_name, sockets_among, split_unit
from acquisition.formats.limits import MAX_COLUMNS
from acquisition.formats.lines import SEPARATORS, split_cells
from acquisition.formats.text.cells import is_data, looks_numeric, parse_number
from acquisition.formats.text.dialects import (
    CYKIT,
    MUSE_MARKER,
    MUSE_NOTICE,
    RATE_LABEL,
    columns_with_cues,
    dialect_of,
    flags_by_content,
    has_row_names,
    lacks_interpolated,
    mend_cykit,
    openbci_labels,
    rate_stated_in,
)
from acquisition.formats.units import seconds_per

_MAX_TITLE_ROWS = 100
_PROBE_ROWS = 30
# TestBench has no header line: its names are one field of the title, with spaces between.
_TESTBENCH_LABELS = re.compile(r'labels\s*:([^,;\t|"]*)', re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(r"(?i)(?<!time )\bunits?[ \t]*[:=][ \t]*(\w+)")
# Not a spreadsheet's error in a row's first cell.
_COMMENT = re.compile(r'[ "]*(%|#(?!N/A|[A-Z/0]+[!?]))')
_SETTING = re.compile(r"[A-Za-z][^\d=:,;\t]*[=:][^,;\t]*")
_EPOCH = re.compile(r"(epoch|segment)s?[ _]?(id|index|no|number)?", re.IGNORECASE)
_NAMELESS = re.compile(r"(Unnamed: \d+)?")  # as pandas writes it again
_BAND = re.compile("delta|theta|alpha|beta|gamma", re.IGNORECASE)
_NO_SAMPLE = re.compile(f".*(?:{MUSE_NOTICE}|{MUSE_MARKER})")


@dataclass(frozen=True)
class Layout:
    """How to read the rows. ``first_row`` counts lines that are not blank.

    Lines that match ``no_sample`` are no rows. With ``text_clock`` times are written with colons.
    ``empty_columns`` have no label, and nothing in the first rows.
    """

    dialect: str
    separator: str
    first_row: int
    labels: list[str]
    columns: Columns
    min_cells: int
    max_cells: int
    no_sample: re.Pattern[str] | None
    stated_rate: float | None
    text_clock: bool
    time_unit_s: float | None
    epoch_column: int | None
    empty_columns: list[int]
    warnings: list[str]


def _filled(cells: list[str]) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((number for number, cell in enumerate(cells, start=1) if cell), default=0)


def _n_sites(labels: list[str]) -> int:
    if len(labels) > MAX_COLUMNS:
        return 0
    return sum(site_name(label) is not None for label in labels)


def _first_data_row(path: Path, head: list[str]) -> tuple[int, str]:
    """Find the first row of numbers that the next rows resemble, and its separator."""
    head, n_named = head[: _MAX_TITLE_ROWS + 6], [0] * _MAX_TITLE_ROWS
    for at, line in enumerate(head[:_MAX_TITLE_ROWS]):
        if len(re.findall("[A-Za-z]", line)) > 3:
            n_named[at] = max(_n_sites(split_cells(line, mark)) for mark in SEPARATORS)
    for at in range(min(len(head), _MAX_TITLE_ROWS)):
        if _COMMENT.match(head[at]) or _SETTING.fullmatch(head[at].strip()):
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
            # Titles are narrower than a header that is yet to come.
            if _filled(cells) < max(2, *n_named[at:]) or not is_data(cells):
                continue
            later = [_filled(split_cells(line, separator)) for line in head[at + 1 : at + 6]]
            # A title such as "Patient;12" has numbers too, but far fewer cells than the rows.
            if (
                not later
                or (2 * _filled(cells) > min(later[:2]) and max(later) > 1)
                or sum(map(looks_numeric, cells)) > 7
            ):
                return at, separator
    raise RecordingError(
        f"{path} holds no rows of numbers in its first {_MAX_TITLE_ROWS} lines. Give an EEG "
        "recording: CSV with one column per sensor, EDF, BDF, XDF, FIF, BrainVision, EEGLAB or a "
        "run folder."
    )


def _is_row_of_units(cells: list[str]) -> bool:
    return 2 * sum(split_unit(f"x {cell}")[0] == "x" and bool(cell) for cell in cells) >= len(cells)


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
        rows = (split_cells(line.lstrip("#% "), separator) for line in reversed(titles))
        labels = next((cells for cells in rows if not _is_row_of_units(cells)), [])
    return labels, dialect_of(labels)


def _counts_up(cells: list[str]) -> bool:
    numbers = [parse_number(cell) for cell in cells]
    return (
        len(numbers) > 2
        and numbers[0] is not None
        and numbers == [numbers[0] + k for k in range(len(numbers))]
    )


def _has_late_markers(labels: list[str], rows: list[list[str]]) -> bool:
    """Tell a last column without a name, as muse-lsl adds, from cells split at decimal commas."""
    wide = [row for row in rows if _filled(row) > len(labels)]
    return all(
        _filled(row) == len(labels) + 1 and sum("." in cell for cell in row) > len(labels) / 2
        for row in wide
    )


def _fitting_labels(
    path: Path, labels: list[str], rows: list[list[str]], width: int, title: str
) -> list[str]:
    """Return a label for each column, be it an empty one."""
    if _n_sites(labels) < 2 and not sockets_among(labels):
        if any(label.upper().startswith(("POW.", "MOT.", "PM.", "CQ.", "EQ.")) for label in labels):
            raise RecordingError(
                f"{path} holds no raw EEG, only measures derived from it. Export it again from "
                "EmotivPRO with EEG ticked; that needs a licence that includes raw EEG."
            )
        if _filled(labels) == width <= len(labels):
            return labels[:width]
        fits = len(labels) > width and dialect_of(labels) != "csv"  # empty cells at the end
        return labels if fits else openbci_labels(title, rows, width) or [""] * width
    is_wider = width == _filled(labels) + 1 and labels[0]
    if is_wider and _counts_up([row[0] for row in rows]) and has_row_names(labels, rows):
        return ["", *labels]  # R writes no label above its row names
    if labels[-1].lower() == "markers":
        return labels
    if is_wider and _TESTBENCH_LABELS.search(title):
        return [*labels, ""]
    if width > len(labels) and not _has_late_markers(labels, rows):
        raise RecordingError(
            f"{path} has {width} cells in a row under {len(labels)} column names, so they "
            "cannot be matched. If commas are both separator and decimal mark, export it "
            "again with decimal points or with semicolons."
        )
    return [*labels, "marker"] if width > len(labels) else labels


def _name_columns(
    path: Path, labels: list[str], rows: list[list[str]], wanted: tuple[str, ...] | None
) -> Columns:
    flags = flags_by_content(labels, rows)
    indexed = _counts_up([row[0] for row in rows]) and _n_sites(labels) < 2
    if wanted and "=" not in wanted[0] and indexed and len(labels) == len(wanted) + 1:
        wanted = (SKIP, *wanted)
    try:
        columns = Columns.from_labels(labels, wanted, flags)
    except ChannelError as error:
        raise RecordingError(f"{path}: {error}") from error
    if wanted is None and len(columns.eeg) < 2:
        if len({band.lower() for band in _BAND.findall(" ".join(labels))}) > 1:
            raise RecordingError(
                f"{path} holds no raw EEG under a sensor's name, only the power of its bands. "
                "Record the raw signal. If it is in other columns, name those with --channels."
            )
        if count := sum(label.startswith("EXG Channel") for label in labels):
            raise RecordingError(
                f"{path} is from OpenBCI, which does not store where the electrodes were. Give the "
                f"sites of its {count} channels in order, as in --channels Fp1,Fp2,C3,C4,..., with "
                f"{SKIP} for each that was not used."
            )
        raise RecordingError(
            f"{path} has no header that names EEG sensors, so the order of its {len(labels)} "
            f"columns is unknown. {ORDER_ADVICE}"
        )
    return columns


def _add_units(columns: Columns, titles: list[str], separator: str) -> None:
    """Take units from a row of their own under the labels, or from the title."""
    last = split_cells(titles[-1], separator) if titles else []
    in_row = (
        dict(enumerate(split_unit(f"x {c}")[1] for c in last)) if _is_row_of_units(last) else {}
    )
    in_title = _UNIT_IN_TITLE.search("".join(titles))
    for site, number in columns.eeg.items():
        stated = columns.units[site] or in_row.get(number)
        columns.units[site] = stated or (in_title[1] if in_title else "")


def _lost_row(titles: list[str], separator: str, width: int) -> list[str]:
    """A first row that is too damaged to look like one passes for a title."""
    last = split_cells(titles[-1], separator) if titles else []
    is_row = (
        _filled(last) == width
        and sum(map(looks_numeric, last)) > 1
        and _n_sites(last) < 2
        and not _counts_up([cell for cell in last if cell])
    )
    return ["The first row is damaged, and was left out."] * is_row


def _numbers_rows(cells: list[str]) -> bool:
    """Tell the index of pandas or R, from which rows may have been dropped."""
    return all(map(str.isdecimal, cells)) and all(float(a) < float(b) for a, b in pairwise(cells))


def _pass_over(
    columns: Columns, labels: list[str], rows: list[list[str]], *, has_spares: bool
) -> list[int]:
    """Note the columns that need no warning, and return those of them that are only empty so far.

    With ``has_spares``, the headset's program leaves its spare columns without a label.
    """
    empty = []
    for at, label in enumerate(labels):
        cells = ["".join(row[at : at + 1]) for row in rows]
        is_nameless = bool(_NAMELESS.fullmatch(label))
        is_spare = is_nameless and (has_spares or (at == 0 and _numbers_rows(cells)))
        if is_spare or RATE_LABEL.fullmatch(label) or _counts_up(cells):
            columns.passed_over.add(at)
        elif is_nameless and all(map(is_blank, cells)):
            empty.append(at)
    columns.passed_over.update(empty)
    return empty


def find_layout(path: Path, head: list[str], wanted: tuple[str, ...] | None) -> Layout:
    """Judge the first lines that are not blank."""
    first_row, separator = _first_data_row(path, head)
    numbered = [cell for cell in split_cells(head[first_row], separator) if cell]
    if numbered[0] in ("0", "1") and _counts_up(numbered) and len(head) > first_row + 1:
        first_row += 1  # pandas writes 0, 1, 2, ... above columns without names
    titles = [line for line in head[:first_row] if not _NO_SAMPLE.match(line)]
    labels, dialect = _labels(titles, separator)
    probed = [line for line in head[first_row:] if not _NO_SAMPLE.match(line)] or head[-1:]
    rows = [split_cells(line, separator) for line in probed[:_PROBE_ROWS]]
    width, title = max(sorted(map(_filled, rows))[len(rows) // 2], 1), "".join(titles)
    named = _n_sites(labels) >= 2
    if dialect == "testbench-csv" and lacks_interpolated(labels, rows):
        last_site = max(at for at, label in enumerate(labels) if site_name(label))
        labels, dialect = [labels[0], *labels[2 : last_site + 1]], CYKIT
        labels += [""] * (width - len(labels))
    labels = _fitting_labels(path, labels, rows, width, title)
    columns = _name_columns(path, labels, rows, wanted)
    _add_units(columns, titles, separator)
    worded = columns_with_cues(rows) & set(range(len(labels))) - set(columns.used)
    columns.markers = sorted({*columns.markers, *worded})
    if no_sample := mend_cykit(columns, rows, separator):
        dialect = CYKIT
    elif dialect == "mind-monitor-csv":
        no_sample = _NO_SAMPLE
    elif not named:
        dialect = "openbci-text" if dialect_of(labels) == "openbci-text" else "headerless-text"
    clock = columns.flags.get("timestamp")
    text_clock = any(":" in "".join(row[clock : clock + 1]) for row in rows if clock is not None)
    # Cortex's last column is a list, which may hold the separator.
    open_ended = named and labels[-1].lower() == "markers"
    epoch = next((at for at, label in enumerate(labels) if _EPOCH.fullmatch(label)), None)
    if epoch is not None:
        columns.passed_over.add(epoch)
    if dialect == CYKIT:  # its title lists columns that its rows lack
        columns.passed_over.update(range(max(map(len, rows)), len(labels)))
    empty = _pass_over(columns, labels, rows, has_spares=dialect == CYKIT or not named)
    return Layout(
        dialect=dialect,
        separator=separator,
        first_row=first_row,
        labels=labels,
        columns=columns,
        min_cells=max(max(columns.eeg.values()) + 1, min(width, max(columns.used) + 1)),
        max_cells=MAX_COLUMNS if open_ended else max(width, len(labels)),
        no_sample=no_sample,
        stated_rate=rate_stated_in(title, labels, rows[0]),
        text_clock=text_clock,
        time_unit_s=1.0 if text_clock else None if clock is None else seconds_per(labels[clock]),
        epoch_column=epoch,
        empty_columns=empty,
        warnings=_lost_row(titles, separator, width) + columns.unused(labels),
    )
