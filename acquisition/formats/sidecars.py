"""The files that lie beside a recording and describe it."""

import json
import re
from contextlib import suppress
from pathlib import Path

from acquisition.formats.lines import encoding_of
from protocol.records import MAX_JSON_BYTES

_BIDS_DEPTH = 3  # from sub-1/ses-1/eeg up to the dataset


def recording_stem(path: Path) -> str:
    """Return NAME for NAME.csv, NAME.csv.gz and NAME.edf."""
    return Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def read_sidecar(path: Path | None) -> dict[str, object]:
    """Return the fields of a JSON file; none if it is absent, damaged or far too large."""
    if path is None or not path.is_file() or path.stat().st_size > MAX_JSON_BYTES:
        return {}
    with suppress(OSError, ValueError, RecursionError):
        content = path.read_bytes()
        if isinstance(fields := json.loads(content.decode(encoding_of(content))), dict):
            return fields
    return {}


def own_sidecar(recording: Path) -> dict[str, object]:
    """Return the fields of NAME.json."""
    return read_sidecar(recording.with_name(f"{recording_stem(recording)}.json"))


def inherited(recording: Path, ending: str) -> Path | None:
    """Find the nearest file of a BIDS dataset, such as task-rest_events.tsv, that applies."""
    entities = set(recording_stem(recording).split("_")[:-1])
    if not recording.name.startswith("sub-"):
        return None
    for folder in recording.absolute().parents[: _BIDS_DEPTH + 1]:
        applying = [
            path
            for path in sorted(folder.glob(f"*{ending}"))
            if path.name.split("_")[-1] == ending and set(path.name.split("_")[:-1]) <= entities
        ]
        # A bare events.tsv may be anyone's, unless it is at the top of a dataset.
        is_top = (folder / "dataset_description.json").is_file()
        if named := [path for path in applying if is_top or path.name != ending]:
            return max(named, key=lambda path: path.name.count("_"))
        if is_top:
            break
    return None
