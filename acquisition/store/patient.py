"""patient.json: what belongs to a patient, and to none of their runs."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from acquisition.errors import RecordingError
from acquisition.store import locks
from acquisition.store.files import replace_file
from acquisition.store.notes import Notes
from acquisition.store.run_folder import folder_name
from protocol.cues import AssistMode, Sensitivity
from protocol.records import RecordError, read_versioned, to_json

FORMAT_VERSION = 1
_PATIENCE_S = 120.0
_Trials = Annotated[int, Meta(ge=1, le=1000, description="a whole number from 1 to 1000")]
_Calibration = Annotated[int, Meta(ge=15, le=300, description="a whole number from 15 to 300")]
_TrialS = Annotated[int, Meta(ge=3, le=20, description="a whole number from 3 to 20")]
_PauseS = Annotated[int, Meta(ge=2, le=60, description="a whole number from 2 to 60")]
_BreakS = Annotated[int, Meta(ge=0, le=1800, description="a whole number from 0 to 1800")]


class Plan(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Each field is the flag of that name; None leaves it to the site's settings."""

    side: Literal["left", "right", "both"] | None = None
    group: str | None = None
    board: str | None = None
    protocol: str | None = None
    hand: Literal["left", "right", "both"] | None = None
    trials: _Trials | None = None
    calibration_trials: _Calibration | None = None
    sensitivity: Sensitivity | None = None
    assist: AssistMode | None = None
    trial_seconds: _TrialS | None = None
    pause_seconds: _PauseS | None = None
    block_trials: _Trials | None = None
    break_seconds: _BreakS | None = None
    decoder: Literal["last", "new"] | None = None
    device: str | None = None
    language: str | None = None
    screen: Literal["terminal", "browser"] | None = None
    toward: Literal["left", "right"] | None = None


class EarlierPlan(Struct, frozen=True):
    """``until`` is when another took its place."""

    plan: Plan
    until: str


class PatientFile(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``days`` holds the notes of days without a recording."""

    format_version: int = FORMAT_VERSION
    patient: str
    plan: Plan | None = None
    earlier_plans: tuple[EarlierPlan, ...] = ()
    days: dict[date, Notes] = {}


def patient_path(out: Path, patient: str) -> Path:
    """Return where the file is, or would be."""
    return out / folder_name(patient) / "patient.json"


def read_patient_file(path: Path) -> PatientFile | None:
    """Return None where there is none."""
    try:
        return read_versioned(path, {FORMAT_VERSION: PatientFile})
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, RecordError) as error:
        raise RecordingError(
            f"{path} cannot be used: {error}. Correct it, update the monitor, or move the file "
            "away."
        ) from error


def read_patient(out: Path, patient: str) -> PatientFile:
    """Return it, or an empty one. Some disks take p1 and P1 for one folder."""
    found = read_patient_file(patient_path(out, patient))
    return found if found and found.patient == patient else PatientFile(patient=patient)


def write_patient(out: Path, file: PatientFile, *, in_place_of: str | None = None) -> None:
    """Write it, but never over another patient's. The caller holds the data folder's lock."""
    path = patient_path(out, file.patient)
    if (there := read_patient_file(path)) and there.patient not in (file.patient, in_place_of):
        raise RecordingError(
            f"{path} belongs to {there.patient}, not to {file.patient}. Give that code, or one "
            "that differs by more than its case."
        )
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    replace_file(path, to_json(file, indent=1) + "\n")


def change_plan(out: Path, patient: str, now: datetime, **changes: Any) -> None:
    """Set some of the plan's fields, and keep the plan as it was."""
    file = read_patient(out, patient)
    if (plan := replace(Plan() if file.plan is None else file.plan, **changes)) != file.plan:
        until = now.isoformat(timespec="seconds")
        earlier = () if file.plan is None else (EarlierPlan(file.plan, until),)
        write_patient(out, replace(file, plan=plan, earlier_plans=file.earlier_plans + earlier))


def change_day(out: Path, patient: str, day: date, given: Notes, remove: Collection[str]) -> Notes:
    """Change the notes of a day without a recording, and return them."""
    file = read_patient(out, patient)
    notes = file.days.get(day, Notes()).changed(given, remove)
    write_patient(out, replace(file, days=file.days | {day: notes}))
    return notes


@contextmanager
def changing(out: Path) -> Iterator[None]:
    """Hold a data folder's lock, so that no two commands change its notes and patients at once."""
    if (lock := locks.acquire(f"data {out.resolve()}".casefold(), _PATIENCE_S)) is None:
        raise RecordingError(f"Another command is still changing {out}. Try again when it is done.")
    try:
        yield
    finally:
        lock.release()
