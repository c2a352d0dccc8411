"""A run as one session of a BIDS dataset, which may hold others already."""

import hashlib
import json
import re
from pathlib import Path

from acquisition.formats.events import HEADER, Event
from acquisition.store.files import replace_file
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder
from dsp.montage import EYE_CHANNELS
from monitor import __version__
from monitor.export.edf import cue_spans, edf_of
from monitor.export.tables import Row, upsert


def _label(text: str) -> str:
    """BIDS allows letters and digits only. A hash keeps P-1 and P_1 apart."""
    plain = re.sub(r"[^A-Za-z0-9]", "", text)[:40]
    return (
        plain
        if plain == text
        else f"{plain}x{hashlib.sha256(ascii(text).encode()).hexdigest()[:6]}"
    )


def _write_json(path: Path, content: dict[str, object]) -> None:
    replace_file(path, json.dumps(content, indent=1) + "\n")


def _list_visit(root: Path, subject: str, session: str, folder: RunFolder) -> None:
    notes = read_notes(folder)
    scores = {"nihss": notes.nihss, "fugl_meyer": notes.fugl_meyer, "affected_side": notes.side}
    row: Row = {
        "session_id": session,
        **{name: "n/a" if value is None else value for name, value in scores.items()},
    }
    sessions = upsert(root / subject / f"{subject}_sessions.tsv", [row])
    # One score for the person would mislabel their other visits, unless all agree.
    nihss = {str(each["nihss"]) for each in sessions}
    upsert(
        root / "participants.tsv",
        [{"participant_id": subject, "nihss": nihss.pop() if len(nihss) == 1 else "n/a"}],
    )


def write_bids(folder: RunFolder, root: Path) -> Path:
    """Write the session, and add it to the dataset's tables."""
    description = folder.read_description()
    edf, recording, length_s = edf_of(folder)
    when = description.start_time
    subject, task = (
        f"sub-{_label(description.patient)}",
        _label(description.protocol.name),
    )
    session = f"ses-{when:%Y%m%dT%H%M%S}"
    place, name = root / subject / session / "eeg", f"{subject}_{session}_task-{task}"
    place.mkdir(parents=True, exist_ok=True)
    if not (root / "dataset_description.json").exists():
        made_by = [{"Name": "stroke-eeg-monitor", "Version": __version__}]
        _write_json(
            root / "dataset_description.json",
            {
                "Name": "Bedside EEG",
                "BIDSVersion": "1.9.0",
                "DatasetType": "raw",
                "GeneratedBy": made_by,
            },
        )
    _list_visit(root, subject, session, folder)
    replace_file(place / f"{name}_eeg.edf", edf.to_bytes())
    _write_json(
        place / f"{name}_eeg.json",
        {
            "TaskName": task,
            "SamplingFrequency": recording.sfreq,
            "RecordingDuration": length_s,
            "EEGChannelCount": len(set(recording.channels) - set(EYE_CHANNELS)),
            "EEGReference": "CMS, usually at P3"
            if description.board in ("emotiv", "synthetic")
            else "as recorded",
            "PowerLineFrequency": "n/a",
            "SoftwareFilters": "n/a",
            "simulated": recording.simulated,
        },
    )
    channels = (
        f"{site}\t{'EOG' if site in EYE_CHANNELS else 'EEG'}\tµV\n" for site in recording.channels
    )
    replace_file(place / f"{name}_channels.tsv", "name\ttype\tunits\n" + "".join(channels))
    if spans := cue_spans(recording, length_s):
        replace_file(
            place / f"{name}_events.tsv", HEADER + "".join(Event(*span).row() for span in spans)
        )
    return root
