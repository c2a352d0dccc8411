"""Changing our own cells in a table or a JSON file that is someone else's too."""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from acquisition.errors import RecordingError
from acquisition.formats.lines import encoding_of
from acquisition.formats.sidecars import read_sidecar
from acquisition.formats.tables import (
    TableHeader,
    column_name,
    find_header,
    table_lines,
    table_rows,
)
from acquisition.store.files import replace_file
from monitor.text import spreadsheet_cell

Row: TypeAlias = dict[str, object]
_NUMBER = re.compile(r"-?\d+([.,]\d*)?([eE][-+]?\d+)?")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def replace_keeping_access(path: Path, content: str | bytes) -> None:
    """Replace a file, which stays as open to others as it was; a link stays a link."""
    target = path.resolve()
    if not target.exists():
        replace_file(target, content)
        return
    mode = target.stat().st_mode
    if not mode & 0o200:
        raise RecordingError(f"{path} is read-only. Make it writable, or choose another --out.")
    replace_file(target, content)
    target.chmod(mode)


def table_text(path: Path, rows: list[Row], first: Collection[str] = ()) -> str:
    """Return TSV or CSV, by the suffix. A value of None is n/a or an empty cell."""
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    separator = "\t" if path.suffix == ".tsv" else ","
    table = [list[object](names), *([row.get(name) for name in names] for row in rows)]
    text = "".join(
        separator.join(_cell(v, path, separator) for v in cells) + "\n" for cells in table
    )
    # Excel reads UTF-8 as such only after a byte-order mark.
    return text if separator == "\t" or text.isascii() else f"\ufeff{text}"


def _cell(value: object, path: Path, separator: str) -> str:
    if value is None:
        return "n/a" if path.suffix == ".tsv" else ""
    text = str(spreadsheet_cell(value))
    return '"' + text.replace('"', '""') + '"' if separator in text or '"' in text else text


def _plain(cell: object) -> object:
    """Return what a cell says, so that 2, 2.0 and 2,00 are alike."""
    text = (
        cell if isinstance(cell, str) and _NUMBER.fullmatch(cell) else str(spreadsheet_cell(cell))
    )
    return round(float(text.replace(",", ".")), 9) if _NUMBER.fullmatch(text) else text


class _Table:
    """The text of a table, of which only what is set changes: no other cell is written anew."""

    def __init__(self, path: Path, key: str) -> None:
        self._path, plain = path, table_lines(path)
        self._header: TableHeader = find_header(path, plain, (key,))
        self.rows = list(table_rows(path, plain, self._header))
        self.names = list(self._header.names)
        content = path.read_bytes()
        self._encoding = encoding_of(content)
        if self._encoding in ("utf-16", "utf-32"):  # with the mark kept as a character
            self._encoding += "-le" if content.startswith(b"\xff") else "-be"
        self._encoding = self._encoding.removesuffix("-sig")
        self._errors = (
            "surrogatepass" if self._encoding.endswith(("le", "be")) else "surrogateescape"
        )
        self._lines = _LINE.findall(content.decode(self._encoding, self._errors))
        if content.startswith(b"\x1f\x8b") or len(self._lines) != len(plain):
            raise UnicodeError
        ending = re.search(r"[\r\n]+$", self._lines[self._header.at])
        self._newline = ending[0] if ending else "\n"

    def _set(self, span: range, column: int, cell: str | None) -> None:
        """None takes the cell out."""
        text, separator = "".join(self._lines[span.start : span.stop]), self._header.separator
        body, mark = text.rstrip("\r\n"), re.escape(separator)
        cells = re.findall(rf'((?: *"(?:[^"]|"")*")?[^{mark}]*){mark}', body + separator)
        cells += [self.cell(None)] * (column + 1 - len(cells))
        cells[column : column + 1] = [] if cell is None else [cell]
        new = separator.join(cells) + text[len(body) :]
        self._lines[span.start : span.stop] = [new] + [""] * (len(span) - 1)

    def cell(self, value: object) -> str:
        return _cell(value, self._path, self._header.separator)

    def add_column(self, name: str) -> None:
        self._set(range(self._header.at, self._header.at + 1), len(self.names), self.cell(name))
        for span, _ in self.rows:
            self._set(span, len(self.names), self.cell(None))
        self.names.append(column_name(name))

    def remove_column(self, name: str) -> None:
        for span in (range(self._header.at, self._header.at + 1), *(span for span, _ in self.rows)):
            self._set(span, self.names.index(name), None)

    def set(self, span: range, name: str, value: object) -> None:
        self._set(span, self.names.index(column_name(name)), self.cell(value))

    def append(self, row: Row) -> None:
        if not "".join(self._lines[-50:]).endswith(("\r", "\n")):
            self._lines.append(self._newline)
        values = {column_name(name): value for name, value in row.items()}
        cells = (self.cell(values.get(name)) if name else "" for name in self.names)
        self._lines.append(self._header.separator.join(cells) + self._newline)

    def content(self) -> bytes:
        return "".join(self._lines).encode(self._encoding, self._errors)


def upsert(
    path: Path,
    new: list[Row],
    *,
    first: Collection[str] = (),
    replaceable: Collection[str] | None = None,
) -> None:
    """Add rows to a table, or update those with the same first cell, in their order.

    None changes no cell. A new table begins with the ``first`` columns.
    With ``replaceable``, a filled cell is changed
    only if it holds one of those texts.
    """
    whole = table_text(path, new, first).encode(errors="backslashreplace")
    if not (size := path.stat().st_size if path.exists() else 0):
        replace_keeping_access(path, whole)
    if not size or not new or (size == len(whole) and path.read_bytes() == whole):
        return
    key = next(iter(new[0]))
    try:
        table = _Table(path, key)
        for name in dict.fromkeys(
            n for row in new for n, value in row.items() if value is not None
        ):
            if column_name(name) not in table.names:
                table.add_column(name)
        existing = defaultdict(list)
        for span, cells in table.rows:
            existing[_plain(cells[key])].append((span, cells))
        for row in new:
            if not (alike := existing[_plain(row[key])]):
                table.append(row)
                continue
            span, cells = alike.pop(0)
            for name, value in row.items():
                old = cells.get(column_name(name), "")
                is_ours = replaceable is None or old.lower() in ("", "n/a", *replaceable)
                if value is not None and is_ours and _plain(old) != _plain(value):
                    table.set(span, name, value)
        content = table.content()
    except UnicodeError:
        raise RecordingError(
            f"{path} cannot take the new rows as it is stored. Save it as plain text in UTF-8."
        ) from None
    if content != path.read_bytes():
        replace_keeping_access(path, content)


def remove_column(path: Path, name: str) -> None:
    """Take a column out of a table, if it can be done without touching the others."""
    with suppress(UnicodeError):
        (table := _Table(path, name)).remove_column(name)
        replace_keeping_access(path, table.content())


def update_json(path: Path, ours: Row, defaults: Row) -> None:
    """Set our fields in a JSON file, or remove those that are None; add missing ``defaults``."""
    theirs = read_sidecar(path)
    if not theirs and path.exists() and path.stat().st_size > len("{}\r\n"):
        raise RecordingError(f"{path} is not valid JSON. Correct it, or remove it.")
    fields = {**theirs, **ours} | {name: v for name, v in defaults.items() if name not in theirs}
    fields = {name: value for name, value in fields.items() if ours.get(name, 0) is not None}
    if fields != theirs:
        replace_keeping_access(path, json.dumps(fields, indent=1) + "\n")
