"""The recordings that a manifest or a BIDS folder lists, each with its row's cells."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from acquisition.formats.tables import read_table
from models.errors import ModelError

UNKNOWN = ("", "n/a")
_SIGNAL_NAME = re.compile(
    r"(.*?)(?<!_meg)(?<!_ieeg)(?<!_emg)(?<![_-]epo)(?<![_-]ica)\.(edf|bdf|vhdr|set|fif|fif\.gz|xdf)",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """A table's row. ``where`` names it, for messages."""

    cells: dict[str, str]
    where: str
    line: int = 0


class Listed(NamedTuple):
    """A recording. In BIDS, ``row`` is the person's, and ``session`` may be there too."""

    path: Path
    person: str
    row: Row
    session: Row | None = None


def exists(path: Path) -> bool:
    """Tell, whatever the text of the path."""
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def table_in(path: Path) -> Path | None:
    """Return the table that a path stands for; None for a folder without one."""
    if not path.is_dir():
        return path
    files = (path / name for name in ("participants.tsv", "manifest.csv"))
    return next((file for file in files if file.is_file()), None)


def _from_csv(path: Path) -> Iterator[Listed | ModelError]:
    for number, cells in read_table(path, ("file", "person")):
        where = f"{path}, row {number},"
        # Our own manifests put ' before a cell that a spreadsheet would take for a formula.
        row = {
            name: cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
            for name, cell in cells.items()
        }
        spellings = (path.parent / row["file"], path.parent / row["file"].replace("\\", "/"))
        if not row["file"] or not row["person"]:
            yield ModelError(f"{where} has no file or no person. Fill it in, or remove the row.")
        elif (file := next(filter(exists, spellings), None)) is None:
            yield ModelError(
                f"{where} names {row['file']}, which does not exist. Paths are absolute, or "
                "relative to the manifest."
            )
        else:
            yield Listed(file, row["person"], Row(row, where))


def _bids_recordings(root: Path) -> dict[str, list[Path]]:
    """Find each recording once, even if it is there in two formats, and sort them by subject."""
    found: dict[Path, Path] = {}
    for path in sorted(root.rglob("sub-*")):
        name = _SIGNAL_NAME.fullmatch(path.name)
        if name and "sourcedata" not in path.relative_to(root).parts:
            found.setdefault(path.with_name(name[1]), path)
    # Copies under derivatives/ are a last resort: they would double every person.
    raw = [path for path in found.values() if "derivatives" not in path.relative_to(root).parts]
    by_subject: dict[str, list[Path]] = {}
    for path in raw or found.values():
        by_subject.setdefault(re.split("[_.]", path.name)[0], []).append(path)
    return by_subject


def _from_bids(participants: Path) -> Iterator[Listed | ModelError]:
    files = _bids_recordings(participants.parent)
    for number, cells in read_table(participants, ("participant_id",)):
        row, person = Row(cells, f"{participants}, row {number},"), cells["participant_id"]
        if (subject := f"sub-{person.removeprefix('sub-')}") not in files:
            yield ModelError(
                f"{row.where} names {person}, who has no EDF, BDF, BrainVision, EEGLAB, FIF or XDF "
                "file outside sourcedata. Add it, or remove the row."
            )
            continue
        table = participants.parent / subject / f"{subject}_sessions.tsv"
        try:
            rows = list(read_table(table, ("session_id",))) if exists(table) else []
        except ValueError as error:
            yield ModelError(str(error))
            continue
        sessions = {own["session_id"]: Row(own, f"{table}, row {at},", at) for at, own in rows}
        for path in files[subject]:
            session = next(filter(None, map(sessions.get, path.name.split("_"))), None)
            yield Listed(path, person, row, session)


def listed_in(table: Path) -> Iterator[Listed | ModelError]:
    """Yield each recording, or what is wrong with its row."""
    return _from_bids(table) if table.name == "participants.tsv" else _from_csv(table)
