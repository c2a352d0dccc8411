"""Whose run this is, and which of their stored decoders ``--decoder`` means."""

from pathlib import Path

from acquisition.store.description import Source
from acquisition.store.run_folder import RunFolder, runs_of
from monitor.errors import UsageError

ANONYMOUS = "anonymous"


def patient_code(given: str | None, source: Source) -> str:
    """Return the code under which a run is filed."""
    if given is not None:
        return given
    return ANONYMOUS if source == "live" else source


def find_decoder(option: str, out: Path, patient: str | None) -> RunFolder:
    """Return the run that holds the decoder meant by ``--decoder``, if it is this patient's."""
    if option == "last":
        if patient is None or patient == ANONYMOUS:
            raise UsageError("--decoder last needs to know the patient. Give --patient.")
        folder = next((run for run in runs_of(out, patient)[::-1] if run.decoder.is_file()), None)
        if folder is None:
            raise UsageError(
                f"No run of {patient} has a decoder. Leave --decoder out to calibrate."
            )
    else:
        folder = RunFolder(Path(option).parent if Path(option).is_file() else Path(option))
    owner = folder.read_description().patient
    if not folder.decoder.is_file():
        raise UsageError(
            f"{folder.path} has no decoder that beat chance. Leave --decoder out to calibrate."
        )
    if patient not in (None, owner):
        raise UsageError(
            f"That decoder belongs to {owner}, not to {patient}. Correct --patient or --decoder."
        )
    return folder
