"""Finding the affected side of the body in a patient's notes."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import get_args

from acquisition.store.description import Source
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder, folder_name, runs_of
from monitor.analysis.decoders import ANONYMOUS


def _first_noted(runs: Iterable[RunFolder], patient: str) -> str | None:
    for run in runs:
        with suppress(ValueError):
            if (side := read_notes(run).side) and run.read_description().patient == patient:
                return side
    return None


def side_of_patient(out: Path, patient: str) -> str | None:
    """Return the side that was noted last. Runs without a code may be anyone's, and have none."""
    if patient in (ANONYMOUS, *get_args(Source)):
        return None
    return _first_noted(reversed(runs_of(out, patient)), patient)


def side_at_visit(folder: RunFolder, patient: str) -> str | None:
    """Return the patient's, since a later note may correct this visit's; or else its own."""
    parent = folder.path.absolute().parent
    latest = (
        side_of_patient(parent.parent, patient) if parent.name == folder_name(patient) else None
    )
    return latest or _first_noted([folder], patient)
