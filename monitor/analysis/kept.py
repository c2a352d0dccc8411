"""The trials of a refused visit, on which the same patient's next calibration builds."""

from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.store.run_folder import runs_of
from acquisition.store.stops import MOVED, stops_of
from models.errors import ModelError
from models.intent.store import Decoder, read_decoder
from monitor.analysis.decoders import NOBODY, load_decoder, runs_to_build_on
from monitor.analysis.stops import Fate, fate_of
from protocol.language import Language


def read_kept(path: Path) -> Decoder:
    """Read a calibration.json."""
    try:
        found = read_decoder(path)
    except ModelError:
        found = None
    if not isinstance(found, Decoder) or found.hands:
        raise ModelError(
            f"{path} is damaged, or holds no refused calibration. Restore it from a copy, or "
            "remove it to do without its trials."
        )
    return found


def _is_of(kept: Decoder, patient: str, sources: tuple[str, ...]) -> bool:
    origin = kept.origin
    return origin is not None and origin.patient == patient and origin.source in sources


def _holds_anothers(kept: Decoder, out: Path, patient: str) -> bool:
    try:
        moves = [stop for stop in stops_of(out, patient) if stop.code == MOVED]
    except RecordingError:
        return True
    runs = runs_of(out, patient) if moves else []
    return fate_of(kept, runs, moves, lambda path: load_decoder(path).decoder) is not Fate.SOUND


def find_kept(out: Path, patient: str, *, simulated: bool) -> tuple[Decoder | None, list[str]]:
    """Return those of the patient's latest calibration, unless that one passed.

    A file that cannot be read is passed over, and the second value tells of it.
    """
    warnings: list[str] = []
    sources = ("synthetic",) if simulated else ("live", "replay")
    for run in () if patient in NOBODY else reversed(runs_to_build_on(out, patient)):
        try:
            visit = run.read_description()
            if visit.reused_decoder or visit.signal_origin.source not in sources:
                continue
            if run.decoder.is_file():
                break
            kept = read_kept(run.kept_trials) if run.kept_trials.is_file() else None
        except (ModelError, RecordingError) as error:
            warnings += [str(error)] * run.kept_trials.is_file()
            continue
        if kept and _is_of(kept, patient, sources):
            return None if _holds_anothers(kept, out, patient) else kept, warnings
    return None, warnings


def builds_on(kept: Decoder, translate: Language) -> str:
    """Tell the therapist of it."""
    return translate(
        "The calibration built on {count} trials of earlier visits, up to {date}. If those went "
        "badly, give --afresh next time.",
        count=len(kept.trials),
        date=kept.origin.day if kept.origin else "?",
    )
