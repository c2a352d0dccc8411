"""Writing runs in other programs' formats."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from acquisition.store.description import Description
from acquisition.store.run_folder import RunFolder, folder_name
from monitor.export.bids import session_of, write_bids
from monitor.export.edf import write_edf
from monitor.export.tables import write_features
from monitor.progress import track_in_logs_too
from monitor.text import tell
from monitor.visits.anonymous import Names
from monitor.visits.filing import Filed

_OURS = re.compile(r"((.+)_\d{4}-\d\d-\d\dT[\dn-]+)(\.edf|_features\.csv)")


def _stem(run: Description, names: Names, suffix: str) -> str:
    started = names.time(run.patient, run.start_time)
    return f"{folder_name(names.patient(run.patient))}_{started:%Y-%m-%dT%H-%M-%S}{suffix}"


def export_run(
    folder: RunFolder, kind: str, out: Path, names: Names | None = None, suffix: str = ""
) -> list[Path]:
    """Write ``edf``, ``bids``, ``csv`` or ``all``; several runs may share one ``out``."""
    stem = _stem(folder.read_description(), names := names or Names(), suffix)
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    writers: dict[str, Callable[[], Path]] = {
        "edf": lambda: write_edf(folder, out / f"{stem}.edf", names),
        "bids": lambda: write_bids(folder, out / "bids", names, suffix),
        "csv": lambda: write_features(folder, out / f"{stem}_features.csv", names),
    }
    return [write() for name, write in writers.items() if kind in (name, "all")]


def _with_suffixes(visits: list[Filed]) -> Iterator[tuple[Filed, str]]:
    """Two runs may have begun within one second."""
    begun: Counter[tuple[str, str]] = Counter()
    for visit in visits:
        begun[second := (visit.description.patient, visit.description.started[:19])] += 1
        yield visit, f"n{begun[second]}" * (begun[second] > 1)


def export_visits(visits: list[Filed], kind: str, out: Path, names: Names) -> Iterator[list[Path]]:
    """Yield each visit's paths. One that is damaged is named, and has none."""
    # By the new names, or the order of the tables' rows would tell that of the codes.
    visits = sorted(visits, key=lambda each: names.patient(each.description.patient))
    for visit, suffix in track_in_logs_too(_with_suffixes(visits), "Exporting", len(visits)):
        try:
            yield export_run(visit.folder, kind, out, names, suffix)
        except ValueError as error:
            tell(f"Warning: {visit.folder.path} is left out. {error}")
            yield []


def leftovers(visits: list[Filed], out: Path, names: Names, *, of_anyone: bool) -> list[Path]:
    """Return what earlier exports wrote of visits that are none of these."""
    named = list(_with_suffixes(visits))
    stems = {_stem(visit.description, names, suffix) for visit, suffix in named}
    sessions = {out / "bids" / session_of(v.description, names, suffix) for v, suffix in named}
    people = {stem.rpartition("_")[0] for stem in stems} | {each.parent.name for each in sessions}
    files = {path: _OURS.fullmatch(path.name) for path in out.iterdir()}
    found = [(path, own[2]) for path, own in files.items() if own and own[1] not in stems]
    found += [
        (each, each.parent.name) for each in out.glob("bids/sub-*/ses-*") if each not in sessions
    ]
    return sorted(path for path, person in found if of_anyone or person in people)
