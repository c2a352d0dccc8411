"""Tables that are safe to open in a spreadsheet: features, and training manifests."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from acquisition.formats.tables import read_table
from acquisition.store.files import replace_file
from acquisition.store.run_folder import RunFolder
from dsp.indices import SCALAR_INDICES, SPECTRAL_INDICES
from models.training.manifest import label_of_nihss
from monitor.errors import UsageError
from monitor.messages.public import Classification, CueChange, Indices, Quality
from monitor.text import spreadsheet_cell
from monitor.visits.history import Visit
from monitor.visits.results import StoredResults

Row: TypeAlias = dict[str, object]


def _write(path: Path, rows: list[Row], first: Iterable[str] = ()) -> None:
    """Write TSV or CSV, by the suffix. A withheld value is an empty cell."""
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    content, tabs = io.StringIO(), path.suffix == ".tsv"
    writer = csv.writer(content, delimiter="\t" if tabs else ",", lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, names))
    writer.writerows(
        [spreadsheet_cell(row.get(name, "n/a" if tabs else None)) for name in names] for row in rows
    )
    # Excel reads UTF-8 as such only after a byte-order mark.
    text = content.getvalue()
    replace_file(path, text if tabs or text.isascii() else f"\ufeff{text}")


def upsert(path: Path, new: list[Row]) -> list[Row]:
    """Add rows to a table, or update those with the same first cell; other cells stay."""
    key = next(iter(new[0]))
    rows: dict[object, Row] = {}
    if path.exists():
        rows = {row[key]: dict(row) for _, row in read_table(path, (key,))}
    for row in new:
        rows[row[key]] = rows.get(row[key], {}) | row
    _write(path, list(rows.values()))
    return list(rows.values())


def _feature_cells(message: Quality | Indices | Classification) -> Row:
    if isinstance(message, Quality):
        return {"usable": int(message.usable)}
    if isinstance(message, Classification):
        cells: Row = {"label": message.label, "evidence": message.evidence}
        cells |= {f"p_{label}": value for label, value in (message.probabilities or {}).items()}
        return {f"{message.model}_{name}": value for name, value in cells.items()}
    cells = {"clean_s": message.clean_s, **{name: message.value(name) for name in SCALAR_INDICES}}
    cells |= {"slower_side": message.slower_side, "doubts": "; ".join(message.doubts) or None}
    for group, values in (
        ("relative_power", message.relative_power),
        ("wavelet_power", message.wavelet_power),
        ("erd", message.erd),
    ):
        cells |= {f"{group}_{name}": value for name, value in (values or {}).items()}
    return cells


def write_features(folder: RunFolder, path: Path) -> Path:
    """Write one row for each second of the run."""
    rows: dict[float, Row] = {}
    cue, cue_end = None, 0.0
    for t, message in StoredResults(folder).messages():
        if isinstance(message, CueChange):
            cue, cue_end = message.cue, t + (message.duration_s or 0)
        elif isinstance(message, Quality | Indices | Classification):
            row = rows.setdefault(t, {"t": t, "cue": cue if t <= cue_end else None})
            row.update(_feature_cells(message))
    _write(path, list(rows.values()), ("t", "cue", "usable", "clean_s", *SPECTRAL_INDICES))
    return path


def write_manifest(path: Path, visits: list[Visit]) -> int:
    """Add the visits that have an NIHSS to a manifest, and return their number."""
    rows: list[Row] = [
        {
            "file": str(visit.folder.path),
            "person": visit.description.patient,
            "label": label_of_nihss(visit.notes.nihss),
            "nihss": visit.notes.nihss,
            "visit": visit.number,
            "evidence": "simulated" if visit.source == "synthetic" else "recorded",
        }
        for visit in visits
        if visit.notes.nihss is not None
    ]
    if not rows:
        raise UsageError(
            "No visit has an NIHSS, so there is nothing for a manifest. Add one with `monitor "
            "note`."
        )
    upsert(path, rows)
    return len(rows)
