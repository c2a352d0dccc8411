"""Which of the runs in a patient's folder are that patient's visits, and finding one of them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from acquisition.errors import RecordingError
from acquisition.formats.run import events_of
from acquisition.store.description import Description
from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder, folder_name
from models.methods.base import MIN_CLEAN_S
from monitor.errors import UsageError
from monitor.messages.internal import Mark, Published, control_of
from monitor.text import tell
from protocol.language import Language

Trouble: TypeAlias = Literal[
    "false_start", "discarded", "copy", "misfiled", "no_description", "damaged"
]
Caution: TypeAlias = Literal["damaged_notes", "dated_ahead", "no_sites"]
# A run that was ended within this time was begun by mistake.
_FALSE_START_S = 30
NOTICES: dict[Trouble | Caution, str] = {
    "false_start": "{run} is a false start, and is left out. `monitor visit restore` counts it.",
    "discarded": "{run} was discarded, and is left out. `monitor visit restore` counts it.",
    "copy": "{run} is a copy of {other}, and is left out.",
    "misfiled": "{run} belongs to {other}, and is left out. File it with `monitor visit move`.",
    "no_description": "{run} has no run.json, and is left out. Restore that from a copy.",
    "damaged": "A visit is left out: {run} is damaged, or from a newer monitor.",
    "damaged_notes": "The notes of {run} cannot be read, so its scores are missing here.",
    "dated_ahead": "{run} is dated ahead of this computer's clock. Check the clock.",
    "no_sites": "{run} holds no results by sensor and its signal cannot be read, so it is not "
    "compared. Restore its eeg.csv.",
}


class Notice(NamedTuple):
    """What a reader must know of one folder. ``cause`` is a reader's own message, in English."""

    kind: Trouble | Caution
    path: Path
    other: str = ""
    cause: str = ""
    filed: "Filed | None" = None  # of a false start, whose notes still count

    def words(self, translate: Language, *, whole_path: bool = True) -> str:
        """A page names the folder alone, since it may leave the computer."""
        run = self.path if whole_path else self.path.name
        words = translate(NOTICES[self.kind], run=run, other=self.other)
        return f"{words} {self.cause}" if self.cause and whole_path else words


@dataclass(frozen=True)
class Filed:
    """A run that counts as a visit."""

    folder: RunFolder
    description: Description
    notes: Notes


def _is_false_start(folder: RunFolder, run: Description) -> bool:
    """Time in the contact check does not count. Nor is a run with a mark or a movement one."""
    # One that was meant to be short needs only enough for the indices.
    least_s = MIN_CLEAN_S if run.board == "replay" else run.settings.duration_s or _FALSE_START_S
    least_s = min(max(least_s, MIN_CLEAN_S), _FALSE_START_S, run.protocol.duration_s or math.inf)
    try:
        events = events_of(folder)
        if any(isinstance(control_of(each.trial_type), Published | Mark) for each in events):
            return False
        onsets = [event.onset for event in events if event.duration]
        if run.protocol.cues and not onsets and folder.events.is_file():
            return True
        n_rows = int((min(onsets, default=0) + least_s - 1) * run.sfreq)
        with folder.eeg.open("rb") as file:
            return next(islice(file, max(n_rows, 0), None), None) is None
    except (ValueError, OSError):
        return False  # its results may still tell


def _readable(place: Path, patient: str, notices: list[Notice]) -> Iterator[Filed]:
    for path in sorted(place.glob("*/")):
        folder = RunFolder(path)
        if not folder.description.is_file():
            if folder.eeg.is_file() or folder.results.is_file():
                notices.append(Notice("no_description", path))
            continue
        try:
            run = folder.read_description()
        except ValueError as error:
            notices.append(Notice("damaged", path, cause=str(error)))
            continue
        if run.patient != patient:  # moved by hand, or on a disk that takes p1 and P1 for one
            notices.append(Notice("misfiled", path, run.patient))
            continue
        try:
            yield Filed(folder, run, read_notes(folder))
        except ValueError as error:
            notices.append(Notice("damaged_notes", path, cause=str(error)))
            yield Filed(folder, run, Notes())


def filed_visits(out: Path, patient: str) -> tuple[list[Filed], list[Notice]]:
    """Return the visits, the oldest first, and what is to be said of the folders.

    False starts count while the patient has nothing else.
    """
    notices: list[Notice] = []
    originals: dict[object, Filed] = {}
    found = _readable(out / folder_name(patient), patient, notices)
    for each in sorted(found, key=lambda own: own.notes.is_blank):
        run = each.description
        if (original := originals.setdefault((run.run, run.started), each)) is not each:
            notices.append(Notice("copy", each.folder.path, original.folder.path.name))
    visits, false_starts = [], []
    for each in sorted(originals.values(), key=lambda own: own.description.start_time):
        if each.notes.discarded:
            notices.append(Notice("discarded", each.folder.path))
        elif each.notes.discarded is None and _is_false_start(each.folder, each.description):
            false_starts.append(each)
        else:
            visits.append(each)
    if visits:
        notices += [Notice("false_start", each.folder.path, filed=each) for each in false_starts]
    visits = visits or false_starts
    notices += [Notice("dated_ahead", v.folder.path) for v in visits if v.description.is_ahead]
    return visits, sorted(notices, key=lambda notice: notice.path)


def dated_ahead(out: Path, patient: str) -> list[RunFolder]:
    """Return the runs that a wrong clock has dated, then or now."""
    found = _readable(out / folder_name(patient), patient, [])
    return [each.folder for each in found if each.description.is_ahead]


def latest(visits: list[Filed]) -> Filed:
    """Return the last one that is not dated ahead of the clock, if there is such a one."""
    return next((each for each in reversed(visits) if not each.description.is_ahead), visits[-1])


def find_visit(out: Path, named: str, number: int | None = None) -> RunFolder:
    """Return the run folder that is named, or a patient's visit: that number, or the latest."""
    if (folder := RunFolder(Path(named))).description.is_file():
        if number is not None:
            raise UsageError("--visit goes with a patient's code, not a folder. Leave it out.")
        return folder
    visits: list[Filed] = []
    with suppress(RecordingError):  # a path may be too long for a code
        visits, notices = filed_visits(out, named)
    if not visits and (len(folder.path.parts) > 1 or folder.path.exists()):
        folder.read_description()
    if not visits:
        raise UsageError(
            f"'{named}' is neither a run folder nor a patient with runs in {out}. Check the code "
            "with `monitor patient list`, or name the data folder."
        )
    if number is None:
        for notice in (each for each in notices if each.kind == "dated_ahead"):
            tell(f"Warning: {notice.words(Language())}")
        return latest(visits).folder
    if not 1 <= number <= len(visits):
        raise UsageError(
            f"{named} has no visit {number}, only 1 to {len(visits)}. `monitor history` lists them."
        )
    return visits[number - 1].folder
