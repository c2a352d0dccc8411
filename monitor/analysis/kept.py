"""The trials of a refused visit, on which the same patient's next calibration builds."""

from pathlib import Path
from typing import get_args

from acquisition.errors import RecordingError
from acquisition.store.description import Source
from acquisition.store.run_folder import runs_of
from models.errors import ModelError
from models.intent.store import Decoder, read_decoder
from monitor.analysis.decoders import ANONYMOUS


def read_kept(path: Path) -> Decoder:
    """Read a calibration.json."""
    found = read_decoder(path)
    if not isinstance(found, Decoder) or found.hands:
        raise ModelError(f"{path} does not hold a refused calibration. Restore it from a copy.")
    return found


def find_kept(out: Path, patient: str, *, simulated: bool) -> Decoder | None:
    """Return those of the patient's latest calibration, unless that one passed.

    A file that cannot be read is passed over: the visit then starts from less, or from nothing.
    """
    if patient in (ANONYMOUS, *get_args(Source)):  # the codes of runs that name nobody
        return None
    sources = ("synthetic",) if simulated else ("live", "replay")
    for run in reversed(runs_of(out, patient)):
        try:
            visit = run.read_description()
            if visit.reused_decoder or visit.signal_origin.source not in sources:
                continue
            if run.decoder.is_file():
                return None
            kept = read_kept(run.kept_trials) if run.kept_trials.is_file() else None
        except (ModelError, RecordingError):
            continue
        if (
            kept
            and kept.origin
            and kept.origin.patient == patient
            and kept.origin.source in sources
        ):
            return kept
    return None
