"""A patient's visits, each compared with the first that is like it."""

import math
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder, runs_of
from dsp.indices import SCALAR_INDICES
from dsp.montage import analysis_channels
from models import reference
from monitor.errors import UsageError
from monitor.messages import Message
from monitor.report.plain_words import measured_cues
from monitor.visits.results import read_summary, started

# These fall with averaging time whatever the brain does, so they need similar times.
_TIME_DEPENDENT, _MAX_TIME_RATIO = ("pdbsi", "rbsi"), 1.5


@dataclass(frozen=True)
class Visit:
    """One run. ``number`` counts from 1."""

    number: int
    folder: RunFolder
    started: datetime
    description: dict[str, Any]
    summary: Message
    notes: Notes

    @property
    def source(self) -> str:
        """Where the signal came from; a replay of a simulation is still synthetic."""
        return "synthetic" if self.description["simulated"] else str(self.description["source"])

    @property
    def hits(self) -> tuple[int, int] | None:
        """Triggers, and feedback trials in which a hand was cued."""
        trials = [
            trial
            for trial in (self.summary["therapy"] or {"trials": []})["trials"]
            if trial["cued"] != "rest"
        ]
        return (
            (sum(trial["triggered_s"] is not None for trial in trials), len(trials))
            if trials
            else None
        )


@dataclass
class Measurement:
    """A visit's indices under one cue. ``changes`` holds up, down or same for those compared."""

    visit: Visit
    indices: Message
    baseline: "Measurement | None" = None
    changes: dict[str, str] = field(default_factory=dict)

    def kind(self, cue: str) -> tuple[Any, ...]:
        """What must be equal for two measurements to be compared."""
        run = self.visit.description
        sites = set(analysis_channels(run["channels"])) - set(self.indices["left_out"])
        return (
            self.visit.source,
            frozenset(sites),
            run["protocol"].get("name") if cue == "all" else None,
        )

    def compare_with(self, baseline: "Measurement") -> None:
        """Mark only what exceeds the repeatability, which is known for the EPOC's sites alone."""
        self.baseline = baseline
        shorter, longer = sorted(each.indices["clean_s"] for each in (self, baseline))
        for name in SCALAR_INDICES if self.indices["percentiles"] else ():
            if name in _TIME_DEPENDENT and longer > _MAX_TIME_RATIO * shorter:
                continue
            now, then = self.indices[name], baseline.indices[name]
            change = (
                math.log(max(now, 1e-4) / max(then, 1e-4))
                if name in reference.RATIO_INDICES
                else now - then
            )
            beyond = abs(change) > reference.repeatability(name, self.indices["eyes"], shorter)
            self.changes[name] = ("up" if change > 0 else "down") if beyond else "same"


@dataclass(frozen=True)
class History:
    """``series`` holds the measurements of each cue; ``all`` serves visits without either."""

    patient: str
    visits: list[Visit]
    series: dict[str, list[Measurement]]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return the output of ``monitor history --json``."""
        visits: list[dict[str, Any]] = [
            {
                "folder": str(v.folder.path),
                "started": v.started.isoformat(),
                "source": v.source,
                "notes": asdict(v.notes),
                "indices": {},
            }
            for v in self.visits
        ]
        for cue, measurements in self.series.items():
            for each in measurements:
                values = {name: each.indices[name] for name in (*SCALAR_INDICES, "clean_s")}
                compared = {
                    "compared_with": each.baseline and each.baseline.visit.number,
                    "changes": each.changes,
                }
                visits[each.visit.number - 1]["indices"][cue] = values | compared
        return {"patient": self.patient, "visits": visits, "warnings": self.warnings}


def _series(visits: list[Visit]) -> dict[str, list[Measurement]]:
    series: dict[str, list[Measurement]] = {"eyes_closed": [], "eyes_open": [], "all": []}
    for visit in visits:
        for cue in measured_cues(visit.summary):
            new = Measurement(visit, visit.summary["indices"][cue])
            if first := next((old for old in series[cue] if old.kind(cue) == new.kind(cue)), None):
                new.compare_with(first)
            series[cue].append(new)
    return {cue: measurements for cue, measurements in series.items() if measurements}


def read_history(out: Path, patient: str) -> History:
    """Read every run of a patient; one that is damaged is named in ``warnings``."""
    found, warnings = [], []
    for folder in runs_of(out, patient):
        try:
            description = folder.read_description()
            if description["patient"] != patient:  # some disks take p1 and P1 for one folder
                warnings.append(
                    f"{folder.path} belongs to {description['patient']}, and is left out."
                )
                continue
            found.append(
                (
                    folder,
                    started(folder, description),
                    description,
                    read_summary(folder),
                    read_notes(folder),
                )
            )
        except ValueError as error:
            warnings.append(f"A visit is left out: {error}")
    if not found:
        raise UsageError(
            " ".join(
                [
                    (
                        f"There are no readable runs of '{patient}' in {out}. Check the code, or "
                        "give --out."
                    ),
                    *warnings[:1],
                ]
            )
        )
    visits = [
        Visit(number, *run)
        for number, run in enumerate(sorted(found, key=lambda run: run[1]), start=1)
    ]
    return History(patient, visits, _series(visits), warnings)
