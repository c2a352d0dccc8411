"""A study's visits, from a data folder or a table. A damaged one is named, and spoils no other."""

from collections import Counter, defaultdict
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec import Struct, field
from msgspec.structs import replace

from acquisition.formats import open_recording
from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder, folder_name
from models.errors import ModelError
from models.training.clinical import HEALTHY, grade, scores_in, sides_in
from models.training.cohorts import UNKNOWN, Listed, listed_in
from models.training.manifest import counted_warnings
from monitor.findings.hemispheres import Sides
from monitor.study.measures import Measures, Method, indices_of, labels_of, replayed
from monitor.study.work import Job, work_through
from monitor.visits.cache import Slot, ending_of
from monitor.visits.history import History, Visit, as_compared, read_history
from monitor.visits.patients import coded_patients
from monitor.visits.side import side_at_visit
from protocol.language import Language

_STROKE_WORDS = ("stroke", "minor_stroke", "moderate_stroke", "patient")


class Row(Struct, frozen=True, kw_only=True):
    """A visit; without ``measures``, a day on which scores were noted and nothing was recorded.

    ``side`` is of the body, and ``lesion`` a hemisphere. ``had_stroke`` is None if nothing tells.
    """

    patient: str
    number: int | None = None
    started: datetime | None = None
    path: str | None = None
    group: str | None = None
    side: str | None = None
    lesion: str | None = None
    had_stroke: bool | None = None
    scores: dict[str, float] = {}
    baseline: bool | None = None
    remark: str | None = None
    measures: Measures | None = None


class Gathered(Struct):
    """``warnings`` may name patients and paths."""

    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _scores(notes: Notes) -> dict[str, float]:
    return {name: grade(score) for name, score in notes.scores.items()}


def _measures(visit: Visit, method: Method) -> Measures:
    return Measures(
        visit.source,
        visit.description.protocol.name,
        visit.length_s / 60,
        visit.is_whole,
        len(visit.description.channels),
        indices_of(visit.summary),
        labels_of(visit.folder, visit.summary, method),
        visit.summary.therapy,
    )


def _person(history: History) -> Row:
    nihss = [score for _, score in history.scores("nihss")]
    return Row(
        patient=history.patient,
        group=history.plan.group if history.plan else None,
        side=history.side,
        lesion=history.sides.lesioned,
        had_stroke=bool(history.side or any(nihss)) if history.side or nihss else None,
    )


def _of_patient(data: Path, patient: str, method: Method) -> Gathered:
    history = read_history(data, patient, method.reference)
    found = Gathered(warnings=[notice.words(Language()) for notice in history.notices])
    person, days = _person(history), dict(history.days)
    for visit in history.visits:
        try:
            measures = _measures(visit, method)
        except (ValueError, OSError) as error:
            found.warnings.append(f"{visit.folder.path} is left out. {error}")
            continue
        notes = days.pop(visit.description.start_time.date(), Notes()).changed(visit.notes)
        facts = {
            "number": visit.number,
            "started": visit.description.start_time.replace(tzinfo=None),
        }
        facts |= {"scores": _scores(notes), "baseline": notes.baseline, "remark": notes.remark}
        found.rows.append(replace(person, **facts, path=str(visit.folder.path), measures=measures))
    for day, notes in sorted(days.items()):
        started = datetime(day.year, day.month, day.day)
        found.rows.append(
            replace(person, started=started, scores=_scores(notes), remark=notes.remark)
        )
    return found


def from_data_folder(data: Path, method: Method, n_jobs: int | None) -> Gathered:
    """Read each patient's stored results."""
    patients, warnings = coded_patients(data)
    found, jobs = Gathered(warnings=warnings), []
    for patient in patients:
        home = (data / folder_name(patient)).absolute()
        if any(home.glob("*/run.json")):
            slot = Slot(
                home,
                Gathered,
                sorted([*home.glob("*.json"), *home.glob("*/*")]),
                method.stamp + patient,
            )
            jobs.append(Job(patient, slot, partial(_of_patient, data.absolute(), patient, method)))
    for own in work_through("Reading patients", jobs, n_jobs, found.warnings):
        found.rows += own.rows if own else []
        found.warnings += own.warnings if own else []
    return found


def _of_file(path: Path, method: Method) -> Measures:
    if (recording := open_recording(path, method.read)).format != "run":
        return replayed(recording, method)
    ending = ending_of(run := RunFolder(path if path.is_dir() else path.parent))
    about, is_whole = run.read_description(), ending.summary.complete and not ending.rebuilt
    summary = as_compared(ending.summary, about.channels, method.reference)
    return _measures(Visit(0, run, about, summary, Notes(), ending.length_s, is_whole), method)


def _first(cells: dict[str, str], *names: str) -> str | None:
    return next((cells[name] for name in names if cells.get(name, "").lower() not in UNKNOWN), None)


def _clinical(listed: Listed, warnings: list[str]) -> Row:
    """A session's cells overrule the person's, and both those of a run's own notes."""
    own = listed.session.cells if listed.session else {}
    cells = listed.row.cells | {
        name: cell for name, cell in own.items() if cell.lower() not in UNKNOWN
    }
    side, lesion = sides_in(cells, warnings)
    scores, started = scores_in(listed.row.cells, warnings) | scores_in(own, warnings), None
    with suppress(ValueError):
        started = datetime.fromisoformat(_first(cells, "date", "acq_time") or "").replace(
            tzinfo=None
        )
    with suppress(ValueError):
        about = (run := RunFolder(listed.path)).read_description()
        started, scores = about.start_time.replace(tzinfo=None), _scores(read_notes(run)) | scores
        if not (side or lesion):
            lesion = Sides.of_body(side := side_at_visit(run, about.patient)).lesioned
    words = {cells.get(name, "").lower() for name in ("label", "group", "diagnosis")}
    had_stroke = None
    if side or lesion or scores.get("nihss") or words & set(_STROKE_WORDS):
        had_stroke = True
    # Not a group called control, which in a trial is one of patients.
    elif "nihss" in scores or "healthy" in words or _is_healthy(cells):
        had_stroke = False
    number = _first(cells, "visit") or ""
    return Row(
        patient=listed.person,
        number=int(number) if number.isdecimal() and len(number) < 4 else None,
        started=started,
        path=str(listed.path),
        group=_first(cells, "study_group", "group"),
        side=side,
        lesion=lesion,
        had_stroke=had_stroke,
        scores=scores,
    )


def _is_healthy(cells: dict[str, str]) -> bool:
    return (_first(cells, "label", "diagnosis") or "").lower() in (*HEALTHY, "no_stroke")


def _as_one_course(rows: list[Row], warnings: list[str]) -> list[Row]:
    """What one of a person's rows says of them holds for all."""
    shared: dict[str, object] = {"patient": rows[0].patient}
    for name in ("side", "lesion", "group"):
        if len(given := {getattr(row, name) for row in rows} - {None}) > 1:
            warnings.append(f"{rows[0].patient} has more than one {name}, so none is used.")
        shared[name] = given.pop() if len(given) == 1 else None
    shared["had_stroke"] = max({row.had_stroke for row in rows} - {None}, default=None, key=bool)
    if all(row.number is not None for row in rows):
        rows = sorted(rows, key=lambda row: row.number or 0)
    else:
        if all(row.started for row in rows):
            rows = sorted(rows, key=lambda row: row.started or datetime.min)
        rows = [replace(row, number=number) for number, row in enumerate(rows, start=1)]
    return [replace(row, **shared) for row in rows]


def from_table(table: Path, method: Method, n_jobs: int | None) -> Gathered:
    """Replay each recording of a manifest or a BIDS folder."""
    found, of_cells, rows, jobs = Gathered(), Counter[str](), [], []
    for each in listed_in(table):
        try:
            if isinstance(each, ModelError):
                raise each
            recording = open_recording(each.path, method.read)
        except ValueError as error:
            found.warnings.append(f"A recording is left out. {error}")
            continue
        files = sorted(each.path.glob("*")) if each.path.is_dir() else [each.path, *recording.parts]
        slot = Slot(
            each.path, Measures, files, f"{method.stamp} {recording.sfreq} {recording.simulated}"
        )
        jobs.append(Job(str(each.path), slot, partial(_of_file, each.path, method)))
        rows.append((each, _clinical(each, own := list[str]())))
        of_cells.update(set(own))
    by_person, of_files = defaultdict(list), []
    results = work_through("Reading recordings", jobs, n_jobs, found.warnings)
    for (each, row), measures in zip(rows, results, strict=True):
        if measures is not None:
            if each.row.cells.get("evidence", "").lower() == "simulated":
                measures = replace(measures, source="synthetic")
            of_files.append(measures.warnings)
        by_person[row.patient.casefold()].append(replace(row, measures=measures))
    for course in by_person.values():
        found.rows += [row for row in _as_one_course(course, found.warnings) if row.measures]
    found.warnings += [f"{n} of {len(rows)} rows: {text}" for text, n in of_cells.items()]
    found.warnings += counted_warnings(of_files)
    return found
