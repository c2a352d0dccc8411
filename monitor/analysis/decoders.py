"""Whose run this is, and which stored decoder may serve in it."""

from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.store.description import Source
from acquisition.store.run_folder import RunFolder, runs_of
from models.errors import ModelError
from models.intent.decoder import AnyDecoder, read_decoder
from models.intent.reasons import FIRES_AT_REST, SENSORS_LOST
from monitor.errors import UsageError
from monitor.messages.envelope import decode
from monitor.messages.public import Calibration
from protocol.origin import Origin

ANONYMOUS = "anonymous"
_CALIBRATE = "Leave --decoder out to calibrate."


@dataclass(frozen=True)
class ReusedDecoder:
    """``failed_on`` is the day of the patient's latest calibration since, if that one failed."""

    decoder: AnyDecoder
    origin: Origin
    failed_on: str | None = None


def patient_code(given: str | None, source: Source) -> str:
    """Return the code under which a run is filed."""
    if given is not None:
        return given
    return ANONYMOUS if source == "live" else source


def load_decoder(path: Path) -> ReusedDecoder:
    """Read a decoder. One of version 1 takes its origin from the run in which it lies."""
    decoder = read_decoder(path)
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
    paths = [run.decoder for run in runs_of(out, patient) if run.decoder.is_file()]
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


def last_calibration(run: RunFolder) -> Calibration | None:
    """Return the last verdict that a run stored on its decoder; raise OSError."""
    found = [decode(line) for line in run.result_lines() if b'"type":"calibration"' in line]
    verdicts = (each.message for each in reversed(found) if each is not None)
    return next((each for each in verdicts if isinstance(each, Calibration)), None)


def _newer_failure(out: Path, origin: Origin) -> str | None:
    """Look at the decoder's own visit too, in which rest trials may have stopped it."""
    for run in reversed(runs_of(out, origin.patient)):
        try:
            own = run.read_description().signal_origin
            alike = (own.source == "synthetic") == (origin.source == "synthetic")
            newer = own.timestamp > origin.timestamp or (own == origin and run.decoder.is_file())
            if alike and newer and own.patient == origin.patient:
                last = last_calibration(run)
                if last is not None and not last.hands and last.reason != SENSORS_LOST:
                    return own.day
        except (RecordingError, OSError):
            continue  # a damaged visit says nothing about this decoder
    return None


def _was_stopped(decoder: AnyDecoder, runs: list[RunFolder]) -> bool:
    """Tell whether one of these runs ended with this very decoder stopped by its rest trials."""
    for run in runs:
        try:
            last = last_calibration(run)
            stopped = last is not None and last.reason == FIRES_AT_REST
            if stopped and load_decoder(run.decoder).decoder.to_json() == decoder.to_json():
                return True
        except (ModelError, RecordingError, OSError):
            continue
    return False


def find_decoder(option: str, out: Path, patient: str | None, source: Source) -> ReusedDecoder:
    """Return the decoder that ``--decoder`` means, if it is this patient's."""
    if source == "live" and patient == ANONYMOUS:
        raise UsageError(
            "A decoder serves only its own patient, and this run names none. Give --patient."
        )
    if option != "last":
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
    beside = [] if option == "last" else [RunFolder(Path(option)), RunFolder(Path(option).parent)]
    if _was_stopped(found.decoder, [*beside, *runs_of(out, found.origin.patient)]):
        raise UsageError(f"That decoder was stopped for firing in rest trials. {_CALIBRATE}")
    return ReusedDecoder(found.decoder, found.origin, _newer_failure(out, found.origin))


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
