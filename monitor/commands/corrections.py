"""``monitor note`` and ``monitor visit``."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from monitor.commands import options as opt
from monitor.commands.asking import question_new_code
from monitor.errors import UsageError
from monitor.text import show, tell

if TYPE_CHECKING:
    from acquisition.store.notes import Notes
    from acquisition.store.run_folder import RunFolder

_EARLIEST = date(2000, 1, 1)


@dataclass
class Scores:
    """Scores from a clinician's examination."""

    fugl_meyer_arm: Annotated[
        int | None, Option(min=0, max=66, metavar="N", help="Fugl-Meyer, the arm's motor part.")
    ] = None
    arat: Annotated[
        int | None, Option(min=0, max=57, metavar="N", help="The Action Research Arm Test.")
    ] = None
    ashworth: Annotated[
        Literal["0", "1", "1+", "2", "3", "4"] | None, Option(help="The modified Ashworth scale.")
    ] = None
    nihss: Annotated[int | None, Option(min=0, max=42, metavar="N", help="The NIHSS.")] = None
    fugl_meyer: Annotated[
        int | None, Option(min=0, max=226, metavar="N", help="The Fugl-Meyer score.")
    ] = None


def _show_notes(title: object, notes: "Notes", patients_side: str | None) -> None:
    from acquisition.store.notes import SCORES
    from monitor.report.note_words import when
    from monitor.words import BODY_SIDES

    sides = dict.fromkeys(BODY_SIDES.get(s, s) for s in (notes.side, patients_side) if s)
    lines = [
        ("side", ", but the pages say ".join(sides) or None),
        *((name, getattr(notes, name)) for name in SCORES),
        *(("remark", remark) for remark in notes.remarks or ["–"]),
        ("baseline", "yes" if notes.baseline else None),
        *((f"mark {n}", line) for n, text in notes.marks.items() for line in text.splitlines()),
        *(
            ("was", f"{c.field.replace('_', '-')} {c.old}, until {when(c)}")
            for c in notes.corrections
        ),
    ]
    show(title)
    for name, value in lines:
        show(f"  {name.replace('_', '-'):16}{'–' if value is None else value}")


def _owner(run: "RunFolder") -> tuple[Path | None, str]:
    from monitor.visits.side import data_folder_of

    patient = run.read_description().patient
    return data_folder_of(run, patient), patient


def _place_for(
    out: Path, named: str, number: int | None, day: date | None, *, adds: bool
) -> "RunFolder | date":
    """What one ``adds`` goes to that day's visit, even if the day has notes from before it."""
    from acquisition.store.patient import read_patient
    from monitor.visits.filing import filed_visits, find_visit
    from monitor.visits.patients import is_known, require_known

    if day is None:
        if number is None and not Path(named, "run.json").is_file() and is_known(out, named):
            return find_visit(out, named) if filed_visits(out, named)[0] else date.today()
        return find_visit(out, named, number)
    if number is not None:
        raise UsageError("--date and --visit both say where the note goes. Give one of them.")
    if not _EARLIEST <= day <= date.today() + timedelta(days=1):
        raise UsageError(f"{day} is yet to come, or long past. Correct --date.")
    require_known(out, named)
    visits = [v for v in filed_visits(out, named)[0] if v.description.start_time.date() == day]
    return (
        visits[-1].folder if visits and (adds or day not in read_patient(out, named).days) else day
    )


def _check_mark(place: "RunFolder | date", mark: int, *, has_text: bool) -> None:
    from monitor.report.strips import marks_of

    if mark > (count := 0 if isinstance(place, date) else len(marks_of(place))):
        raise UsageError(
            f"That visit has no mark {mark}; it has {count}. Check --mark and --visit."
        )
    if not has_text:
        raise UsageError("--mark needs a text. Give it with --remark.")


def _save(
    out: Path | None, patient: str, place: "RunFolder | date", given: "Notes", remove: list[str]
) -> "Notes":
    from acquisition.store.notes import change_notes
    from acquisition.store.patient import change_day, change_plan, read_patient
    from acquisition.store.run_folder import runs_of
    from monitor.report.refresh import refresh_pages
    from monitor.visits.side import side_of_patient

    side = out and side_of_patient(out, patient)
    plan = read_patient(out, patient).plan if out and given.side else None
    if isinstance(place, date):
        assert out is not None
        notes, runs = change_day(out, patient, place, given, remove), []
    else:
        notes, runs = change_notes(place, given, remove), [place]
    if out and plan is not None:
        change_plan(out, patient, datetime.now().astimezone(), side=given.side)
    if out and side != side_of_patient(out, patient):
        runs = runs_of(out, patient)
    refresh_pages(out, patient, runs)
    return notes


def note(
    visit: opt.PatientOrRun,
    scores: Scores,
    side: opt.BodySide = None,
    remark: Annotated[
        str | None, Option(metavar="TEXT", help="Anything else, in quotes. Remarks add up.")
    ] = None,
    mark: Annotated[
        int | None, Option(min=1, metavar="N", help="The remark is the text of this mark.")
    ] = None,
    baseline: Annotated[
        bool | None,
        Option(
            "--baseline/--no-baseline",
            help="Compare later visits with this one. Several such show the patient's own spread.",
        ),
    ] = None,
    number: opt.VisitNumber = None,
    day: Annotated[
        datetime | None,
        Option(
            "--date",
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The day of the note, which needs no recording.",
        ),
    ] = None,
    remove: Annotated[
        list[str] | None, Option(metavar="FLAG", help="Take one note, such as nihss, out again.")
    ] = None,
    clear: Annotated[bool, Option("--clear", help="Take all of them out first.")] = False,
    out: opt.Out = None,
) -> None:
    """Note the affected side of the body, a score or a remark. What it replaces stays on record."""
    from acquisition.store.notes import VALUES, Notes, read_notes, set_aside_if_unusable
    from acquisition.store.patient import changing, read_patient
    from monitor.settings import load_settings
    from monitor.visits.side import side_of_patient

    folder, fields = load_settings().data_folder(out), [n for n in VALUES if n != "discarded"]
    gone = [*fields, "marks"] if clear else opt.field_names(remove, fields)
    given = Notes(
        side=side,
        remark=None if mark else remark or None,
        baseline=baseline,
        marks={str(mark): remark} if mark and remark else {},
        **vars(scores),
    )
    place = _place_for(folder, visit, number, day.date() if day else None, adds=not given.is_blank)
    if mark is not None:
        _check_mark(place, mark, has_text=bool(remark) or "remark" in gone)
        gone = [f"mark {mark}" if name == "remark" and not clear else name for name in gone]
    if isinstance(place, date) and baseline is not None:
        raise UsageError(f"{visit} has no recording on {place}. Leave --baseline out.")
    home, patient = (folder, visit) if isinstance(place, date) else _owner(place)
    if not given.is_blank or gone:
        with changing(home or folder):
            if clear and not isinstance(place, date) and (kept := set_aside_if_unusable(place)):
                tell(f"The old notes could not be read, and are kept as {kept}.")
            notes = _save(home, patient, place, given, gone)
    elif isinstance(place, date):
        notes = read_patient(folder, patient).days.get(place, Notes())
    else:
        notes = read_notes(place)
    title = f"{patient}, {place}, without a recording" if isinstance(place, date) else place.path
    _show_notes(title, notes, side_of_patient(home, patient) if home else None)


def _side_noted(run: "RunFolder") -> str | None:
    from acquisition.store.notes import read_notes

    with suppress(ValueError):
        return read_notes(run).side
    return None


def move(
    visit: opt.PatientOrRun,
    to: Annotated[str, Option(metavar="CODE", help="The patient whose visit it was.")],
    number: opt.VisitNumber = None,
    out: opt.Out = None,
) -> None:
    """File a visit under another patient. It keeps its date, its source and its notes."""
    from acquisition.store.patient import changing
    from acquisition.store.run_folder import folder_name, runs_of
    from monitor.report.refresh import refresh_pages
    from monitor.settings import load_settings
    from monitor.visits.filing import find_visit
    from monitor.visits.moving import move_visit
    from monitor.visits.side import side_of_patient

    folder = load_settings().data_folder(out)
    run = find_visit(folder, visit, number)
    (home, old), _ = _owner(run), folder_name(to)
    folder = home if home and out is None else folder
    question_new_code(folder, to, but=old)
    with changing(folder):
        sides = {code: side_of_patient(folder, code) for code in (old, to)}
        moved, serves = move_visit(run, folder, to)
        show(f"The visit is now {to}'s: {moved.path}")
        if not serves:
            show(f"Its decoder had learned from visits of {old} too, and serves no more.")
        sys.stdout.flush()  # the pages take a while, and nobody must think that it has failed
        if sides[to] and (noted := _side_noted(moved)) not in (None, sides[to]):
            tell(
                f"Warning: that visit notes the {noted} side, and {to} had the {sides[to]}. Settle "
                "it with `monitor patient set --side`."
            )
        for code, side in sides.items():
            own = [moved] if code == to else []
            runs = own if side == side_of_patient(folder, code) else runs_of(folder, code)
            refresh_pages(folder, code, runs)


def _set_discarded(run: "RunFolder", out: Path, *, discarded: bool) -> None:
    from acquisition.store.notes import Notes
    from acquisition.store.patient import changing

    home, patient = _owner(run)
    with changing(home or out):
        _save(home, patient, run, Notes(discarded=discarded), [])


def discard(visit: opt.PatientOrRun, number: opt.VisitNumber = None, out: opt.Out = None) -> None:
    """Leave a visit out of the history, and its decoder unused. Nothing is deleted."""
    from monitor.settings import load_settings
    from monitor.visits.filing import find_visit

    folder = load_settings().data_folder(out)
    _set_discarded(run := find_visit(folder, visit, number), folder, discarded=True)
    show(f"Discarded: {run.path}")
    show("`monitor visit restore` brings it back. Later visits have moved up by one number.")


def restore(
    visit: opt.PatientOrRun,
    out: opt.Out = None,
) -> None:
    """Count a discarded visit, or a false start, again. A code means the latest of those."""
    from acquisition.store.run_folder import RunFolder
    from monitor.settings import load_settings
    from monitor.visits.filing import filed_visits
    from monitor.visits.patients import require_known

    folder, run = load_settings().data_folder(out), RunFolder(Path(visit))
    if not run.description.is_file() and len(run.path.parts) == 1:
        require_known(folder, visit)
        notices = filed_visits(folder, visit)[1]
        paths = [n.path for kind in ("false_start", "discarded") for n in notices if n.kind == kind]
        if not paths:
            raise UsageError(f"No run of {visit} is left out. Check the code.")
        run = RunFolder(paths[-1])
    _set_discarded(run, folder, discarded=False)
    show(f"It counts as a visit: {run.path}")
