"""A patient's visits, each compared with its baseline on the sensors that they share."""

from dataclasses import dataclass, field
from pathlib import Path

from acquisition.store.description import Description
from acquisition.store.notes import Notes, read_notes
from acquisition.store.run_folder import RunFolder, runs_of
from dsp.indices import SPECTRAL_INDICES
from dsp.montage import analysis_channels
from models.reference import BUILT_IN, Reference
from monitor.analysis.recorded import readable_reference
from monitor.errors import UsageError
from monitor.findings.hemispheres import Sides
from monitor.findings.score import Score, score
from monitor.messages.public import CueIndices, Summary, TherapyResults
from monitor.visits.comparison import Change, Measured, compare, is_by_site, shared_sites
from monitor.visits.listing import ListedIndices, ListedTherapy, ListedVisit, Listing
from monitor.visits.placing import placed
from monitor.visits.results import StoredResults, measured_cues
from monitor.visits.trials import Tally, tally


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


@dataclass(eq=False)
class Measurement:
    """A visit's indices under one cue. ``changes`` are since ``baselines``, on ``shared`` sites."""

    visit: Visit
    cue: str
    baselines: "list[Measurement]" = field(default_factory=list)
    shared: list[str] = field(default_factory=list)
    changes: dict[str, Change] = field(default_factory=dict)

    @property
    def indices(self) -> CueIndices:
        """The values on all of this visit's own sensors."""
        return self.visit.summary.indices[self.cue]

    @property
    def measured(self) -> Measured:
        """What a comparison takes."""
        return Measured(self.indices, self.visit.summary.spectra[self.cue])

    def mark(self, name: str) -> str | None:
        """Return up, down or same, if this index was compared."""
        return self.changes[name].mark if name in self.changes else None

    def is_like(self, other: "Measurement") -> bool:
        """Tell whether the two may be compared. Whole runs must have had the same cues."""
        protocols = {each.visit.description.protocol.name for each in (self, other)}
        return self.visit.source == other.visit.source and (
            self.cue != "all" or len(protocols) == 1
        )

    def choose_baselines(self, earlier: "list[Measurement]") -> None:
        """Take the visits noted as baseline, or else the first. Those in doubt come last."""
        alike = [
            old
            for old in earlier
            if self.is_like(old) and shared_sites([self.measured, old.measured])
        ]
        undoubted = [old for old in alike if not old.indices.doubts]
        noted = [old for old in undoubted if old.visit.notes.baseline]
        for old in noted or (undoubted or alike)[:1]:
            if shared := shared_sites([each.measured for each in (self, *self.baselines, old)]):
                self.baselines.append(old)
                self.shared = shared


@dataclass(frozen=True)
class History:
    """``series`` holds the measurements of each cue; ``all`` serves visits without either."""

    patient: str
    visits: list[Visit]
    series: dict[str, list[Measurement]]
    warnings: list[str]
    reference: Reference

    @property
    def sides(self) -> Sides:
        """The hemispheres, by the affected side of the body as it was noted last."""
        noted = (each.notes.side for each in reversed(self.visits))
        return Sides.of_body(next(filter(None, noted), None))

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
                    **{name: getattr(each.indices, name) for name in SPECTRAL_INDICES},
                    clean_s=each.indices.clean_s,
                    compared_with=each.baselines[0].visit.number if each.baselines else None,
                    changes={name: change.mark for name, change in each.changes.items()},
                    slowing_asymmetry=each.indices.slowing_asymmetry,
                    slower_side=each.indices.slower_side,
                    doubts=each.indices.doubts,
                    slowing=each.indices.slowing,
                    baseline_visits=[old.visit.number for old in each.baselines],
                    shared_sensors=each.shared,
                    band_asymmetry=each.indices.band_asymmetry,
                )
        return Listing(self.patient, visits, self.warnings, self.reference.name)


def _series(visits: list[Visit], reference: Reference) -> dict[str, list[Measurement]]:
    series: dict[str, list[Measurement]] = {"eyes_closed": [], "eyes_open": [], "all": []}
    for visit in visits:
        for cue in (cues := measured_cues(visit.summary)):
            new = Measurement(visit, cue)
            new.choose_baselines(series[cue])
            if new.baselines:
                baselines = [old.measured for old in new.baselines]
                new.changes = compare(new.measured, baselines, reference, len(cues))
            series[cue].append(new)
    return {cue: measurements for cue, measurements in series.items() if measurements}


def _placed(visit: Visit, reference: Reference) -> Visit:
    """Name each visit's hemisphere by one reference, whichever it was recorded with."""
    applies = reference.applies_to(analysis_channels(visit.description.channels))
    summary = placed(visit.summary, reference if applies else None)
    return Visit(visit.number, visit.folder, visit.description, summary, visit.notes)


def _reference_for(visits: list[Visit], given: Reference | None) -> Reference:
    """Without one that was asked for, take the latest visit's."""
    if given is None:
        return readable_reference(visits[-1].folder)
    if given.simulated and any(visit.source == "live" for visit in visits):
        raise UsageError(
            f"The healthy reference {given.name} was made of simulated people, and this patient is "
            f"real. Give another, or --reference {BUILT_IN}."
        )
    return given


def read_history(out: Path, patient: str, reference: Reference | None = None) -> History:
    """Read every run of a patient; one that is damaged is named in ``warnings``."""
    found, warnings = [], []
    for folder in runs_of(out, patient):
        try:
            description = folder.read_description()
            if description.patient != patient:  # some disks take p1 and P1 for one folder
                warnings.append(f"{folder.path} belongs to {description.patient}, and is left out.")
                continue
            summary = StoredResults(folder).current_ending().summary
            if not all(map(is_by_site, summary.spectra.values())):
                warnings.append(
                    f"{folder.path} holds no results by sensor and its signal cannot be read, so "
                    "it is not compared. Restore its eeg.csv."
                )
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
    reference = _reference_for(visits, reference)
    visits = [_placed(visit, reference) for visit in visits]
    return History(patient, visits, _series(visits, reference), warnings, reference)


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
