"""Who was recorded, in which file, with which label: from a manifest, BIDS or run folders."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.cues.reading import listed
from acquisition.formats.tables import read_table
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder
from dsp.montage import MontageError
from models.errors import ModelError

HEALTHY = ("control", "controls", "healthy", "normal", "none", "no", "negative", "0", "false")
_SIGNAL_NAME = re.compile(
    r"(.*?)(?<!_meg)(?<!_ieeg)(?<!_emg)(?<![_-]epo)(?<![_-]ica)\.(edf|bdf|vhdr|set|fif|fif\.gz|xdf)",
    re.IGNORECASE,
)
_UNKNOWN = ("", "n/a")
_GROUP_COLUMNS = ("group", "diagnosis")
_MOST_WARNINGS = 8


@dataclass(frozen=True)
class Entry:
    """One recording. ``where`` names its row, for messages."""

    path: Path
    person: str
    label: str
    where: str
    simulated: bool = False
    visit: bool = False  # the label belongs to this visit, and may differ at the next


@contextmanager
def naming_row(entry: Entry) -> Iterator[None]:
    """Put the manifest's row in front of any complaint about its file."""
    try:
        yield
    except (RecordingError, MontageError) as error:
        raise ModelError(f"{entry.where.rstrip(',')}: {error}") from error


def counted_warnings(of_each: Sequence[Sequence[str]]) -> list[str]:
    """Return the commonest warnings of the recordings, with how many have each."""
    counted = Counter(text for warnings in of_each for text in warnings)
    lines = [
        f"{n} of {len(of_each)} files: {text}" for text, n in counted.most_common(_MOST_WARNINGS)
    ]
    if n_more := len(counted) - len(lines):
        lines.append(f"There are {n_more} rarer warnings; `monitor inspect` shows a file's own.")
    return lines


def label_of_nihss(score: float) -> str:
    """Bin a clinician's NIHSS by the usual convention; severe strokes join the moderate ones."""
    if score == 0:
        return "no_stroke"
    return "minor_stroke" if score <= 4 else "moderate_stroke"


def _nihss(row: dict[str, str]) -> str:
    cell = next((value for name, value in row.items() if name.startswith("nihss")), "")
    return "" if cell.lower() in _UNKNOWN else cell


def _label_of_group(row: dict[str, str], where: str, usual: str | None) -> str:
    """Label a row that has neither a label nor an NIHSS."""
    group = next((row[name] for name in _GROUP_COLUMNS if name in row), None)
    is_scored = any(name.startswith("nihss") for name in row)
    if is_scored and "label" not in row and group is not None and group.lower() in HEALTHY:
        return label_of_nihss(0)
    if is_scored or "label" in row:  # among labelled rows, an empty cell may be a patient's
        raise ModelError(
            f"{where} has no label. Fill in its label or nihss column, or remove the row."
        )
    if usual:
        return usual if group is None else group or "unknown"
    if group is None:
        raise ModelError(
            f"{where} has no label, nihss, group or diagnosis column, only "
            f"{', '.join(list(row)[:12])}. Name the one to learn from 'label'."
        )
    if group.lower() in _UNKNOWN:
        raise ModelError(f"{where} has no group or diagnosis. Fill it in, or remove the row.")
    return group


def _label(row: dict[str, str], where: str, usual: str | None) -> str:
    if row.get("label", "").lower() not in _UNKNOWN:
        return row["label"]
    if not (nihss := _nihss(row)):
        return _label_of_group(row, where, usual)
    try:
        score = float(nihss.replace(",", "."))
    except ValueError:
        score = math.nan
    if not (0 <= score <= 42 and score.is_integer()):
        raise ModelError(f"{where} has the NIHSS '{nihss}'. Give a whole number from 0 to 42.")
    return label_of_nihss(score)


def _from_csv(path: Path, usual: str | None) -> list[Entry]:
    entries = []
    for number, cells in read_table(path, ("file", "person")):
        where = f"{path}, row {number},"
        # Our own manifests put ' before a cell that a spreadsheet would take for a formula.
        row = {
            name: cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
            for name, cell in cells.items()
        }
        if not row["file"] or not row["person"]:
            raise ModelError(f"{where} has no file or no person. Fill it in, or remove the row.")
        spellings = (path.parent / row["file"], path.parent / row["file"].replace("\\", "/"))
        file = next((spelling for spelling in spellings if _exists(spelling)), None)
        if file is None:
            raise ModelError(
                f"{where} names {row['file']}, which does not exist. Paths are absolute, or "
                "relative to the manifest."
            )
        simulated = row.get("evidence", "").lower() == "simulated"
        entries.append(
            Entry(file, row["person"], _label(row, where, usual), where, simulated, "visit" in row)
        )
    return entries


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def _bids_recordings(root: Path) -> list[Path]:
    """Find each recording once, even if it is there in two formats."""
    found: dict[Path, Path] = {}
    for path in sorted(root.rglob("sub-*")):
        name = _SIGNAL_NAME.fullmatch(path.name)
        if name and "sourcedata" not in path.relative_to(root).parts:
            found.setdefault(path.with_name(name[1]), path)
    # Copies under derivatives/ are a last resort: they would double every person.
    raw = [path for path in found.values() if "derivatives" not in path.relative_to(root).parts]
    return raw or list(found.values())


def _scored_sessions(table: Path) -> dict[str, tuple[str, dict[str, str]]]:
    """Return where each session with an NIHSS stands in a person's sessions.tsv, and its row."""
    rows = read_table(table, ("session_id",)) if _exists(table) else ()
    return {row["session_id"]: (f"{table}, row {at},", row) for at, row in rows if _nihss(row)}


def _from_bids(participants: Path, usual: str | None, unscored: list[Path]) -> list[Entry]:
    files, entries = _bids_recordings(participants.parent), []
    for number, row in read_table(participants, ("participant_id",)):
        where, person = f"{participants}, row {number},", row["participant_id"]
        subject = f"sub-{person.removeprefix('sub-')}"
        if not (own := [path for path in files if re.split("[_.]", path.name)[0] == subject]):
            raise ModelError(
                f"{where} names {person}, who has no EDF, BDF, BrainVision, EEGLAB, FIF or XDF "
                "file outside sourcedata. Add it, or remove the row."
            )
        table = participants.parent / subject / f"{subject}_sessions.tsv"
        sessions = _scored_sessions(table) if row.get("label", "").lower() in _UNKNOWN else {}
        # A person's score that is only one visit's does not suit the visits without any.
        is_own = not sessions or _nihss(row) not in ("", *(_nihss(c) for _, c in sessions.values()))
        for path in own:
            if session := next((each for each in path.name.split("_") if each in sessions), None):
                at, cells = sessions[session]
                entries.append(Entry(path, person, _label(cells, at, usual), at, visit=True))
            elif is_own:
                label = _label(row, where, usual)
                entries.append(Entry(path, person, label, where, visit=bool(sessions)))
            else:
                unscored.append(path)
    return entries


def _from_runs(root: Path, usual: str | None, unscored: list[Path]) -> list[Entry]:
    entries = []
    for description in sorted(root.rglob("run.json")):
        folder = RunFolder(description.parent)
        notes = read_notes(folder)
        if notes.discarded:
            continue
        is_patient = notes.side or notes.scores.keys() - {"nihss"}
        assumed = "stroke" if usual and is_patient else usual
        if label := assumed if notes.nihss is None else label_of_nihss(notes.nihss):
            person = folder.read_description().patient
            entries.append(Entry(folder.path, person, label, f"The run {folder.path}", visit=True))
        else:
            unscored.append(folder.path)
    return entries


def read_manifest(
    path: Path, usual: str | None = None, warnings: list[str] | None = None
) -> list[Entry]:
    """Read a manifest CSV, a BIDS folder, or a folder of runs with NIHSS notes.

    With a ``usual`` label, a table needs no label column, and a run no NIHSS. It is
    not given to one whose group, diagnosis or notes say otherwise.
    """
    if not _exists(path):
        raise ModelError(
            f"There is no manifest {path}. Give a CSV with the columns file, person and label."
        )
    if path.is_dir():
        path = next(
            (
                file
                for name in ("participants.tsv", "manifest.csv")
                if (file := path / name).is_file()
            ),
            path,
        )
    unscored: list[Path] = []
    if path.is_dir():
        entries = _from_runs(path, usual, unscored)
    elif path.name == "participants.tsv":
        entries = _from_bids(path, usual, unscored)
    else:
        entries = _from_csv(path, usual)
    if unscored and warnings is not None:
        names = listed(each.name for each in unscored)
        warnings.append(f"These visits have no NIHSS, and were left out: {names}.")
    if not entries and not usual:
        raise ModelError(
            f"{path} lists no labelled recording. Give a CSV with the columns file, person and "
            "label, a BIDS folder, or a folder of runs that have an NIHSS from `monitor note`."
        )
    _check_consistent(entries)
    return entries


def _check_consistent(entries: list[Entry]) -> None:
    labels: dict[str, str] = {}
    people: dict[str, Entry] = {}
    for entry in entries:
        if labels.setdefault(entry.label.casefold(), entry.label) != entry.label:
            raise ModelError(
                f"{entry.where} has the label '{entry.label}', and an earlier row "
                f"'{labels[entry.label.casefold()]}'. Spell each label one way."
            )
        first = people.setdefault(entry.person.casefold(), entry)
        if first.label != entry.label and not entry.visit:
            raise ModelError(
                f"{entry.where} labels {entry.person} '{entry.label}', and an earlier row "
                f"'{first.label}'. Correct one, or add a visit column if labels change between "
                "visits."
            )
