"""Keeping a run: run.json, its models and decoder, eeg_events.tsv and results.jsonl."""

import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from acquisition.boards.base import StreamInfo
from acquisition.formats.events import CONTROL_PREFIX, HEADER, Event
from acquisition.store.durable import DurableFile
from acquisition.store.run_folder import RunFolder, replace_file
from monitor import __version__
from monitor.errors import UsageError
from monitor.messages import Message, Sealed
from monitor.outputs.base import Output
from monitor.pipeline.core import Analysis

NOT_SAVING = "NOT SAVING: the disk is full or failing. Free some space; monitoring goes on."


def disk_warning(fault: str | None) -> str | None:
    """Word a failure to write."""
    return NOT_SAVING if fault else None


def _describe_models(folder: RunFolder, analysis: Analysis) -> list[dict[str, Any]]:
    """Copy each model into the run, so that it replays alike whatever becomes of the original."""
    described = []
    for number, model in enumerate(analysis.models, start=1):
        file = f"model-{number}.onnx"
        replace_file(folder.path / file, model.content)
        card = {
            name: getattr(model.card, name)
            for name in ("method", "labels", "evidence", "n_people", "validation", "notes")
        }
        described.append({"name": model.name, "file": file, **card})
    return described


class Archive(Output):
    """Makes the run folder. eeg.csv is written by whoever reads the board."""

    def __init__(
        self, out: Path, analysis: Analysis, info: StreamInfo, facts: dict[str, Any]
    ) -> None:
        started = datetime.now().astimezone()
        try:
            self.folder = RunFolder.create(out, facts["patient"], started)
            if analysis.decoder is not None:
                replace_file(self.folder.decoder, analysis.decoder.to_json())
            self.folder.write_description(
                {
                    "monitor_version": __version__,
                    "started": started.isoformat(timespec="milliseconds"),
                    **facts,
                    **{
                        name: getattr(info, name)
                        for name in ("route", "stream", "source", "sfreq", "channels")
                    },
                    "reused_decoder": analysis.decoder is not None,
                    "models": _describe_models(self.folder, analysis),
                    "protocol": analysis.protocol.to_dict(),
                }
            )
            self._results, self._log = (
                DurableFile(self.folder.results),
                DurableFile(self.folder.events),
            )
        except OSError as error:
            raise UsageError(
                f"A run cannot be saved in {out}: {error.strerror}. Free some space, or choose "
                "another --out."
            ) from error
        self._log.append(HEADER)
        self._events: list[Event] = []
        self._open_cue: int | None = None
        self._fault: str | None = None
        self._saving: threading.Thread | None = None

    @property
    def warning(self) -> str | None:
        """Set while the disk refuses."""
        return disk_warning(self._results.fault or self._log.fault or self._fault)

    def send(self, messages: list[Sealed]) -> None:
        """Log each message, and note cues and keys as events."""
        self._results.append("".join(f"{each.line}\n" for each in messages if each.line))
        for each in messages:
            if each.body["type"] in ("cue", "summary", "control", "decoder"):
                self._note(each.body)

    def _note(self, message: Message) -> None:
        kind, t = message["type"], message["t"]
        if kind == "decoder":
            content = message["content"]
            self._saving = threading.Thread(
                target=self._replace, args=(self.folder.decoder, lambda: content)
            )
            self._saving.start()
        elif kind == "control":
            self._add(Event(t, message.get("duration_s", 0.0), CONTROL_PREFIX + message["control"]))
        else:
            self._end_cue(t)
            if message.get("cue") is not None:
                self._open_cue = len(self._events)
                self._add(Event(t, message["duration_s"], message["cue"]))

    def _add(self, event: Event) -> None:
        self._events.append(event)
        self._log.append(event.row())

    def _end_cue(self, t: float) -> None:
        if self._open_cue is not None:
            cue = self._events[self._open_cue]
            self._events[self._open_cue] = cue._replace(duration=min(cue.duration, t - cue.onset))
        self._open_cue = None

    def _rows(self) -> str:
        kept = (
            e for e in self._events if e.duration > 0 or e.trial_type.startswith(CONTROL_PREFIX)
        )
        return HEADER + "".join(
            event.row() for event in sorted(kept, key=lambda event: event.onset)
        )

    def _replace(self, path: Path, content: Callable[[], str]) -> None:
        try:
            replace_file(path, content())
        except OSError as error:
            self._fault = error.strerror

    def close(self) -> None:
        """Cues were logged as planned, in case of a crash; now write how long each really was."""
        self._results.close()
        self._log.close()
        if self._saving is not None:
            self._saving.join()
        self._replace(self.folder.events, self._rows)
