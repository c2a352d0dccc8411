"""The visits that one word on the command line stands for."""

from dataclasses import dataclass, field
from pathlib import Path

from acquisition.store.run_folder import RunFolder, folder_name
from monitor.errors import UsageError
from monitor.visits.filing import Filed, filed_visits, find_visit
from monitor.visits.patients import coded_patients, codes_in, is_known
from monitor.visits.side import data_folder_of
from protocol.language import Language


@dataclass(frozen=True)
class Chosen:
    """One ``run``, or else ``visits``. They lie in ``place``, within the ``data`` folder."""

    data: Path
    place: Path
    run: RunFolder | None = None
    visits: list[Filed] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _of_patients(data: Path, place: Path, codes: list[str], warnings: list[str]) -> Chosen:
    chosen = Chosen(data, place, warnings=warnings)
    for code in codes:
        visits, notices = filed_visits(data, code)
        chosen.visits.extend(visits)
        warnings += [notice.words(Language()) for notice in notices]
    if not chosen.visits:
        cure = warnings[0] if warnings else "`monitor patient list` shows who has."
        raise UsageError(f"{place} has no visit. {cure}")
    return chosen


def choose_visits(usual: Path, named: str, number: int | None) -> Chosen:
    """Take a run, a code in the ``usual`` data folder, a patient's folder, or a data folder."""
    path = Path(named)
    if number is None and not RunFolder(path).description.is_file():
        if is_known(usual, named):
            return _of_patients(usual, usual / folder_name(named), [named], [])
        if codes := codes_in(path.resolve()):
            return _of_patients(path.resolve().parent, path, sorted(codes), [])
        if any(path.glob("*/*/run.json")):
            return _of_patients(path, path, *coded_patients(path))
    run = find_visit(usual, named, number)
    return Chosen(data_folder_of(run, run.read_description().patient) or usual, run.path, run)
