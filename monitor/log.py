"""The log: what happened, for whoever must find out afterwards. It holds no credentials."""

import json
import logging
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from acquisition.store.durable import DurableFile
from monitor.errors import RunError
from monitor.text import printable

_OUR_PACKAGES = ("acquisition", "monitor")
_MAX_EARLY_LINES = 500
_MAX_CHARACTERS = 20_000_000
_REPEAT_S = 30
_log = logging.getLogger(__name__)


def _spellings(text: str) -> tuple[str, ...]:
    return text, repr(text)[1:-1], repr(text.encode(errors="replace"))[2:-1], json.dumps(text)[1:-1]


class Log(logging.Handler):
    """Keeps lines in memory until there is a run folder. Writing never waits for the disk."""

    def __init__(self, secrets: Iterable[str | None]) -> None:
        super().__init__()
        self.thread_failed = False
        self.where_to_look = "The details are above."
        # Tracebacks quote texts, with their backslashes and odd letters escaped.
        forms = {form for each in filter(None, secrets) for form in _spellings(each)}
        self._secrets = sorted(forms, key=len, reverse=True)
        self._early: deque[tuple[int, str]] = deque(maxlen=_MAX_EARLY_LINES)
        self._recent: dict[str, float] = {}
        self._file: DurableFile | None = None
        self._size = 0

    def save_in(self, path: Path) -> None:
        """Write all that has been logged so far, and all that follows, to a new file."""
        try:
            file = DurableFile(path)
        except OSError:
            _log.exception("The log cannot be written.")
            return
        self.where_to_look = f"What was recorded is saved, and the details are in {path}."
        self.acquire()
        file.append("".join(line for _, line in self._early))
        self._early.clear()
        self._file = file
        self.release()

    def _is_repeat(self, record: logging.LogRecord, text: str) -> bool:
        """A connection that is tried twice a second must not bury everything else."""
        self._recent = {
            seen: when for seen, when in self._recent.items() if record.created - when < _REPEAT_S
        }
        if text in self._recent:
            return True
        if len(self._recent) < _MAX_EARLY_LINES:
            self._recent[text] = record.created
        return False

    def emit(self, record: logging.LogRecord) -> None:
        """Take one record, with its traceback."""
        text = self.format(record)
        if self._size > _MAX_CHARACTERS or self._is_repeat(record, text):
            return
        for secret in self._secrets:
            text = text.replace(secret, "[hidden]")
        when = datetime.fromtimestamp(record.created).astimezone().isoformat(" ", "milliseconds")
        text = "\n    ".join(map(printable, text.splitlines()))
        line = f"{when} {record.levelname} {record.name}: {text}\n"
        self._size += len(line)
        if self._file is None:
            self._early.append((record.levelno, line))
        else:
            self._file.append(line)

    def forget_unsaved(self) -> None:
        """Drop the lines that have no file to go to."""
        self._early.clear()

    def close(self) -> None:
        """Finish the file. Without one, errors go to the user now that the screen is free."""
        if self._file is not None:
            self._file.close()
        sys.stderr.writelines(line for level, line in self._early if level >= logging.ERROR)
        self._early.clear()
        super().close()


@contextmanager
def keeping_log(*secrets: str | None) -> Iterator[Log]:
    """Gather our own notes, libraries' warnings, and whatever error ends the block or a thread."""
    log, thread_hook = Log(secrets), threading.excepthook

    def note_dead_thread(failure: threading.ExceptHookArgs) -> None:
        log.thread_failed = True
        _log.error("A thread has failed.", exc_info=failure.exc_value)

    for package in _OUR_PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)
    logging.getLogger().addHandler(log)
    logging.captureWarnings(True)
    threading.excepthook = note_dead_thread
    try:
        yield log
        if log.thread_failed:
            raise RunError(
                f"A part of the monitor failed through a fault of ours. {log.where_to_look}"
            )
    except Exception as error:
        # Not an ERROR, which would be printed: whoever catches this tells the user.
        _log.warning("Ended by an error.", exc_info=True)
        if isinstance(error, ValueError):  # bad input gets its one message, and no more
            log.forget_unsaved()
        raise
    finally:
        threading.excepthook = thread_hook
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(log)
        log.close()
