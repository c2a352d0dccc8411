"""Reading a run's results back; those of a killed run are worked out again from its signal."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from acquisition.errors import RecordingError
from acquisition.store.run_folder import RunFolder
from monitor.messages import Message

_TAIL_BYTES = 1 << 21
_SUMMARY_KEYS = {
    "t",
    "gaps",
    "complete",
    "indices",
    "quality",
    "erd",
    "spectra",
    "classification",
    "therapy",
}


def started(folder: RunFolder, description: dict[str, Any]) -> datetime:
    """Return when the run began, in the time zone of the bedside."""
    try:
        when = datetime.fromisoformat(description["started"])
    except ValueError as error:
        raise RecordingError(
            f"{folder.description} has no valid start time. Restore it from a copy."
        ) from error
    return when if when.tzinfo else when.astimezone()


def _stored_summary(folder: RunFolder) -> Message | None:
    with (
        suppress(OSError, ValueError, IndexError, KeyError, TypeError),
        folder.results.open("rb") as file,
    ):
        file.seek(max(folder.results.stat().st_size - _TAIL_BYTES, 0))
        last: Message = json.loads(file.read().splitlines()[-1])
        if last["type"] == "summary" and set(last) >= _SUMMARY_KEYS:
            return last
    return None


def read_messages(folder: RunFolder) -> Iterator[Message]:
    """Yield the run's messages; the last is its summary, with ``rebuilt`` set if it had none."""
    if _stored_summary(folder) is None:
        from monitor.analysis.choices import Choices, open_source
        from monitor.run.playback import analyse_recording

        for message in analyse_recording(open_source(folder.path, Choices())):
            yield message | {"rebuilt": True} if message["type"] == "summary" else message
        return
    with folder.results.open("rb") as file:
        for line in file:
            with suppress(ValueError):
                if isinstance(message := json.loads(line), dict) and "type" in message:
                    yield message


def read_summary(folder: RunFolder) -> Message:
    """Return the summary alone, which is quick unless the run was killed."""
    return _stored_summary(folder) or next(
        m for m in read_messages(folder) if m["type"] == "summary"
    )
