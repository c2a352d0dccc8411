"""A study's visits from a data folder. A damaged one is named, and spoils no other."""

from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec import Struct, field
from msgspec.structs import replace

from acquisition.store.notes import Notes
from acquisition.store.run_folder import folder_name
from models.training.clinical import grade
from monitor.study.measures import Measures, Method, of_visit
from monitor.study.work import Job, work_through
from monitor.visits.cache import Slot
from monitor.visits.history import History, read_history
from monitor.visits.patients import coded_patients
from protocol.language import Language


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


def scores_of(notes: Notes) -> dict[str, float]:
    """Return them as numbers."""
    return {name: grade(score) for name, score in notes.scores.items()}


def _person(history: History) -> Row:
    """Only an NIHSS of 0, with nothing else noted, marks a healthy person."""
    noted = {(name, score) for _, own in history.notes for name, score in own.scores.items()}
    had_stroke = False if noted == {("nihss", 0)} else None
    if history.side or any(name == "nihss" and score for name, score in noted):
        had_stroke = True
    return Row(
        patient=history.patient,
        group=history.plan.group if history.plan else None,
        side=history.side,
        lesion=history.sides.lesioned,
        had_stroke=had_stroke,
    )


def _of_patient(data: Path, patient: str, method: Method) -> Gathered:
    history = read_history(data, patient, method.reference)
    found = Gathered(warnings=[notice.words(Language()) for notice in history.notices])
    person, days = _person(history), dict(history.days)
    for visit in history.visits:
        try:
            measures = of_visit(visit, method)
        except (ValueError, OSError) as error:
            found.warnings.append(f"{visit.folder.path} is left out. {error}")
            continue
        # A day's own scores go to its first visit, unless a visit of that day has corrected them.
        day = visit.description.start_time.date()
        of_day = (
            each.notes for each in history.visits if each.description.start_time.date() == day
        )
        corrected = {name for own in of_day for name in own.scores}
        notes = days.pop(day, Notes()).changed(visit.notes, corrected)
        facts = {
            "number": visit.number,
            "started": visit.description.start_time.replace(tzinfo=None),
        }
        facts |= {"scores": scores_of(notes), "baseline": notes.baseline, "remark": notes.remark}
        found.rows.append(replace(person, **facts, path=str(visit.folder.path), measures=measures))
    for day, notes in sorted(days.items()):
        started = datetime(day.year, day.month, day.day)
        found.rows.append(
            replace(person, started=started, scores=scores_of(notes), remark=notes.remark)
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
