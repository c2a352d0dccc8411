"""A patient's visits, each compared with its baseline on the sensors that they share."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice
from pathlib import Path
from statistics import median

from msgspec.structs import replace

from acquisition.store.description import Description
from acquisition.store.notes import Notes
from acquisition.store.patient import PatientFile, Plan, patient_path, read_patient
from acquisition.store.run_folder import RunFolder, folder_name
from dsp.indices import SPECTRAL_INDICES
from dsp.montage import analysis_channels
from models.reference import BUILT_IN, Reference, built_in
from monitor.analysis.recorded import readable_reference
from monitor.errors import UsageError
from monitor.findings.hemispheres import Sides
from monitor.findings.score import Score, score
from monitor.messages.public import CueIndices, Summary, TherapyResults, TrialResult
from monitor.visits.cache import ending_of
from monitor.visits.comparison import Change, Measured, compare, is_by_site, shared_sites
from monitor.visits.filing import Notice, filed_visits
from monitor.visits.listing import Dose, ListedIndices, ListedTherapy, ListedVisit, Listing
from monitor.visits.patients import cure_for_unknown
from monitor.visits.placing import placed
from monitor.visits.results import measured_cues
from monitor.visits.side import side_of_patient
from monitor.visits.trials import Tally, tally
from protocol.cues import AT_REST, Sensitivity
from protocol.language import Language


@dataclass(frozen=True)
class Visit:
    """One run. ``number`` counts from 1."""

    number: int
    folder: RunFolder
    description: Description
    summary: Summary
    notes: Notes
    length_s: float
    is_whole: bool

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

    @cached_property
    def by_level(self) -> dict[Sensitivity, list[TrialResult]]:
        """The trials at each sensitivity that the visit had, in their order."""
        found: dict[Sensitivity, list[TrialResult]] = {}
        level = self.visit.description.sensitivity
        for trial in self.results.trials:
            found.setdefault(level := trial.sensitivity or level, []).append(trial)
        return found or {level: []}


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

        # Lazily, or a long course would compare every visit with every other.
        def alike(among: "Iterable[Measurement]") -> "Iterator[Measurement]":
            return (
                o for o in among if self.is_like(o) and shared_sites([self.measured, o.measured])
            )

        undoubted = [old for old in earlier if not old.indices.doubts]
        noted = list(alike(old for old in undoubted if old.visit.notes.baseline))
        for old in noted or islice(alike([*undoubted, *earlier]), 1):
            if shared := shared_sites([each.measured for each in (self, *self.baselines, old)]):
                self.baselines.append(old)
                self.shared = shared


@dataclass(frozen=True)
class History:
    """``measured`` holds the measurements of each cue, and ``days`` notes without a recording."""

    patient: str
    home: Path
    visits: list[Visit]
    measured: dict[str, list[Measurement]]
    days: dict[date, Notes]
    plan: Plan | None
    side: str | None
    notices: list[Notice]
    reference: Reference

    @property
    def sides(self) -> Sides:
        """The hemispheres, by the affected side of the body."""
        return Sides.of_body(self.side)

    @cached_property
    def series(self) -> dict[str, list[Measurement]]:
        """Those to speak of. ``all`` serves only visits that have neither eye state."""
        by_state = {cue: own for cue, own in self.measured.items() if cue != "all"}
        have_one = {each.visit.number for own in by_state.values() for each in own}
        whole = [each for each in self.measured.get("all", ()) if each.visit.number not in have_one]
        return by_state | ({"all": whole} if whole else {})

    @cached_property
    def notes(self) -> list[tuple[date, Notes]]:
        """Those of visits and of other days, the oldest first."""
        of_visits = [(each.description.start_time.date(), each.notes) for each in self.visits]
        return sorted([*self.days.items(), *of_visits], key=lambda noted: noted[0])

    def scores(self, name: str) -> list[tuple[date, int | str]]:
        """Return the values on one clinical scale. A visit's corrects that of its own day."""
        scored = {v.description.start_time.date() for v in self.visits if name in v.notes.scores}
        return [
            (day, own.scores[name])
            for day, own in self.notes
            if name in own.scores and not (day in scored and own is self.days.get(day))
        ]

    @property
    def dose(self) -> Dose:
        """What the patient has had."""
        tallies = [own for each in self.visits if (own := each.trials)]
        trials = (trial for each in self.therapies for trial in each.results.trials)
        delays = [trial.moved_after_ms for trial in trials if trial.moved_after_ms is not None]
        return Dose(
            visits=len(self.visits),
            therapy_visits=len(self.therapies),
            minutes=round(sum(each.length_s for each in self.visits) / 60),
            attempts=sum(each.n_judged + sum(each.not_judged.values()) for each in tallies),
            movements=sum(each.hits for each in tallies),
            not_sent=sum(each.hits_not_published for each in tallies),
            assisted=sum(each.assisted for each in tallies),
            assists_not_sent=sum(each.assists_not_published for each in tallies),
            confirmed=len(delays) if any(each.confirmed is not None for each in tallies) else None,
            median_delay_ms=round(median(delays)) if delays else None,
        )

    @cached_property
    def therapies(self) -> list[TherapyVisit]:
        """The visits with a therapy, whatever came of it."""
        return [
            TherapyVisit(visit, results, score(results.trials))
            for visit in self.visits
            if (results := visit.summary.therapy)
        ]

    def listing(self) -> Listing:
        """Return the history for programs."""
        visits = {
            visit.number: ListedVisit(
                str(visit.folder.path),
                visit.description.start_time.isoformat(),
                visit.source,
                visit.notes,
                indices={},
                trials=visit.trials,
                therapy=ListedTherapy.of(results) if (results := visit.summary.therapy) else None,
                number=visit.number,
                complete=visit.is_whole,
            )
            for visit in self.visits
        }
        for cue, measurements in self.measured.items():
            for each in measurements:
                visits[each.visit.number].indices[cue] = ListedIndices(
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
        warnings = [notice.words(Language()) for notice in self.notices]
        return Listing(
            self.patient, [*visits.values()], warnings, self.reference.name, self.days, self.dose
        )


def _series(visits: list[Visit], reference: Reference) -> dict[str, list[Measurement]]:
    series: dict[str, list[Measurement]] = {"eyes_closed": [], "eyes_open": [], "all": []}
    for visit in visits:
        cues = measured_cues(visit.summary)
        # Programs know a therapy by its whole run.
        is_therapy = cues and AT_REST in visit.summary.spectra and "eyes_closed" not in cues
        for cue in dict.fromkeys([*cues, "all"] if is_therapy else cues):
            new = Measurement(visit, cue)
            new.choose_baselines(series[cue])
            if new.baselines:
                baselines = [old.measured for old in new.baselines]
                new.changes = compare(new.measured, baselines, reference, len(cues))
            series[cue].append(new)
    return {cue: measurements for cue, measurements in series.items() if measurements}


def as_compared(summary: Summary, channels: tuple[str, ...], reference: Reference) -> Summary:
    """Name each visit's hemisphere by one reference, whichever it was recorded with."""
    applies = reference.applies_to(analysis_channels(channels))
    return placed(_with_rest_as_open_eyes(summary), reference if applies else None)


def _placed(visit: Visit, reference: Reference) -> Visit:
    summary = as_compared(visit.summary, visit.description.channels, reference)
    return dataclasses.replace(visit, summary=summary)


def _reference_for(visits: list[Visit], given: Reference | None) -> Reference:
    """Without one that was asked for, take the latest visit's."""
    if given is None:
        return readable_reference(visits[-1].folder) if visits else built_in()
    if given.simulated and any(visit.source == "live" for visit in visits):
        raise UsageError(
            f"The healthy reference {given.name} was made of simulated people, and this patient is "
            f"real. Give another, or --reference {BUILT_IN}."
        )
    return given


def _with_rest_as_open_eyes(summary: Summary) -> Summary:
    """A therapy has only seconds under ``eyes_open``, but its rest trials are of that state too."""
    if AT_REST not in summary.spectra:
        return summary
    indices = summary.indices | {"eyes_open": summary.indices[AT_REST]}
    spectra = summary.spectra | {"eyes_open": summary.spectra[AT_REST]}
    return replace(summary, indices=indices, spectra=spectra)


def read_history(out: Path, patient: str, reference: Reference | None = None) -> History:
    """Read every visit of a patient. What is left out is named in ``notices``."""
    filed, notices = filed_visits(out, patient)
    visits = []
    for number, each in enumerate(filed, start=1):
        try:
            ending = ending_of(each.folder)
        except (ValueError, OSError) as error:
            notices.append(Notice("damaged", each.folder.path, cause=str(error)))
            continue
        if not all(map(is_by_site, ending.summary.spectra.values())):
            notices.append(Notice("no_sites", each.folder.path))
        is_whole = ending.summary.complete and not ending.rebuilt
        facts = (each.folder, each.description, ending.summary, each.notes)
        visits.append(Visit(number, *facts, ending.length_s, is_whole))
    try:
        file = read_patient(out, patient)
    except ValueError as error:
        file = PatientFile(patient=patient)
        notices.append(Notice("damaged_notes", patient_path(out, patient), cause=str(error)))
    days = dict(file.days)
    for unmeant in (n.filed for n in notices if n.filed and not n.filed.notes.is_blank):
        day = unmeant.description.start_time.date()
        days[day] = unmeant.notes.changed(days.get(day, Notes()))
    if not visits and not days:
        cure = cure_for_unknown(out, patient)
        message = f"There are no readable runs of '{patient}' in {out}. {cure}"
        raise UsageError(" ".join([message, *(each.words(Language()) for each in notices[:1])]))
    reference = _reference_for(visits, reference)
    visits = [_placed(visit, reference) for visit in visits]
    side, home = side_of_patient(out, patient), out / folder_name(patient)
    return History(
        patient,
        home,
        visits,
        _series(visits, reference),
        days,
        file.plan,
        side,
        notices,
        reference,
    )
