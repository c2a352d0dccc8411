"""Simulated patients as a stream of samples, and as a labelled cohort on disk."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.events import HEADER, Event
from acquisition.synthetic.patient import SyntheticPatient
from acquisition.synthetic.traits import Traits
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import HOPS_PER_SECOND, SFREQ
from protocol.conductor import Conductor
from protocol.cues import Protocol

LABEL_OF_SEVERITY = {"none": "no_stroke", "minor": "minor_stroke", "moderate": "moderate_stroke"}


def perform(traits: Traits, protocol: Protocol) -> Iterator[Samples]:
    """Yield hop after hop of a patient who follows the protocol, and rests for ever after it."""
    patient, conductor = SyntheticPatient(traits), Conductor(protocol, HOPS_PER_SECOND)
    while True:
        cue = conductor.cue
        conductor.advance()
        yield patient.next_hop(cue.name if cue else None)


def write_recording(path: Path, blocks: Iterable[Samples], protocol: Protocol) -> None:
    """Write NAME.csv, its cues, and the NAME.json with its rate and a mark as simulated."""
    table = np.hstack([np.vstack([block.timestamp, block.eeg]) for block in blocks])
    header = ",".join(["timestamp", *EPOC])
    np.savetxt(path, table.T, ["%.7f"] + ["%.2f"] * len(EPOC), ",", header=header, comments="")
    rows = (Event(cue.onset_s, cue.duration_s, cue.name).row() for cue in protocol.cues)
    path.with_name(f"{path.stem}_events.tsv").write_text(HEADER + "".join(rows), encoding="utf-8")
    about = {"simulated": True, "SamplingFrequency": SFREQ}
    path.with_suffix(".json").write_text(json.dumps(about) + "\n", encoding="utf-8")


def write_cohort(
    folder: Path,
    n_people: int,
    severities: list[str],
    protocol: Protocol,
    duration_s: float,
    seed: int,
    imagery: str = "clear",
) -> Iterator[Path]:
    """Write people with each severity in turn, yielding each file, and manifest.csv at the end."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise RecordingError(
            f"{folder} exists already, and is not an empty folder. Name a new one."
        )
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    rows = ["file,person,label,evidence,lesion_side"]
    for number in range(n_people):
        severity, person = severities[number % len(severities)], f"sim{number + 1:03}"
        own_seed, lesion = int(rng.integers(2**31)), str(rng.choice(["left", "right"]))
        traits = Traits(own_seed, lesion, severity, imagery)
        hops = zip(
            perform(traits, protocol), range(round(duration_s * HOPS_PER_SECOND)), strict=False
        )
        write_recording(folder / f"{person}.csv", (hop for hop, _ in hops), protocol)
        side = "" if severity == "none" else lesion
        rows.append(f"{person}.csv,{person},{LABEL_OF_SEVERITY[severity]},simulated,{side}")
        yield folder / f"{person}.csv"
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
