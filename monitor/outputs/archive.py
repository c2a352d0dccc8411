"""Keeping a run: run.json, models, decoder and reference, eeg_events.tsv and results.jsonl."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from acquisition.formats.events import CONTROL_PREFIX, HEADER, OVERRUN, Event
from acquisition.store import locks
from acquisition.store.description import Description
from acquisition.store.durable import DurableFile
from acquisition.store.files import HeldError, replace_file
from acquisition.store.run_folder import RunFolder
from acquisition.store.stops import Stop, stop_file
from models.intent.store import STOPPED, AnyDecoder, Decoder
from monitor.errors import UsageError
from monitor.messages.blocks import Block
from monitor.messages.envelope import Sealed
from monitor.messages.internal import (
    BlockChange,
    Control,
    ControlApplied,
    DecoderFitted,
    Overrun,
    Redescribed,
    RunEvent,
)
from monitor.messages.public import Calibration, CueChange, Summary
from monitor.messages.warnings import NOT_SAVING, CodedWarning
from monitor.outputs.base import Output
from monitor.pipeline.core import Analysis
from protocol.records import to_json

_log = logging.getLogger(__name__)


class Archive(Output):
    """Makes the run folder. eeg.csv is written by whoever reads the board."""

    def __init__(
        self, out: Path, description: Description, analysis: Analysis, decoder_home: Path | None
    ) -> None:
        try:
            self.folder = RunFolder.create(out, description.patient, description.start_time)
            self._lock = locks.acquire(self.folder.lock_key)
            if analysis.decoder is not None:
                replace_file(self.folder.starting_decoder, analysis.decoder.to_json())
                replace_file(self.folder.decoder, analysis.decoder.to_json())
            if analysis.kept is not None:
                replace_file(self.folder.starting_trials, analysis.kept.to_json())
            for stored, model in zip(description.models, analysis.models, strict=True):
                replace_file(self.folder.path / stored.file, model.content)
            replace_file(self.folder.reference, analysis.reference.to_json())
            self.folder.write_description(description)
            self._results = DurableFile(self.folder.results)
            self._events_file = DurableFile(self.folder.events)
        except OSError as error:
            raise UsageError(
                f"A run cannot be saved in {out}: {error.strerror}. Free some space, or choose "
                "another --out."
            ) from error
        self._events_file.append(HEADER)
        self._events: list[Event] = []
        self._open_cue: int | None = None
        self._failed = False
        self.held: dict[str, str] = {}  # the files that are out of date, and why
        self._out, self._description = out, description
        self._decoder_home = decoder_home
        self._reused = self._saved = analysis.decoder
        self._fitted: Decoder | None = None
        self._saver = ThreadPoolExecutor(1, "saving")

    @property
    def warning(self) -> CodedWarning | None:
        """Set while the disk refuses."""
        failing = self._results.fault or self._events_file.fault or self._failed
        return NOT_SAVING if failing else None

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Keep each message, and note cues and controls as events."""
        self._results.append("".join(f"{each.line}\n" for each in news if isinstance(each, Sealed)))
        for each in news:
            match each:
                case Sealed(message=CueChange() as change):
                    self._change_cue(each.header.t, change)
                case Sealed(message=Calibration(reason_code=code)) if code == STOPPED:
                    self._save_stop(code)
                case Sealed(message=Summary()):
                    self._end_cue(each.header.t)
                case ControlApplied(t=t, control=control) if self._bears_on_results(control):
                    self._add(Event(t, 0.0, CONTROL_PREFIX + str(control)))
                case Overrun(onset_s=onset_s, duration_s=duration_s):
                    self._add(Event(onset_s, duration_s, OVERRUN))
                case DecoderFitted(decoder=decoder):
                    self._fitted = decoder
                    self._save_decoder()
                case Redescribed(description=description):
                    self._description = description
                    self._save_soon(self.folder.description, to_json(description, indent=1) + "\n")
                    self._save_decoder()

    def _bears_on_results(self, control: Control) -> bool:
        """Without trials the gate decides nothing, though a blocked screen still holds the cues."""
        is_gate = isinstance(control, BlockChange) and control.block is not Block.SCREEN
        return not is_gate or self._description.protocol.has_trials

    def _save_decoder(self) -> None:
        """What a reused decoder learns is kept only if this signal may be part of it."""
        if self._fitted is None:
            return
        origin, reused = self._description.signal_origin, self._reused
        if not self._fitted.hands:
            kept = self._fitted.with_origin(origin)
            self._saver.submit(self._write_decoder, self.folder.kept_trials, kept)
            return
        self._saver.submit(self.folder.kept_trials.unlink, missing_ok=True)
        if reused is None or (reused.origin is not None and origin.continues(reused.origin)):
            decoder: AnyDecoder = self._fitted.with_origin(origin)
        else:
            decoder = reused
        self._saved = decoder
        self._saver.submit(self._write_decoder, self.folder.decoder, decoder)

    def _save_stop(self, code: str) -> None:
        """Leave a record beside the patient's runs, and then mark both files."""
        files = {self.folder.starting_decoder: self._reused, self.folder.decoder: self._saved}
        found = {path: each for path, each in files.items() if each and each.origin}
        self._fitted = None
        if self._saved is None or self._saved.origin is None:
            return
        stop = Stop(
            code=code, decoders=sorted({m for each in found.values() for m in each.marks()})
        )
        path = stop_file(self._out, self._saved.origin.patient, self.folder)
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, exist_ok=True)
        self._save_soon(path, text := to_json(stop, indent=1) + "\n")
        if self._decoder_home is not None:
            at_home = stop_file(self._decoder_home, self._saved.origin.patient, self.folder)
            if at_home.parent.is_dir() and at_home.resolve() != path.resolve():
                self._saver.submit(replace_file, at_home, text)  # an archive may be read-only
        for own, decoder in found.items():
            self._saver.submit(self._write_decoder, own, replace(decoder, stopped=code))

    def _write_decoder(self, path: Path, decoder: AnyDecoder) -> None:
        self._save(path, decoder.to_json())

    def _add(self, event: Event) -> None:
        self._events.append(event)
        self._events_file.append(event.row())

    def _change_cue(self, t: float, change: CueChange) -> None:
        self._end_cue(t)
        if change.cue is not None and change.duration_s is not None:
            self._open_cue = len(self._events)
            self._add(Event(t, change.duration_s, change.cue))

    def _end_cue(self, t: float) -> None:
        if self._open_cue is not None:
            cue = self._events[self._open_cue]
            self._events[self._open_cue] = replace(cue, duration=min(cue.duration, t - cue.onset))
        self._open_cue = None

    def _save_soon(self, path: Path, content: str) -> None:
        self._saver.submit(self._save, path, content)

    def _save(self, path: Path, content: str) -> None:
        try:
            replace_file(path, content)
            self.held.pop(path.name, None)
        except HeldError as error:
            _log.warning("%s could not be replaced: %s.", path.name, error.strerror)
            self.held[path.name] = str(error.strerror)
        except OSError:
            _log.exception("%s could not be written.", path.name)
            self._failed = True

    def close(self) -> None:
        """Cues were kept as planned, in case of a crash; now write how long each really was."""
        self._results.close()
        self._events_file.close()
        self._saver.shutdown()
        rows = (
            event.row()
            for event in sorted(self._events, key=lambda event: event.onset)
            if event.duration > 0 or event.trial_type.startswith(CONTROL_PREFIX)
        )
        self._save(self.folder.events, HEADER + "".join(rows))
        if self._lock is not None:
            self._lock.release()
