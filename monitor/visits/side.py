"""Finding the affected side of the body in a patient's plan and notes."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path

from acquisition.store.notes import read_notes
from acquisition.store.patient import read_patient
from acquisition.store.run_folder import RunFolder, folder_name, runs_of
from monitor.analysis.decoders import NOBODY


def _noted(runs: Iterable[RunFolder], patient: str) -> Iterator[tuple[date, str]]:
    for run in runs:
        with suppress(ValueError):
            notes = read_notes(run)
            if (
                notes.side
                and not notes.discarded
                and (own := run.read_description()).patient == patient
            ):
                yield own.start_time.date(), notes.side


def side_of_patient(out: Path, patient: str) -> str | None:
    """Return the plan's, or else that of the latest day. Runs without a code may be anyone's."""
    if patient in NOBODY:
        return None
    noted = list(islice(_noted(reversed(runs_of(out, patient)), patient), 1))
    with suppress(ValueError):
        file = read_patient(out, patient)
        if file.plan is not None and file.plan.side:
            return file.plan.side
        noted += [(day, notes.side) for day, notes in file.days.items() if notes.side]
    return max(noted, key=lambda each: each[0])[1] if noted else None


def data_folder_of(folder: RunFolder, patient: str) -> Path | None:
    """Return the data folder, if the run lies in its patient's folder."""
    parent = folder.path.resolve().parent
    return parent.parent if parent.name.casefold() == folder_name(patient).casefold() else None


def side_at_visit(folder: RunFolder, patient: str) -> str | None:
    """Return the patient's, since a later note may correct this visit's; or else its own."""
    out = data_folder_of(folder, patient)
    return (out and side_of_patient(out, patient)) or next(
        (side for _, side in _noted([folder], patient)), None
    )
