"""Whether a decoder was ever stopped: itself, one that it came from, or one that came from it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from acquisition.store.run_folder import RunFolder
from acquisition.store.stops import MOVED, Stop
from models.intent.reasons import FIRES_AT_REST
from models.intent.store import STOPPED, AnyDecoder, read_decoder
from monitor.analysis.endings import last_calibration, stored_summary
from monitor.messages.public import Calibration


class Fate(Enum):
    """``UNKNOWN``: a run used it, and left no verdict. ``MOVED``: it holds two people's trials."""

    SOUND = auto()
    UNKNOWN = auto()
    MOVED = auto()
    STOPPED = auto()


class Use(NamedTuple):
    """What one run began and ended with, and what came of that."""

    marks: set[str]
    fate: Fate


def is_stop(calibration: Calibration | None) -> bool:
    """Runs of format 2 may have the sentence without the code."""
    return calibration is not None and (
        calibration.reason_code == STOPPED or calibration.reason == FIRES_AT_REST
    )


def _fate(code: object) -> Fate:
    return Fate.MOVED if code == MOVED else Fate.STOPPED


def marks_in(paths: Iterable[Path]) -> set[str]:
    """Return those of the decoders and kept trials that are there, and can be read."""
    marks = set()
    for path in paths:
        with suppress(ValueError, OSError):
            marks |= read_decoder(path).marks() if path.is_file() else set()
    return marks


def _use(run: RunFolder, load: Callable[[Path], AnyDecoder]) -> Use:
    decoders = []
    for path in (run.starting_decoder, run.decoder):
        with suppress(ValueError, OSError):
            decoders += [load(path)] if path.is_file() else []
    marks = {mark for each in decoders for mark in each.marks()}
    marks |= marks_in([run.starting_trials, run.kept_trials])
    if not decoders:
        return Use(marks, Fate.SOUND)
    if code := next((each.stopped for each in decoders if each.stopped), None):
        return Use(marks, _fate(code))
    if is_stop(last_calibration(run)):
        return Use(marks, Fate.STOPPED)
    return Use(marks, Fate.SOUND if stored_summary(run) or run.is_running() else Fate.UNKNOWN)


def fate_of(
    decoder: AnyDecoder,
    runs: Iterable[RunFolder],
    stops: Sequence[Stop],
    load: Callable[[Path], AnyDecoder],
) -> Fate:
    """Return the worst that became of any decoder that shares its calibration."""
    if decoder.stopped:
        return _fate(decoder.stopped)
    uses = [Use(set(stop.decoders), _fate(stop.code)) for stop in stops]
    uses += [_use(run, load) for run in runs]
    marks, fates = decoder.marks(), {Fate.SOUND}
    while kin := [use for use in uses if use.marks & marks]:
        uses = [use for use in uses if use not in kin]
        marks.update(*(use.marks for use in kin))
        fates.update(use.fate for use in kin)
    return max(fates, key=lambda fate: fate.value)
