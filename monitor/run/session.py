"""The pipeline joined to the outputs, with the heartbeat and the operator's keys."""

import math
import queue
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from acquisition.boards.base import StreamInfo
from acquisition.store.run_folder import RunFolder
from dsp.quality import SENSOR_IN_PLACE
from dsp.samples import Samples
from monitor.messages import HEARTBEAT_VALID_FOR_MS, URGENT_LIFE_S, Envelope, Message
from monitor.outputs.archive import Archive
from monitor.outputs.base import Output
from monitor.pipeline.core import PAUSE, RESUME, STOP_TRIGGERS, Analysis, Pipeline

TOGGLE_PAUSE = "toggle_pause"
CONTACT_CHECK, PAUSED = "contact check", "paused by the therapist"
CLOCK_JUMPED = "This computer's clock has jumped: devices may refuse messages until clocks agree."
_CLOCK_JUMP_S, _CLOCK_WARNING_S = 1.0, 30.0
_GOOD_SECONDS_TO_START = 3
# While signal flows, the heartbeat follows its seconds; this is for when it does not.
_HEARTBEAT_S, _SLACK_S = 1.0, 0.2


@dataclass(frozen=True)
class Remote:
    """What a keyboard or a signal handler may do to a run, from any thread."""

    stop: threading.Event
    keys: "queue.SimpleQueue[str]"


class Session:
    """One run. ``warnings`` holds the source's own, by kind. ``wants_view`` adds screen data."""

    def __init__(
        self, envelope: Envelope, outputs: list[Output], remote: Remote, *, wants_view: bool = False
    ) -> None:
        self.envelope, self.stop = envelope, remote.stop
        self.warnings: dict[str, str | None] = {}
        self.n_overruns = 0
        self.folder: RunFolder | None = None
        self.summary: Message | None = None
        self.pipeline: Pipeline | None = None
        self._outputs, self._keys, self._wants_view = outputs, remote.keys, wants_view
        self._archive: Archive | None = None
        self._good_seconds: int | None = None  # counts only during the contact check
        self._status: Message = {}
        self._status_time = 0.0
        self._route: str | None = None
        self._clock_offset, self._clock_jumped = time.time() - time.monotonic(), -math.inf

    def begin(
        self,
        analysis: Analysis,
        info: StreamInfo,
        out: Path | None,
        facts: dict[str, Any],
        *,
        check_contact: bool = False,
    ) -> Pipeline:
        """Build the pipeline and, given ``out``, the run folder; ``facts`` go into run.json."""
        pipeline = Pipeline(analysis, info.sfreq, info.channels)
        self.envelope.source, self._route = info.source, info.route
        if out is not None:
            self._archive = Archive(
                out, analysis, info, facts | {"bed": self.envelope.bed, "run": self.envelope.run}
            )
            self.folder = self._archive.folder
            self._outputs.append(self._archive)
        self.pipeline = pipeline
        about = {
            "type": "about",
            "channels": pipeline.stream.montage.channels,
            "protocol": analysis.protocol,
            "source": info.source,
            "stream": info.stream,
            "recording": self.folder is not None,
        }
        messages = [about]
        if check_contact and analysis.protocol.cues:
            self._good_seconds = 0
            messages += pipeline.control(PAUSE)
        self._emit([*messages, *pipeline.begin()], time.monotonic())
        return pipeline

    @property
    def behind(self) -> bool:
        """Whether some output would like a source that can wait to do so."""
        return any(output.behind for output in self._outputs)

    def process(self, samples: Samples, arrived: float, *, backlog: bool = False) -> None:
        """Take samples up to the end of a hop at most. ``backlog``: newer ones are waiting."""
        assert self.pipeline is not None
        self.obey_keys()
        before = self.pipeline.n_hops
        messages = self.pipeline.push(samples)
        if self.pipeline.n_hops == before:
            return
        quality = next((message for message in messages if message["type"] == "quality"), None)
        if quality is not None:
            messages += self._check_contact(quality)
        messages += self._status_if_due("running", None, force=quality is not None)
        if self._wants_view:
            messages.append(self._view(self.pipeline))
        self._emit(messages, arrived, late=backlog or time.monotonic() - arrived > URGENT_LIFE_S)

    def _view(self, pipeline: Pipeline) -> Message:
        conductor = pipeline.conductor
        place = {"t": pipeline.t, "cue": conductor.cue, "position_s": conductor.position_s}
        return {"type": "view", "signal": pipeline.stream.newest.window, **place}

    def _check_contact(self, quality: Message) -> list[Message]:
        if self._good_seconds is None or self.pipeline is None:
            return []
        sound = all(verdict in SENSOR_IN_PLACE for verdict in quality["channels"].values())
        self._good_seconds = self._good_seconds + quality["clean"] if sound else 0
        if self._good_seconds < _GOOD_SECONDS_TO_START:
            return []
        self._good_seconds = None
        return self.pipeline.control(RESUME)

    def obey_keys(self) -> None:
        """Apply what the operator has pressed; until there is a pipeline, keys wait."""
        if self.pipeline is None:
            return
        while not self._keys.empty():
            key = self._keys.get()
            if key == TOGGLE_PAUSE:
                key = RESUME if self.pipeline.conductor.held else PAUSE
            if key == RESUME:
                if not self.pipeline.conductor.held or not self.pipeline.n_hops:
                    continue
                self._good_seconds = None
            self._emit(self.pipeline.control(key), time.monotonic(), late=False)
            if key == STOP_TRIGGERS and self._status:
                self.report(self._status["state"], self._status["reason"])

    def note_overrun(self, onset_s: float, duration_s: float) -> None:
        """Record samples that were overwritten before the pipeline read them."""
        self.n_overruns += 1
        event = {"type": "control", "control": "overrun", "t": onset_s, "duration_s": duration_s}
        self._emit([event], time.monotonic())

    def report(self, state: str, reason: str | None = None) -> None:
        """Send a status if anything in it has changed, or the heartbeat is due."""
        if messages := self._status_if_due(state, reason):
            self._emit(messages, time.monotonic())

    def _status_if_due(
        self, state: str, reason: str | None, *, force: bool = False
    ) -> list[Message]:
        pipeline, now = self.pipeline, time.monotonic()
        held = pipeline is not None and pipeline.conductor.held
        if state == "running":
            reason = (PAUSED if self._good_seconds is None else CONTACT_CHECK) if held else None
        warnings = [*self.warnings.values(), self._clock_warning(now)]
        warnings += [output.warning for output in self._outputs]
        status = {
            "state": state,
            "reason": reason,
            "route": self._route,
            "paused": held,
            "triggers_allowed": pipeline is None or pipeline.triggers_allowed,
            "gaps": pipeline.n_gaps if pipeline else 0,
            "overruns": self.n_overruns,
            "warnings": list(dict.fromkeys(filter(None, warnings))),
        }
        period_s = _HEARTBEAT_S + _SLACK_S * (state == "running")
        if not force and status == self._status and now - self._status_time < period_s:
            return []
        self._status, self._status_time = status, now
        t = pipeline.t if pipeline else 0.0
        return [{"type": "status", "t": t, **status, "valid_for_ms": HEARTBEAT_VALID_FOR_MS}]

    def _clock_warning(self, now: float) -> str | None:
        """Nothing of ours goes by the wall clock, but devices judge ``sent`` by theirs."""
        offset = time.time() - now
        if abs(offset - self._clock_offset) > _CLOCK_JUMP_S:
            self._clock_jumped = now
        self._clock_offset = offset
        return CLOCK_JUMPED if now - self._clock_jumped < _CLOCK_WARNING_S else None

    def _emit(self, messages: list[Message], arrived: float, *, late: bool = False) -> None:
        now = time.monotonic()
        sealed = [
            self.envelope.seal(message, now if message["type"] == "status" else arrived, late=late)
            for message in messages
        ]
        for output in self._outputs if sealed else ():
            output.send(sealed)

    def finish(self, n_samples: int, reason: str) -> None:
        """Send the last status and then the summary, and complete the run folder."""
        self.report("finished", reason)
        if self.pipeline is not None:
            self.summary = self.pipeline.summary(
                n_samples, str(self.folder.path) if self.folder else None
            )
            self.summary["overruns"] = self.n_overruns
            self._emit([self.summary], time.monotonic())
        if self._archive is not None:
            self._archive.close()
            self.warnings["disk"] = self.warnings.get("disk") or self._archive.warning
