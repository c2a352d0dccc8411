"""What the therapist notes about a visit, kept as notes.json in its run folder."""

from collections.abc import Collection
from datetime import datetime
from itertools import count
from pathlib import Path

from msgspec import Struct
from msgspec.structs import asdict, replace

from acquisition.errors import RecordingError
from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from protocol.records import RecordError, read_versioned, to_json, to_plain

FORMAT_VERSION = 3
SCORES = ("fugl_meyer_arm", "arat", "ashworth", "nihss", "fugl_meyer")
_OF_VERSION_1 = ("side", "nihss", "fugl_meyer", "remark")


class Correction(Struct, frozen=True):
    """A value that was replaced or removed, and when."""

    field: str
    old: bool | int | str
    new: bool | int | str | None
    time: str


class Notes(Struct, frozen=True, forbid_unknown_fields=True):
    """``side`` is the affected side of the body. Scores come from a clinician's examination.

    ``remark`` has a line for each remark, and ``marks`` the same for each mark, by its number.
    ``baseline`` marks a visit as one of those that later ones are compared with. ``discarded`` is
    False for a run that is to count however short it was. A misspelt field is refused, since the
    next note would drop it.
    """

    side: str | None = None
    nihss: int | None = None
    fugl_meyer: int | None = None
    remark: str | None = None
    baseline: bool | None = None
    fugl_meyer_arm: int | None = None
    arat: int | None = None
    ashworth: str | None = None
    discarded: bool | None = None
    marks: dict[str, str] = {}
    corrections: tuple[Correction, ...] = ()

    @property
    def scores(self) -> dict[str, int | str]:
        """Those that were noted."""
        return {name: value for name in SCORES if (value := getattr(self, name)) is not None}

    @property
    def is_blank(self) -> bool:
        """Whether nothing stands in them now."""
        return not self.marks and all(getattr(self, name) is None for name in VALUES)

    @property
    def remarks(self) -> list[str]:
        """The oldest first."""
        return (self.remark or "").splitlines()

    def with_correction(self, field: str, old: int | str, new: int | str | None) -> "Notes":
        """Return the notes with that on record, as of now."""
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        return replace(self, corrections=(*self.corrections, Correction(field, old, new, time)))

    def changed(self, given: "Notes", remove: Collection[str] = ()) -> "Notes":
        """Remove some fields, or such as ``mark 1``, and take those given. Texts add up."""
        notes, marks = replace(self, corrections=self.corrections + given.corrections), {}
        for number, text in self.marks.items():
            if "marks" in remove or f"mark {number}" in remove:
                notes = notes.with_correction(f"mark {number}", text, None)
            else:
                marks[number] = text
        marks |= {number: _added(marks.get(number), text) for number, text in given.marks.items()}
        notes = replace(notes, marks=marks)
        for name in VALUES:
            old, new = getattr(self, name), getattr(given, name)
            if name == "remark" and new and name not in remove:
                notes = replace(notes, remark=_added(old, new))
            elif new != old and (new is not None or name in remove):
                notes = replace(notes, **{name: new})
                notes = notes if old is None else notes.with_correction(name, old, new)
        return notes


VALUES = tuple(name for name in Notes.__struct_fields__ if name not in ("marks", "corrections"))


class _NotesFile(Notes, frozen=True):
    format_version: int = FORMAT_VERSION


def _added(old: str | None, new: str) -> str:
    """A command that is given again adds nothing."""
    return new if not old else old if f"\n{new}\n" in f"\n{old}\n" else f"{old}\n{new}"


def read_notes(folder: RunFolder) -> Notes:
    """Return the notes, which are empty if none were made."""
    if not folder.notes.exists():
        return Notes()
    try:
        stored = read_versioned(folder.notes, dict.fromkeys((1, 2, FORMAT_VERSION), _NotesFile))
    except (OSError, RecordError) as error:
        raise RecordingError(
            f"{folder.notes} cannot be used: {error}. Correct it, update the monitor, or set it "
            "aside with `monitor note --clear`."
        ) from error
    return Notes(**{k: v for k, v in asdict(stored).items() if k != "format_version"})


def write_notes(folder: RunFolder, notes: Notes) -> None:
    """Write the oldest version that holds them, so that earlier releases can read them too."""
    content = {
        name: value
        for name, value in to_plain(notes).items()
        if name in _OF_VERSION_1 or value not in (None, {}, (), [])
    }
    newer = content.keys() - _OF_VERSION_1
    version = FORMAT_VERSION if newer - {"baseline"} else 2 if newer else 1
    replace_file(folder.notes, to_json({"format_version": version, **content}, indent=1) + "\n")


def set_aside_if_unusable(folder: RunFolder) -> Path | None:
    """Make way for new notes, and return where the file that cannot be read is kept."""
    try:
        read_notes(folder)
    except RecordingError:
        names = (folder.path / f"notes-unreadable-{number}.json" for number in count(1))
        return folder.notes.rename(next(name for name in names if not name.exists()))
    return None


def change_notes(folder: RunFolder, given: Notes, remove: Collection[str] = ()) -> Notes:
    """Read, change and write them. The caller holds the data folder's lock."""
    write_notes(folder, notes := read_notes(folder).changed(given, remove))
    return notes
