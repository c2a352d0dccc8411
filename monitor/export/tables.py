"""Tables that are safe to open in a spreadsheet: features, and training manifests."""

from pathlib import Path

from acquisition.store.run_folder import RunFolder
from dsp.indices import SCALAR_INDICES, SPECTRAL_INDICES
from models.training.manifest import label_of_nihss
from monitor.errors import UsageError
from monitor.export.editing import Row, upsert
from monitor.messages.public import Classification, CueChange, Indices, Quality
from monitor.visits.anonymous import Names
from monitor.visits.history import History
from monitor.visits.results import StoredResults


def _feature_cells(message: Quality | Indices | Classification, names: Names) -> Row:
    if isinstance(message, Quality):
        return {"usable": int(message.usable)}
    if isinstance(message, Classification):
        cells: Row = {"label": message.label, "evidence": message.evidence}
        cells |= {f"p_{label}": value for label, value in (message.probabilities or {}).items()}
        model = names.word("model", message.model)
        return {f"{model}_{name}": value for name, value in cells.items()}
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


def write_features(folder: RunFolder, path: Path, names: Names) -> Path:
    """Write one row for each second of the run."""
    rows: dict[float, Row] = {}
    cue, cue_end = None, 0.0
    for t, message in StoredResults(folder).messages():
        if isinstance(message, CueChange):
            cue = message.cue and names.word("cue", message.cue)
            cue_end = t + (message.duration_s or 0)
        elif isinstance(message, Quality | Indices | Classification):
            row = rows.setdefault(t, {"t": t, "cue": cue if t <= cue_end else None})
            row.update(_feature_cells(message, names))
    upsert(path, list(rows.values()), first=("t", "cue", "usable", "clean_s", *SPECTRAL_INDICES))
    return path


def write_manifest(path: Path, history: History) -> int:
    """Add the visits that have an NIHSS to a manifest, and return their number."""
    had_stroke = history.side is not None or any(score for _, score in history.scores("nihss"))
    rows: list[Row] = [
        {
            "file": str(visit.folder.path),
            "person": visit.description.patient,
            "label": label_of_nihss(visit.notes.nihss, had_stroke=had_stroke),
            "nihss": visit.notes.nihss,
            "visit": visit.number,
            "evidence": "simulated" if visit.source == "synthetic" else "recorded",
        }
        for visit in history.visits
        if visit.notes.nihss is not None
    ]
    if not rows:
        raise UsageError(
            "No visit has an NIHSS, so there is nothing for a manifest. Add one with `monitor "
            "note`."
        )
    upsert(path, rows)
    return len(rows)
