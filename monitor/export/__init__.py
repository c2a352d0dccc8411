"""Writing runs in other programs' formats."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from acquisition.store.run_folder import RunFolder, folder_name
from monitor.export.bids import write_bids
from monitor.export.edf import write_edf
from monitor.export.tables import write_features
from monitor.progress import track_in_logs_too
from monitor.text import tell
from monitor.visits.anonymous import Names
from monitor.visits.filing import Filed


def export_run(
    folder: RunFolder, kind: str, out: Path, names: Names | None = None, suffix: str = ""
) -> list[Path]:
    """Write ``edf``, ``bids``, ``csv`` or ``all``; several runs may share one ``out``."""
    run, names = folder.read_description(), names or Names()
    started = names.time(run.patient, run.start_time)
    stem = f"{folder_name(names.patient(run.patient))}_{started:%Y-%m-%dT%H-%M-%S}{suffix}"
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    writers: dict[str, Callable[[], Path]] = {
        "edf": lambda: write_edf(folder, out / f"{stem}.edf", names),
        "bids": lambda: write_bids(folder, out / "bids", names, suffix),
        "csv": lambda: write_features(folder, out / f"{stem}_features.csv", names),
    }
    return [write() for name, write in writers.items() if kind in (name, "all")]


def export_visits(visits: list[Filed], kind: str, out: Path, names: Names) -> Iterator[list[Path]]:
    """Yield each visit's paths. One that is damaged is named, and has none."""
    begun: Counter[tuple[str, str]] = Counter()
    # By the new names, or the order of the tables' rows would tell that of the codes.
    visits = sorted(visits, key=lambda each: names.patient(each.description.patient))
    for visit in track_in_logs_too(visits, "Exporting", len(visits)):
        begun[second := (visit.description.patient, visit.description.started[:19])] += 1
        try:
            suffix = f"n{begun[second]}" * (begun[second] > 1)
            yield export_run(visit.folder, kind, out, names, suffix)
        except ValueError as error:
            tell(f"Warning: {visit.folder.path} is left out. {error}")
            yield []
