"""A run as one session of a BIDS dataset, which may hold others already."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from acquisition.formats.cues.breaks import GAP
from acquisition.formats.edf_header import SIMULATED_EQUIPMENT
from acquisition.formats.events import Event, seconds_in
from acquisition.formats.tables import read_table
from acquisition.store.description import Description
from acquisition.store.notes import SCORES, read_notes
from acquisition.store.patient import read_patient
from acquisition.store.run_folder import RunFolder
from monitor import __version__
from monitor.export.edf import Exported, edf_of, signal_type
from monitor.export.editing import Row, remove_column, replace_keeping_access, update_json, upsert
from monitor.export.events import COLUMNS, Happening
from monitor.visits.anonymous import Names
from monitor.visits.side import data_folder_of, side_at_visit


def _label(text: str) -> str:
    """BIDS allows letters and digits only. A hash keeps P-1 and P_1 apart."""
    plain = re.sub(r"[^A-Za-z0-9]", "", text)[:40]
    return (
        plain
        if plain == text
        else f"{plain}x{hashlib.sha256(ascii(text).encode()).hexdigest()[:6]}"
    )


def _nihss_of(table: Path, key: str) -> dict[str, str] | None:
    """Return each row's score, if the table has that column."""
    rows = [row for _, row in read_table(table, (key,))] if _is_filled(table) else []
    return {row[key]: row["nihss"] for row in rows} if rows and "nihss" in rows[0] else None


def _is_filled(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _nihss_column(root: Path) -> str:
    """BIDS forbids a column in both tables. A stored dataset may have a copy of ours in both."""
    if (copied := _nihss_of(root / "participants.tsv", "participant_id")) is None:
        return "nihss"
    for subject, score in copied.items():
        own = _nihss_of(root / subject / f"{Path(subject).name}_sessions.tsv", "session_id")
        if score != "n/a" and set((own or {}).values()) != {score}:
            return "nihss_at_visit"  # someone typed it
    remove_column(root / "participants.tsv", "nihss")
    return "nihss"


def _list_visit(root: Path, subject: str, session: str, folder: RunFolder) -> None:
    notes, sessions = read_notes(folder), root / subject / f"{subject}_sessions.tsv"
    patient, group = folder.read_description().patient, None
    if data := data_folder_of(folder, patient):
        with suppress(ValueError):
            group = (plan := read_patient(data, patient).plan) and plan.group
    side, nihss = side_at_visit(folder, patient), _nihss_column(root)
    if _nihss_of(sessions, "session_id") is not None:
        nihss = "nihss"
    row: Row = {"session_id": session, nihss: notes.nihss, "fugl_meyer": notes.fugl_meyer}
    others = {name: score for name, score in notes.scores.items() if name != "nihss"}
    upsert(sessions, [{**row, "affected_side": side, **others}])
    for each in notes.corrections:
        if each.field in SCORES and each.field not in notes.scores:
            removed: Row = {
                "session_id": session,
                nihss if each.field == "nihss" else each.field: "n/a",
            }
            upsert(sessions, [removed], replaceable=[str(each.old)])
    # Not "group", which training takes for a diagnosis.
    person: Row = {"participant_id": subject, **({"study_group": group} if group else {})}
    upsert(root / "participants.tsv", [person])


def _is_of_earlier_release(path: Path, events: list[Event]) -> bool:
    """Tell whether it holds just the cues and breaks, with nothing of a user's added."""
    rows = [row for _, row in read_table(path, ("onset",))]
    onsets = {round(each.onset, 3) for each in events}
    has_gaps = any(each.trial_type == GAP for each in events)  # version 1 counted no time for them
    names = {each.name_in_table for each in events}
    return len(rows) <= len(events) and all(
        list(row) == ["onset", "duration", "trial_type"]
        and row["trial_type"] in names
        and (has_gaps or round(seconds_in(row["onset"]), 3) in onsets)
        for row in rows
    )


def _write_events(path: Path, found: list[Happening]) -> None:
    rows: list[Row] = [
        {"onset": each.onset, "duration": each.duration, "trial_type": each.name_in_table, **cells}
        for each, cells in found
    ]
    if _is_filled(path) and _is_of_earlier_release(path, [each.event for each in found]):
        replace_keeping_access(path, "")
    if rows:
        upsert(path, rows, first=("onset", "duration", *COLUMNS), replaceable=())
        described: Row = {column: {"Description": text} for column, text in COLUMNS.items()}
        update_json(path.with_suffix(".json"), {}, described)


def _describe(path: Path, exported: Exported, task: str, *, is_emotiv: bool) -> None:
    recording = exported.recording
    ours: Row = {
        "SamplingFrequency": recording.sfreq,
        "RecordingDuration": exported.length_s,
        "simulated": None,  # stored datasets may have it, and the validator rejects it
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


def session_of(run: Description, names: Names, suffix: str) -> Path:
    """Return its folder within a dataset."""
    started = names.time(run.patient, run.start_time)
    return Path(f"sub-{_label(names.patient(run.patient))}", f"ses-{started:%Y%m%dT%H%M%S}{suffix}")


def write_bids(folder: RunFolder, root: Path, names: Names, suffix: str) -> Path:
    """Write the session, and add it to the dataset's tables."""
    description, exported = folder.read_description(), edf_of(folder, names, typed_labels=False)
    subject, session = session_of(description, names, suffix).parts
    task = _label(names.word("protocol", description.protocol.name))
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
