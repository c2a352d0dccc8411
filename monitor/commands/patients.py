"""``monitor patient``."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.commands.asking import confirm, question, question_new_code
from monitor.errors import UsageError
from monitor.text import show, tell

if TYPE_CHECKING:
    from acquisition.store.patient import Plan

Code = Annotated[str, Argument(metavar="CODE", help="The patient's code.")]


@dataclass
class PlanFlags:
    """The plan."""

    side: opt.BodySide = None
    group: Annotated[str | None, Option(metavar="NAME", help="The patient's group in a study.")] = (
        None
    )
    board: opt.Board = None
    protocol: opt.ProtocolName = None
    hand: Annotated[
        Literal["left", "right", "both"] | None,
        Option(help="Therapy: the hand to treat. [default: that of --side]"),
    ] = None
    trials: opt.Trials = None
    calibration_trials: opt.CalibrationTrials = None
    sensitivity: opt.SensitivityLevel = None
    assist: opt.Assist = None
    trial_seconds: opt.TrialSeconds = None
    pause_seconds: opt.PauseSeconds = None
    block_trials: opt.BlockTrials = None
    break_seconds: opt.BreakSeconds = None
    decoder: Annotated[
        Literal["last", "new"] | None,
        Option(help="Therapy: reuse the last decoder if one can serve, or calibrate each time."),
    ] = None
    device: opt.Device = None
    language: opt.LanguageName = None
    screen: opt.ScreenChoice = None
    toward: opt.Toward = None


def _folder(out: Path | None) -> Path:
    from monitor.settings import load_settings

    return load_settings().data_folder(out)


def _facts(out: Path, patient: str) -> dict[str, Any]:
    from acquisition.store.patient import read_patient
    from monitor.visits.filing import filed_visits
    from monitor.visits.side import side_of_patient

    visits = filed_visits(out, patient)[0]
    return {
        "patient": patient,
        "side": side_of_patient(out, patient),
        "plan": read_patient(out, patient).plan,
        "visits": len(visits),
        "last_visit": visits[-1].description.started if visits else None,
    }


def _print_json(value: object) -> None:
    from protocol.records import to_json

    print(to_json(value))


def _show(out: Path, patient: str, *, json: bool) -> None:
    from acquisition.store.patient import Plan
    from monitor.report.briefing import briefing
    from monitor.settings import load_settings

    facts = _facts(out, patient)
    if json:
        return _print_json(facts)
    show(f"{patient}: {facts['visits']} visit{'s' * (facts['visits'] != 1)}")
    plan = facts["plan"] or Plan()
    if plan.group:  # not in the briefing, which a blinded therapist reads
        show(f"Group: {plan.group}")
    for line in briefing(out, patient, plan, load_settings().translation(None)):
        show(line)
    return None


def list_patients(out: opt.Out = None, json: opt.Json = False) -> None:
    """List the patients, with their visits."""
    from monitor.visits.patients import patients_in

    folder, found = _folder(out), []
    for patient in patients_in(folder):
        try:
            found.append(_facts(folder, patient))
        except ValueError as error:
            tell(f"Warning: {patient} is left out. {error}")
    if json:
        return _print_json(found)
    width = max((len(each["patient"]) for each in found), default=0) + 6
    show(f"{'Code':{width}}Visits  Latest      Side   Plan" if found else f"None in {folder}.")
    for each in found:
        day, side = (each["last_visit"] or "–")[:10], each["side"] or "–"
        has_plan = "no" if each["plan"] is None else "yes"
        show(f"{each['patient']:{width}}{each['visits']:<8}{day:12}{side:7}{has_plan}")
    return None


def show_patient(code: Code, out: opt.Out = None, json: opt.Json = False) -> None:
    """Show a patient's plan, and what came of the last visit."""
    from monitor.visits.patients import require_known

    require_known(folder := _folder(out), code)
    _show(folder, code, json=json)


def _check(plan: "Plan") -> None:
    """Refuse today what would fail at the bedside."""
    from acquisition.boards import expected_source
    from monitor.analysis.choices import Choices, named_protocol
    from monitor.outputs.device_choice import parse_device
    from protocol.language import Language

    Language(plan.language or "en")
    parse_device(plan.device, asked=True)
    if plan.group is not None and not plan.group.strip():
        raise UsageError("--group is empty. Give a name, or take it out with --remove group.")
    if plan.board is not None:
        expected_source(plan.board)
    if plan.protocol is not None:
        choices = Choices(
            hand=plan.hand, n_feedback=plan.trials, n_calibration=plan.calibration_trials
        )
        named_protocol(plan.protocol, choices)


def set_plan(
    code: Code,
    plan: PlanFlags,
    remove: Annotated[
        list[str] | None, Option(metavar="FLAG", help="Take a flag, such as toward, out again.")
    ] = None,
    out: opt.Out = None,
    json: opt.Json = False,
) -> None:
    """Make or change a patient's plan, which `monitor start --patient CODE` then follows."""
    from msgspec.structs import replace

    from acquisition.store.patient import Plan, change_plan, changing, read_patient
    from acquisition.store.run_folder import runs_of
    from monitor.analysis.decoders import NOBODY
    from monitor.report.refresh import refresh_pages
    from monitor.visits.side import side_of_patient

    folder = _folder(out)
    if code in NOBODY:
        raise UsageError(f"Runs without a code are filed as {code}. Give the patient another.")
    changes: dict[str, Any] = dict.fromkeys(opt.field_names(remove, list(vars(plan))))
    for name, value in vars(plan).items():
        is_file = name in ("protocol", "language") and value and Path(value).suffix
        changes |= (
            {} if value is None else {name: str(Path(value).absolute()) if is_file else value}
        )
    question_new_code(folder, code, attended=not json)
    side = side_of_patient(folder, code)
    if side in ("left", "right", "both"):  # in the plan, no visit's notes can change it unasked
        changes = {"side": side} | changes
    _check(new := replace(read_patient(folder, code).plan or Plan(), **changes))
    affected = new.side or side
    if (
        (plan.side or plan.hand)
        and affected in ("left", "right")
        and new.hand not in (None, affected)
    ):
        doubt = f"The affected side is the {affected}, and the plan has --hand {new.hand}."
        question(doubt, "Is that meant?", f"Give --hand {affected}.", attended=not json)
    with changing(folder):
        change_plan(folder, code, datetime.now().astimezone(), **changes)
        if side != side_of_patient(folder, code):
            refresh_pages(folder, code, runs_of(folder, code))
    _show(folder, code, json=json)


def rename(
    code: Code,
    new: Annotated[str, Argument(help="The new code. A known one merges the two.")],
    yes: opt.Yes = False,
    out: opt.Out = None,
    json: opt.Json = False,
) -> None:
    """Give a patient another code, or merge two codes of one person."""
    from acquisition.store.patient import changing
    from acquisition.store.run_folder import runs_of
    from monitor.analysis.decoders import NOBODY
    from monitor.report.refresh import refresh_pages
    from monitor.visits.moving import rename_patient
    from monitor.visits.patients import is_known, is_left_behind, require_known
    from monitor.visits.side import side_of_patient

    folder = _folder(out)
    if code in NOBODY or new in NOBODY:
        raise UsageError(
            "Runs without a code may be anyone's. File each with `monitor visit move`."
        )
    if not is_left_behind(folder, code, new):
        require_known(folder, code)
    if new == code:
        raise UsageError(f"That is the code of {code} already. Give another.")
    if is_known(folder, new):
        asked = f"{new} is known too. Merge {code} into {new} as one person, decoders included?"
        if len({side_of_patient(folder, each) for each in (code, new)} - {None}) > 1:
            tell(f"Warning: {code} and {new} have different affected sides. Check the merged plan.")
        confirm(asked, yes=yes)
    elif not yes:
        question_new_code(folder, new, attended=not json, but=code)
    with changing(folder):
        rename_patient(folder, code, new)
        refresh_pages(folder, new, runs_of(folder, new))
    _show(folder, new, json=json)


def delete(code: Code, yes: opt.Yes = False, out: opt.Out = None, json: opt.Json = False) -> None:
    """Delete a patient with every recording, note and page. That cannot be undone."""
    from acquisition.store.patient import changing
    from monitor.visits.moving import delete_patient, strays_of
    from monitor.visits.patients import require_known

    place = require_known(folder := _folder(out), code)
    confirm(f"Delete {code} for good, with every recording and note in {place}?", yes=yes)
    with changing(folder):
        delete_patient(folder, code)
    if place.exists():
        tell(f"Warning: {place} holds other patients' runs too, and those stay.")
    for run in strays_of(folder, code):
        tell(f"Warning: {run.path} is a run of {code} in another's folder, and stays.")
    if json:
        return _print_json({"patient": code, "deleted": True})
    show(f"{code} is deleted. Exports and copies elsewhere are not.")
    return None
