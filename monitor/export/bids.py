"""A run as one session of a BIDS dataset, which may hold others already."""

import hashlib
import re
from pathlib import Path

from acquisition.formats.cues.breaks import GAP, is_break
from acquisition.formats.edf_header import SIMULATED_EQUIPMENT
from acquisition.formats.events import Event
from acquisition.formats.tables import read_table
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder
from monitor import __version__
from monitor.export.edf import Exported, edf_of, signal_type
from monitor.export.editing import Row, replace_keeping_access, update_json, upsert


def _label(text: str) -> str:
    """BIDS allows letters and digits only. A hash keeps P-1 and P_1 apart."""
    plain = re.sub(r"[^A-Za-z0-9]", "", text)[:40]
    return (
        plain
        if plain == text
        else f"{plain}x{hashlib.sha256(ascii(text).encode()).hexdigest()[:6]}"
    )


def _agreed_nihss(sessions: Path) -> str | None:
    """One score for the person would mislabel their other visits, unless all agree."""
    rows = (
        read_table(sessions, ("session_id",))
        if sessions.exists() and sessions.stat().st_size
        else ()
    )
    scores = {row.get("nihss", "") for _, row in rows}
    return score if len(scores) == 1 and (score := scores.pop()).isdecimal() else None


def _list_visit(root: Path, subject: str, session: str, folder: RunFolder) -> None:
    notes, sessions = read_notes(folder), root / subject / f"{subject}_sessions.tsv"
    scores = {"nihss": notes.nihss, "fugl_meyer": notes.fugl_meyer, "affected_side": notes.side}
    scores |= notes.scores
    ours = _agreed_nihss(sessions)  # any other score of the person was typed
    upsert(sessions, [{"session_id": session, **scores}])
    person: Row = {"participant_id": subject, "nihss": _agreed_nihss(sessions)}
    upsert(root / "participants.tsv", [person], replaceable=[ours] if ours else [])


def _write_events(path: Path, events: list[Event]) -> None:
    rows: list[Row] = [
        {"onset": each.onset, "duration": each.duration, "trial_type": each.name_in_table}
        for each in events
    ]
    if path.exists() and path.stat().st_size:
        # The first release counted no time for gaps. Its rows must not stay beside the right ones.
        stored = [list(row.values())[2:] for _, row in read_table(path, ("onset",))]
        cues = [[each.name_in_table] for each in events if not is_break(each)]
        if stored == cues and any(each.trial_type == GAP for each in events):
            replace_keeping_access(path, "")
    if rows:
        upsert(path, rows, replaceable=())


def _describe(path: Path, exported: Exported, task: str, *, is_emotiv: bool) -> None:
    recording = exported.recording
    ours: Row = {
        "SamplingFrequency": recording.sfreq,
        "RecordingDuration": exported.length_s,
        "simulated": None,  # the first release wrote it, and the validator rejects it
    }
    defaults: Row = {
        "TaskName": task,
        "EEGChannelCount": list(map(signal_type, recording.channels)).count("EEG"),
        "EEGReference": "CMS, usually at P3" if is_emotiv else "as recorded",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
    }
    if recording.simulated:
        defaults["ManufacturersModelName"] = SIMULATED_EQUIPMENT
    update_json(path, ours, defaults)


def write_bids(folder: RunFolder, root: Path) -> Path:
    """Write the session, and add it to the dataset's tables."""
    description, exported = folder.read_description(), edf_of(folder, typed_labels=False)
    subject, task = f"sub-{_label(description.patient)}", _label(description.protocol.name)
    session = f"ses-{description.start_time:%Y%m%dT%H%M%S}"
    place, name = root / subject / session / "eeg", f"{subject}_{session}_task-{task}"
    place.mkdir(parents=True, exist_ok=True)
    if not (about := root / "dataset_description.json").exists():
        made_by = [{"Name": "stroke-eeg-monitor", "Version": __version__}]
        fields = {"Name": "Bedside EEG", "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        update_json(about, {**fields, "GeneratedBy": made_by}, {})
    _list_visit(root, subject, session, folder)
    replace_keeping_access(place / f"{name}_eeg.edf", exported.edf.to_bytes())
    is_emotiv = description.board in ("emotiv", "synthetic")
    _describe(place / f"{name}_eeg.json", exported, task, is_emotiv=is_emotiv)
    sites = exported.recording.channels
    channels: list[Row] = [
        {"name": site, "type": signal_type(site), "units": "µV"} for site in sites
    ]
    upsert(place / f"{name}_channels.tsv", channels, replaceable=())
    _write_events(place / f"{name}_events.tsv", exported.events)
    return root
