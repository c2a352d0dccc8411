"""Who was recorded, in which file, with which label: from a manifest, BIDS or run folders."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.cues.reading import listed
from acquisition.store.notes import Notes, read_notes
from acquisition.store.patient import read_patient
from acquisition.store.run_folder import RunFolder
from dsp.montage import MontageError
from models.errors import ModelError
from models.training.clinical import HEALTHY, shows_stroke
from models.training.cohorts import UNKNOWN, Listed, exists, listed_in, table_in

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


def label_of_nihss(score: float, *, had_stroke: bool = False) -> str:
    """Bin a clinician's NIHSS by the usual convention; severe strokes join the moderate ones.

    A patient who has recovered to 0 has still had a stroke.
    """
    if score == 0 and not had_stroke:
        return "no_stroke"
    return "minor_stroke" if score <= 4 else "moderate_stroke"


def _nihss(row: dict[str, str]) -> str:
    cell = next((value for name, value in row.items() if name.startswith("nihss")), "")
    return "" if cell.lower() in UNKNOWN else cell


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
    if group.lower() in UNKNOWN:
        raise ModelError(f"{where} has no group or diagnosis. Fill it in, or remove the row.")
    return group


def _label(row: dict[str, str], where: str, usual: str | None, *, had_stroke: bool) -> str:
    if row.get("label", "").lower() not in UNKNOWN:
        return row["label"]
    if not (nihss := _nihss(row)):
        return _label_of_group(row, where, usual)
    try:
        score = float(nihss.replace(",", "."))
    except ValueError:
        score = math.nan
    if not (0 <= score <= 42 and score.is_integer()):
        raise ModelError(f"{where} has the NIHSS '{nihss}'. Give a whole number from 0 to 42.")
    return label_of_nihss(score, had_stroke=had_stroke)


def _is_stroke_group(cells: dict[str, str]) -> bool:
    return any(cells.get(name, "").lower() in ("stroke", "patient") for name in _GROUP_COLUMNS)


def _from_table(table: Path, usual: str | None, unscored: list[Path]) -> list[Entry]:
    found: list[Listed] = []
    for each in listed_in(table):
        if isinstance(each, ModelError):
            raise each
        found.append(each)
    patients, by_session, entries = set(), defaultdict(set), []
    for each in found:
        rows = [own.cells for own in (each.row, each.session) if own]
        if any(shows_stroke(cells) or _is_stroke_group(cells) for cells in rows):
            patients.add(each.person.casefold())
        is_labelled = each.row.cells.get("label", "").lower() not in UNKNOWN
        if each.session and not is_labelled and (score := _nihss(each.session.cells)):
            by_session[each.person].add(score)
    for path, person, row, session in found:
        scores, own = by_session.get(person, set()), _nihss(row.cells)
        names_one = any(name in row.cells for name in ("label", *_GROUP_COLUMNS))
        if scores and session and _nihss(session.cells):
            row = session
        # A person's score that is only one visit's does not suit the visits without any.
        elif (scores and own in ("", *scores)) or (by_session and not (own or names_one or usual)):
            unscored.append(path)
            continue
        label = _label(row.cells, row.where, usual, had_stroke=person.casefold() in patients)
        simulated = row.cells.get("evidence", "").lower() == "simulated"
        is_visit = bool(scores) or "visit" in row.cells
        entries.append(Entry(path, person, label, row.where, simulated, is_visit))
    return entries


def _had_stroke(runs: list[tuple[RunFolder, Notes]], person: str) -> bool:
    noted = [notes for _, notes in runs]
    with suppress(ValueError):
        file = read_patient(runs[0][0].path.parent.parent, person)
        noted += [*file.days.values(), Notes(side=file.plan.side if file.plan else None)]
    return any(notes.side or notes.nihss for notes in noted)


def _from_runs(root: Path, usual: str | None, unscored: list[Path]) -> list[Entry]:
    by_person, entries = defaultdict(list), []
    for description in sorted(root.rglob("run.json")):
        folder = RunFolder(description.parent)
        if not (notes := read_notes(folder)).discarded:
            by_person[folder.read_description().patient].append((folder, notes))
    for person, runs in by_person.items():
        had_stroke = _had_stroke(runs, person)
        for folder, notes in runs:
            label = "stroke" if usual and (had_stroke or notes.scores) else usual
            if notes.nihss is not None:
                label = label_of_nihss(notes.nihss, had_stroke=had_stroke)
            if label:
                where = f"The run {folder.path}"
                entries.append(Entry(folder.path, person, label, where, visit=True))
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
    if not exists(path):
        raise ModelError(
            f"There is no manifest {path}. Give a CSV with the columns file, person and label."
        )
    unscored: list[Path] = []
    table = table_in(path)
    entries = _from_table(table, usual, unscored) if table else _from_runs(path, usual, unscored)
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
