"""Filing runs under another code, and deleting a patient.

Each step leaves whole files, and a run's folder moves last. So a renaming that was killed can be
given again. The caller holds the data folder's lock.
"""

import json
import shutil
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from acquisition.store.files import replace_file
from acquisition.store.notes import Notes, read_notes, write_notes
from acquisition.store.patient import EarlierPlan, patient_path, read_patient, write_patient
from acquisition.store.run_folder import RunFolder, folder_name, runs_of
from acquisition.store.stops import MOVED, Stop
from monitor.analysis.stops import marks_in
from monitor.errors import UsageError
from monitor.visits.anonymous import change_code
from monitor.visits.cache import forget
from monitor.visits.patients import codes_in, owners_of
from protocol.records import to_json, to_plain

HISTORY_PAGE = "history.html"


def _edit(path: Path, old: str, new: str, **more: Any) -> None:
    """Change a file's owner in its JSON, so that it keeps its format, whichever that is."""
    try:
        values = json.loads(path.read_bytes())
        origin = values.get("origin")
    except (FileNotFoundError, ValueError, AttributeError):
        return  # a damaged decoder serves nobody
    if isinstance(origin, dict) and origin.get("patient") == old:
        origin["patient"] = new
    replace_file(path, to_json(values | more, indent=1 if path.name == "run.json" else None) + "\n")


def _check_idle(runs: Iterable[RunFolder]) -> None:
    for run in runs:
        if run.is_running():
            raise UsageError(f"{run.path} is still being recorded. End that run first.")


def _refile(run: RunFolder, out: Path, old: str, new: str) -> RunFolder:
    if old != new:
        with suppress(ValueError):  # damaged notes go along as they are
            notes = read_notes(run)
            write_notes(run, notes.with_correction("patient", old, new))
        _edit(run.description, old, new, patient=new)
    forget(run.path)
    forget(run.path.parent)
    place = out / folder_name(new)
    place.mkdir(mode=0o700, parents=True, exist_ok=True)
    if place.samefile(run.path.parent):
        return run
    target, number = place / run.path.name, 1
    while target.exists():
        target = place / f"{run.path.name}_{(number := number + 1)}"
    return RunFolder(Path(shutil.move(run.path, target)))


def _copy_stops(source: Path, target: Path) -> None:
    """A decoder that was stopped stays so under any code."""
    target.mkdir(mode=0o700, parents=True, exist_ok=True)
    for path in source.glob("stopped-*.json"):
        own, content = target / path.name, path.read_bytes()
        if own.exists() and own.read_bytes() != content:
            own = own.with_stem(f"{own.stem}-{source.name}")
        replace_file(own, content)


def _tidy(place: Path) -> None:
    """Take away a folder in which nobody is left, unless it holds what is not ours."""
    if not codes_in(place):
        for path in (place / HISTORY_PAGE, *place.glob("stopped-*.json"), *place.glob(".*.part")):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            place.resolve().rmdir()


def move_visit(run: RunFolder, out: Path, new: str) -> tuple[RunFolder, bool]:
    """File one run as another patient's. Tell too whether its decoder can go on serving.

    It can if it was learned from this run alone. Whatever was built on it under the old code holds
    two people's trials, and serves no more.
    """
    _check_idle([run])
    description, place = run.read_description(), run.path.parent
    old, is_alone = description.patient, not description.reused_decoder
    is_alone &= not run.starting_trials.exists()
    if old != new:
        _copy_stops(place, out / folder_name(new))
        own = marks_in([run.decoder, run.kept_trials])
        own -= marks_in([run.starting_decoder, run.starting_trials])
        home = out / folder_name(old)
        if own and any(each.path.name != run.path.name for each in runs_of(out, old)):
            stop = Stop(code=MOVED, decoders=sorted(own))
            replace_file(home / f"stopped-moved-{run.path.name}.json", to_json(stop, 1) + "\n")
        for path in (run.decoder, run.kept_trials):
            if is_alone:
                _edit(path, old, new)
            else:
                _edit(path, old, old, stopped=MOVED)
    moved = _refile(run, out, old, new)
    if place.parent == out:
        _tidy(place)
    return moved, is_alone or old == new


def _merge_files(out: Path, old: str, new: str) -> None:
    """Where both have planned a thing, or scored a day, that of ``new`` stands."""
    theirs, ours = read_patient(out, old), read_patient(out, new)
    if theirs.plan is None and not theirs.days:
        return
    earlier = [each for each in theirs.earlier_plans if each not in ours.earlier_plans]
    plan = theirs.plan if ours.plan is None else ours.plan
    if theirs.plan is not None and ours.plan not in (None, theirs.plan):
        plan = replace(theirs.plan, **to_plain(ours.plan))  # which holds only what is set
        earlier.append(EarlierPlan(theirs.plan, datetime.now().astimezone().isoformat()))
    days = {day: own.changed(ours.days.get(day, Notes())) for day, own in theirs.days.items()}
    merged = replace(
        ours,
        plan=plan,
        earlier_plans=(*earlier, *ours.earlier_plans),
        days=ours.days | days,
    )
    write_patient(out, merged, in_place_of=old)


def rename_patient(out: Path, old: str, new: str) -> None:
    """Give one person's runs, plan and decoders another code, which may have some already."""
    place, owners = out / folder_name(old), owners_of(run.description for run in runs_of(out, old))
    runs = [(RunFolder(path), code) for path, code in owners.items() if code in (old, new)]
    _check_idle(run for run, _ in runs)
    change_code(out, old, new)
    _copy_stops(place, out / folder_name(new))
    _merge_files(out, old, new)
    for run, code in runs:
        for path in (run.decoder, run.starting_decoder, run.kept_trials, run.starting_trials):
            _edit(path, old, new)
        _refile(run, out, code, new)
    _forget_file(out, old)
    _tidy(place)


def _forget_file(out: Path, patient: str) -> None:
    file = read_patient(out, patient)
    if file.plan is not None or file.days:
        patient_path(out, patient).unlink()


def strays_of(out: Path, patient: str) -> list[RunFolder]:
    """Return the patient's runs in any folder. After a deletion, those were moved by hand."""
    owners = owners_of(out.glob("*/*/run.json"))
    return [RunFolder(path) for path, owner in owners.items() if owner == patient]


def delete_patient(out: Path, patient: str) -> None:
    """Delete the patient's folder, but for whatever in it is another patient's."""
    place = out / folder_name(patient)
    _check_idle(runs_of(out, patient))
    change_code(out, patient, None)
    forget(place)
    owners = owners_of(place.rglob("run.json"))
    own = [path for path, owner in owners.items() if owner == patient]
    for path in own:
        forget(path)
    holds_another = any(path.parent != place for path in place.rglob("patient.json"))
    if len(own) == len(owners) and codes_in(place) <= {patient} and not holds_another:
        shutil.rmtree(place.resolve())
        return
    for path in own:
        if not any(other.is_relative_to(path) for other in owners.keys() - set(own)):
            shutil.rmtree(path, ignore_errors=not path.exists())
    _forget_file(out, patient)
    (place / HISTORY_PAGE).unlink(missing_ok=True)
