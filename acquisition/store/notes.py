"""What the therapist notes about a visit, kept as notes.json in its run folder."""

from msgspec import Struct

from acquisition.errors import RecordingError
from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from protocol.records import RecordError, read_versioned, to_json, to_plain

FORMAT_VERSION = 2


class Notes(Struct, frozen=True):
    """``side`` is the affected side of the body. Scores come from a clinician's examination.

    ``baseline`` marks a visit as one of those that later ones are compared with.
    """

    side: str | None = None
    nihss: int | None = None
    fugl_meyer: int | None = None
    remark: str | None = None
    baseline: bool | None = None


class _NotesFile(Notes, frozen=True, forbid_unknown_fields=True):
    """A misspelt field is refused, since the next note would drop it."""

    format_version: int = FORMAT_VERSION


def read_notes(folder: RunFolder) -> Notes:
    """Return the notes, which are empty if none were made."""
    if not folder.notes.exists():
        return Notes()
    try:
        stored = read_versioned(folder.notes, {1: _NotesFile, FORMAT_VERSION: _NotesFile})
    except (OSError, RecordError) as error:
        raise RecordingError(
            f"{folder.notes} cannot be used: {error}. Correct it, update the monitor, or move the "
            "file away."
        ) from error
    return Notes(stored.side, stored.nihss, stored.fugl_meyer, stored.remark, stored.baseline)


def change_notes(folder: RunFolder, given: Notes, *, clear: bool = False) -> None:
    """Write the fields that were given. The others stay, unless ``clear`` is set."""
    kept = to_plain(Notes() if clear else read_notes(folder))
    changes = {name: value for name, value in to_plain(given).items() if value is not None}
    content = {"format_version": FORMAT_VERSION, **kept, **changes}
    if content["baseline"] is None:  # then the first release can read them too
        del content["baseline"]
        content["format_version"] = 1
    replace_file(folder.notes, to_json(content, indent=1) + "\n")
