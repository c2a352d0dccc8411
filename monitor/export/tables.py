"""Tables that are safe to open in a spreadsheet: features, and training manifests."""

from pathlib import Path

from acquisition.store.run_folder import RunFolder
from dsp.indices import SCALAR_INDICES, SPECTRAL_INDICES
from models.training.manifest import label_of_nihss
from monitor.errors import UsageError
from monitor.export.editing import Row, upsert
from monitor.messages.public import Classification, CueChange, Indices, Quality
from monitor.visits.history import Visit
from monitor.visits.results import StoredResults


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
        ("band_asymmetry", message.band_asymmetry),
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
    upsert(path, list(rows.values()), first=("t", "cue", "usable", "clean_s", *SPECTRAL_INDICES))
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
