"""Writing a run in other programs' formats."""

from collections.abc import Callable
from pathlib import Path

from acquisition.store.run_folder import RunFolder, folder_name
from monitor.export.bids import write_bids
from monitor.export.edf import write_edf
from monitor.export.tables import write_features


def export_run(folder: RunFolder, kind: str, out: Path) -> list[Path]:
    """Write ``edf``, ``bids``, ``csv`` or ``all``; several runs may share one ``out``."""
    description = folder.read_description()
    stem = f"{folder_name(description.patient)}_{description.start_time:%Y-%m-%dT%H-%M-%S}"
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    writers: dict[str, Callable[[], Path]] = {
        "edf": lambda: write_edf(folder, out / f"{stem}.edf"),
        "bids": lambda: write_bids(folder, out / "bids"),
        "csv": lambda: write_features(folder, out / f"{stem}_features.csv"),
    }
    return [write() for name, write in writers.items() if kind in (name, "all")]
