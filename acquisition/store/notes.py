"""What the therapist notes about a visit, kept as notes.json in its run folder."""

import json
from dataclasses import asdict, dataclass

from acquisition.errors import RecordingError
from acquisition.store.run_folder import RunFolder, replace_file

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Notes:
    """``side`` is the affected side of the body. Scores come from a clinician's examination."""

    side: str | None = None
    nihss: int | None = None
    fugl_meyer: int | None = None
    remark: str | None = None


def read_notes(folder: RunFolder) -> Notes:
    """Return the notes, which are empty if none were made."""
    path = folder.path / "notes.json"
    if not path.exists():
        return Notes()
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format_version") == FORMAT_VERSION:
            notes = Notes(**stored)
            if all(isinstance(score, int | None) for score in (notes.nihss, notes.fugl_meyer)):
                return notes
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise RecordingError(
        f"{path} is damaged, or from a newer monitor. Update the monitor, or move the file away."
    )


def write_notes(folder: RunFolder, notes: Notes) -> None:
    """Replace the notes."""
    content = json.dumps({"format_version": FORMAT_VERSION, **asdict(notes)}, indent=1)
    replace_file(folder.path / "notes.json", content + "\n")
