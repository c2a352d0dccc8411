"""A study's visits from a manifest or a BIDS folder, with what its tables say of each person."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from acquisition.formats import open_recording
from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder
from models.errors import ModelError
from models.training.clinical import HEALTHY, scores_in, sides_in
from models.training.cohorts import UNKNOWN, Listed, listed_in
from models.training.manifest import counted_warnings
from monitor.findings.hemispheres import Sides
from monitor.study.gathering import Gathered, Row, scores_of
from monitor.study.measures import Measures, Method, of_visit, replayed
from monitor.study.work import Job, work_through
from monitor.visits.cache import Slot, ending_of
from monitor.visits.history import Visit, as_compared
from monitor.visits.side import side_at_visit
from protocol.records import to_json

_STROKE = re.compile(r"(?<!no.)(?<!non.)stroke|infarct|isch|ha?emorr")
_GUESSED_ORDER = (
    "Nothing gives the order of these sessions, so it is that of sessions.tsv or of their names. "
    "Add a column visit or acq_time."
)


def _of_file(path: Path, method: Method) -> Measures:
    if (recording := open_recording(path, method.read)).format != "run":
        return replayed(recording, method)
    ending = ending_of(run := RunFolder(path if path.is_dir() else path.parent))
    about, is_whole = run.read_description(), ending.summary.complete and not ending.rebuilt
    summary = as_compared(ending.summary, about.channels, method.reference)
    return of_visit(Visit(0, run, about, summary, Notes(), ending.length_s, is_whole), method)


def _job(path: Path, method: Method) -> Job[Measures]:
    files, as_opened = sorted(path.glob("*")), ""
    if not path.is_dir():  # only its reader knows which files beside it count
        own = open_recording(path, method.read)
        files = [path, *own.parts]
        as_opened = to_json((own.sfreq, own.simulated, own.protocol, own.warnings))
    slot = Slot(path, Measures, files, method.stamp + as_opened)
    return Job(str(path), slot, partial(_of_file, path, method))


def _first(cells: dict[str, str], *names: str) -> str | None:
    return next((cells[name] for name in names if cells.get(name, "").lower() not in UNKNOWN), None)


def _had_stroke(cells: dict[str, str], row: Row) -> bool | None:
    """A group called control tells nothing: in a trial it is one of patients."""
    words = [cells.get(name, "").lower() for name in ("label", "diagnosis", "group")]
    if row.side or row.lesion or row.scores.get("nihss") or any(map(_STROKE.search, words)):
        return True
    if (named := _first(cells, "label", "diagnosis")) is not None:
        return False if named.lower() in (*HEALTHY, "no_stroke") else None
    return False if "healthy" in words or row.scores == {"nihss": 0} else None


def _started(cells: dict[str, str], warnings: list[str]) -> datetime | None:
    try:
        given = _first(cells, "date", "acq_time")
        return datetime.fromisoformat(given).replace(tzinfo=None) if given else None
    except ValueError:
        warnings.append("A date is not used, since it is not written as 2026-03-02.")
        return None


def _row_of(listed: Listed, *, is_bids: bool, warnings: list[str]) -> Row:
    """A session's cells overrule the person's, and both those of a run's own notes."""
    own = (listed.session.cells if listed.session else {}) if is_bids else listed.row.cells
    cells = listed.row.cells | {name: cell for name, cell in own.items() if _first(own, name)}
    side, lesion = sides_in(cells, warnings)
    scores, started = scores_in(own, warnings), _started(cells, warnings)
    with suppress(ValueError):
        about = (run := RunFolder(listed.path)).read_description()
        started, scores = about.start_time.replace(tzinfo=None), scores_of(read_notes(run)) | scores
        if not (side or lesion):
            lesion = Sides.of_body(side := side_at_visit(run, about.patient)).lesioned
    number = _first(cells, "visit") or ""
    row = Row(
        patient=listed.person,
        number=int(number) if number.isdecimal() and len(number) < 4 else None,
        started=started,
        path=str(listed.path),
        group=_first(cells, "study_group", "group"),
        side=side,
        lesion=lesion,
        scores=scores,
    )
    everything = replace(row, scores=scores_in(listed.row.cells, []) | scores)
    return replace(row, had_stroke=_had_stroke(cells, everything))


def _session(listed: Listed) -> str:
    return next((part for part in listed.path.name.split("_") if part.startswith("ses-")), "")


def _in_order(course: list[tuple[Listed, Row]], *, is_bids: bool, warnings: list[str]) -> list[Row]:
    """Go by the visits' numbers, their dates, or the numbers in their sessions' names."""
    if all(row.number is not None for _, row in course):
        return sorted((row for _, row in course), key=lambda row: row.number or 0)
    if all(row.started for _, row in course):
        course = sorted(course, key=lambda each: each[1].started or datetime.min)
    elif is_bids and len({re.sub(r"\d+", "", _session(each)) for each, _ in course}) == 1:
        course = sorted(course, key=lambda each: [*map(int, re.findall(r"\d+", each[0].path.name))])
    elif is_bids:
        warnings.append(_GUESSED_ORDER)
        course = sorted(course, key=lambda each: each[0].session.line if each[0].session else 0)
    return [replace(row, number=number) for number, (_, row) in enumerate(course, start=1)]


def _as_one_course(rows: list[Row], of_person: dict[str, float], warnings: list[str]) -> list[Row]:
    """What a row says of the person holds for all. A person's score is only the first visit's."""
    shared: dict[str, object] = {"patient": rows[0].patient}
    for name in ("side", "lesion", "group"):
        if len(given := {getattr(row, name) for row in rows} - {None}) > 1:
            warnings.append(f"A person has more than one {name}, so none is used.")
        shared[name] = given.pop() if len(given) == 1 else None
    shared["had_stroke"] = max({row.had_stroke for row in rows} - {None}, default=None, key=bool)
    alone = {
        name: own for name, own in of_person.items() if all(name not in r.scores for r in rows)
    }
    rows = [replace(rows[0], scores=alone | rows[0].scores), *rows[1:]]
    return [replace(row, **shared) for row in rows]


def from_table(table: Path, method: Method, n_jobs: int | None) -> Gathered:
    """Replay each recording. One that is damaged is named, and spoils no other."""
    found, jobs, is_bids = Gathered(), {}, table.name == "participants.tsv"
    by_person = defaultdict(list)
    for each in listed_in(table):
        try:
            if isinstance(each, ModelError):
                raise each
            by_person[each.person.casefold()].append(each)
            jobs[each.path] = _job(each.path, method)
        except ValueError as error:
            found.warnings.append(f"A recording is left out. {error}")
    results = work_through("Reading recordings", [*jobs.values()], n_jobs, found.warnings)
    measured, doubts = dict(zip(map(str, jobs), results, strict=True)), Counter[str]()
    for listed in by_person.values():
        own: list[str] = []
        course = [(each, _row_of(each, is_bids=is_bids, warnings=own)) for each in listed]
        of_person = scores_in(listed[0].row.cells, own) if is_bids else {}
        simulated = any(
            each.row.cells.get("evidence", "").lower() == "simulated" for each in listed
        )
        for row in _as_one_course(_in_order(course, is_bids=is_bids, warnings=own), of_person, own):
            if measures := measured.get(str(row.path)):
                source = "synthetic" if simulated else measures.source
                found.rows.append(replace(row, measures=replace(measures, source=source)))
        doubts.update(dict.fromkeys(own, 1))
    found.warnings += [f"{n} of {len(by_person)} people: {text}" for text, n in doubts.items()]
    found.warnings += counted_warnings([each.warnings for each in results if each])
    return found
