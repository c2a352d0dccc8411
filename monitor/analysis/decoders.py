"""Whose run this is, and which stored decoder may serve in it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from acquisition.errors import RecordingError
from acquisition.store.description import Source
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder, folder_name, runs_of
from acquisition.store.stops import stops_of
from models.errors import ModelError
from models.intent.reasons import SENSORS_LOST
from models.intent.store import AnyDecoder, read_decoder
from monitor.analysis.endings import last_calibration
from monitor.analysis.stops import Fate, fate_of
from monitor.errors import UsageError
from protocol.origin import Origin

ANONYMOUS = "anonymous"
NOBODY = (ANONYMOUS, *get_args(Source))  # the codes of runs that name no patient
LAST, NEW = "last", "new"
_CALIBRATE = "Leave --decoder out to calibrate."


@dataclass(frozen=True)
class ReusedDecoder:
    """``failed_on`` is the day of the patient's latest calibration since, if that one failed.

    ``home`` is the data folder of the run that it was taken from.
    """

    decoder: AnyDecoder
    origin: Origin
    failed_on: str | None = None
    home: Path | None = None


def patient_code(given: str | None, source: Source) -> str:
    """Return the code under which a run is filed."""
    if given is not None:
        return given
    return ANONYMOUS if source == "live" else source


def runs_to_build_on(out: Path, patient: str) -> list[RunFolder]:
    """Return a patient's runs but for those that were discarded, or are dated ahead."""
    runs = []
    for run in runs_of(out, patient):
        with suppress(RecordingError):
            if read_notes(run).discarded or run.read_description().is_ahead:
                continue
        runs.append(run)
    return runs


def load_decoder(path: Path) -> ReusedDecoder:
    """Read a decoder. One of version 1 takes its origin from the run in which it lies."""
    decoder = read_decoder(path)
    if not decoder.hands:
        raise UsageError(f"{path} holds the trials of a refused calibration. {_CALIBRATE}")
    if (origin := decoder.origin) is None:
        run = RunFolder(path.parent).read_description()
        origin = run.signal_origin
        if run.reused_decoder:
            # Only a live run made sure that the decoder it was given was not a simulated one.
            sure = origin.source in ("live", "synthetic")
            origin = Origin(origin.patient, origin.source if sure else "unknown", None)
    return ReusedDecoder(decoder.with_origin(origin), origin)


def _latest(out: Path, patient: str, source: Source) -> ReusedDecoder:
    """Go by each decoder's own owner and date, not by the folder in which it lies."""
    paths = [run.decoder for run in runs_to_build_on(out, patient) if run.decoder.is_file()]
    found = []
    for path in paths:
        try:
            found.append(load_decoder(path))
        except (ModelError, RecordingError):
            if path == paths[-1]:  # an older one must not take its place unnoticed
                raise
    own = [each for each in found if each.origin.patient == patient]
    if not own:
        raise UsageError(f"No run of {patient} has a decoder of theirs. {_CALIBRATE}")
    fitting = [each for each in own if _refusal(each.origin, source) is None]
    return max(reversed(fitting or own), key=lambda each: each.origin.timestamp)


def _named(path: Path) -> ReusedDecoder:
    """Take a run folder, any file in one, or a copy of a decoder.json under any name."""
    folder = RunFolder(path.parent if path.is_file() else path)
    if (
        path.is_file()
        and path.suffix == ".json"
        and path not in (folder.description, folder.notes, folder.reference)
    ):
        return load_decoder(path)
    if not folder.decoder.is_file():
        folder.read_description()
        raise UsageError(f"{folder.path} has no decoder that beat chance. {_CALIBRATE}")
    return load_decoder(folder.decoder)


def _newer_failure(out: Path, origin: Origin) -> str | None:
    """Look at the decoder's own visit too, in which rest trials may have stopped it."""
    for run in reversed(runs_to_build_on(out, origin.patient)):
        try:
            own = run.read_description().signal_origin
            alike = (own.source == "synthetic") == (origin.source == "synthetic")
            newer = own.timestamp > origin.timestamp or (own == origin and run.decoder.is_file())
            if alike and newer and own.patient == origin.patient:
                last = last_calibration(run)
                if last is not None and not last.hands and last.reason != SENSORS_LOST:
                    return own.day
        except RecordingError:
            continue  # a damaged visit says nothing about this decoder
    return None


def _run_around(path: Path) -> RunFolder | None:
    run = RunFolder((path if path.is_dir() else path.parent).resolve())
    return run if run.description.is_file() else None


def _check_never_stopped(found: ReusedDecoder, outs: set[Path], own: RunFolder | None) -> None:
    """Look in the data folder, and in the one that the decoder was taken from."""
    patient, runs = found.origin.patient, [own] if own else []
    # By their decoders, since a run that has lost its description may still tell of a stop.
    places = [each / folder_name(patient) for each in outs]
    names = ("*/decoder*.json", "*/calibration*.json")
    files = (path for place in places for name in names for path in place.glob(name))
    runs += map(RunFolder, {path.parent for path in files})
    stops = [stop for each in outs for stop in stops_of(each, patient)]
    fate = fate_of(found.decoder, runs, stops, lambda path: load_decoder(path).decoder)
    if fate is Fate.STOPPED:
        raise UsageError(f"That decoder was stopped for firing in rest trials. {_CALIBRATE}")
    if fate is Fate.MOVED:
        raise UsageError(
            f"That decoder has learned from a visit that was moved to another code. {_CALIBRATE}"
        )
    if fate is Fate.UNKNOWN:
        raise UsageError(
            "A run with that decoder did not end properly, so it may have been stopped for firing "
            f"in rest trials. {_CALIBRATE}"
        )


def find_decoder(option: str, out: Path, patient: str | None, source: Source) -> ReusedDecoder:
    """Return the decoder that ``--decoder`` means, if it is this patient's."""
    if source == "live" and patient == ANONYMOUS:
        raise UsageError(
            "A decoder serves only its own patient, and this run names none. Give --patient."
        )
    if option != LAST:
        found = _named(Path(option))
    elif patient is None or patient == ANONYMOUS:
        raise UsageError("--decoder last needs to know the patient. Give --patient.")
    else:
        found = _latest(out, patient, source)
    if patient not in (None, found.origin.patient):
        raise UsageError(
            f"That decoder belongs to {found.origin.patient}, not to {patient}. Correct --patient "
            "or --decoder."
        )
    own = None if option == LAST else _run_around(Path(option))
    home = own.path.parent.parent if own else out
    _check_never_stopped(found, {out, home}, own)
    return ReusedDecoder(found.decoder, found.origin, _newer_failure(out, found.origin), home)


def _refusal(origin: Origin, source: Source) -> str | None:
    if source != "live" or origin.source in ("live", "replay"):
        return None
    if origin.source == "synthetic":
        return "That decoder was made on a simulated patient."
    return "That decoder was made on played-back signal, which may not be this patient's."


def check_source(reused: ReusedDecoder, source: Source) -> None:
    """Refuse a decoder that may not move a real arm."""
    if refusal := _refusal(reused.origin, source):
        raise UsageError(f"{refusal} {_CALIBRATE}")
