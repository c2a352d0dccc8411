"""A patient's visits, each compared with the first that is like it."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.store.description import Description
from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder, runs_of
from dsp.indices import SCALAR_INDICES
from dsp.montage import analysis_channels
from models import reference
from monitor.errors import UsageError
from monitor.findings.score import Score, score
from monitor.messages.public import CueIndices, Summary, TherapyResults
from monitor.visits.listing import ListedIndices, ListedTherapy, ListedVisit, Listing
from monitor.visits.results import StoredResults, measured_cues
from monitor.visits.trials import Tally, tally

# These fall with averaging time whatever the brain does, so they need similar times.
_TIME_DEPENDENT, _MAX_TIME_RATIO = ("pdbsi", "rbsi"), 1.5


@dataclass(frozen=True)
class Visit:
    """One run. ``number`` counts from 1."""

    number: int
    folder: RunFolder
    description: Description
    summary: Summary
    notes: Notes

    @property
    def source(self) -> str:
        """Where the signal came from; a replay of a simulation is still synthetic."""
        return "synthetic" if self.description.simulated else self.description.source

    @property
    def trials(self) -> Tally | None:
        """What came of the feedback trials in which a hand was cued."""
        return tally(self.summary.therapy)


@dataclass(frozen=True)
class TherapyVisit:
    """A visit whose protocol had trials."""

    visit: Visit
    results: TherapyResults
    score: Score


@dataclass
class Measurement:
    """A visit's indices under one cue. ``changes`` holds up, down or same for those compared."""

    visit: Visit
    indices: CueIndices
    baseline: "Measurement | None" = None
    changes: dict[str, str] = field(default_factory=dict)

    def value(self, name: str) -> float:
        """Return a scalar index; a cue that was measured has them all."""
        value = self.indices.value(name)
        assert value is not None
        return value

    def kind(self, cue: str) -> tuple[object, ...]:
        """What must be equal for two measurements to be compared."""
        run = self.visit.description
        sites = set(analysis_channels(run.channels)) - set(self.indices.left_out or ())
        return (
            self.visit.source,
            frozenset(sites),
            run.protocol.name if cue == "all" else None,
        )

    def compare_with(self, baseline: "Measurement") -> None:
        """Mark only what exceeds the repeatability, which is known for the EPOC's sites alone."""
        self.baseline = baseline
        shorter, longer = sorted(each.indices.clean_s for each in (self, baseline))
        for name in SCALAR_INDICES if self.indices.percentiles else ():
            if name in _TIME_DEPENDENT and longer > _MAX_TIME_RATIO * shorter:
                continue
            now, then = self.value(name), baseline.value(name)
            change = (
                math.log(max(now, 1e-4) / max(then, 1e-4))
                if name in reference.RATIO_INDICES
                else now - then
            )
            beyond = abs(change) > reference.repeatability(name, self.indices.eyes, shorter)
            self.changes[name] = ("up" if change > 0 else "down") if beyond else "same"


@dataclass(frozen=True)
class History:
    """``series`` holds the measurements of each cue; ``all`` serves visits without either."""

    patient: str
    visits: list[Visit]
    series: dict[str, list[Measurement]]
    warnings: list[str]

    @property
    def therapies(self) -> list[TherapyVisit]:
        """The visits with a therapy, whatever came of it."""
        return [
            TherapyVisit(visit, results, score(results.trials))
            for visit in self.visits
            if (results := visit.summary.therapy)
        ]

    def listing(self) -> Listing:
        """Return the history for programs."""
        visits = [
            ListedVisit(
                str(visit.folder.path),
                visit.description.start_time.isoformat(),
                visit.source,
                visit.notes,
                indices={},
                trials=visit.trials,
                therapy=ListedTherapy.of(results) if (results := visit.summary.therapy) else None,
            )
            for visit in self.visits
        ]
        for cue, measurements in self.series.items():
            for each in measurements:
                visits[each.visit.number - 1].indices[cue] = ListedIndices(
                    **{name: each.value(name) for name in SCALAR_INDICES},
                    clean_s=each.indices.clean_s,
                    compared_with=each.baseline.visit.number if each.baseline else None,
                    changes=each.changes,
                )
        return Listing(self.patient, visits, self.warnings)


def _series(visits: list[Visit]) -> dict[str, list[Measurement]]:
    series: dict[str, list[Measurement]] = {"eyes_closed": [], "eyes_open": [], "all": []}
    for visit in visits:
        for cue in measured_cues(visit.summary):
            new = Measurement(visit, visit.summary.indices[cue])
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
            if description.patient != patient:  # some disks take p1 and P1 for one folder
                warnings.append(f"{folder.path} belongs to {description.patient}, and is left out.")
                continue
            summary = StoredResults(folder).ending().summary
            found.append((folder, description, summary, read_notes(folder)))
        except ValueError as error:
            warnings.append(f"A visit is left out: {error}")
    if not found:
        message = (
            f"There are no readable runs of '{patient}' in {out}. Check the code, or give --out."
        )
        raise UsageError(" ".join([message, *warnings[:1]]))
    found.sort(key=lambda run: run[1].start_time)
    visits = [Visit(number, *run) for number, run in enumerate(found, start=1)]
    return History(patient, visits, _series(visits), warnings)


def find_visit(out: Path, patient_or_folder: str) -> RunFolder:
    """Return the run folder that is named, or else that patient's latest."""
    if (named := RunFolder(Path(patient_or_folder))).description.is_file():
        return named
    if runs := runs_of(out, patient_or_folder):
        return runs[-1]
    raise UsageError(
        f"'{patient_or_folder}' is neither a run folder nor a patient with runs in {out}. Check "
        "the code, or give --out."
    )
