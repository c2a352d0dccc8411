"""The records of ``history --json``."""

from datetime import date
from typing import Self

from msgspec import Struct

from acquisition.store.notes import Notes
from dsp.head import Region
from monitor.findings.evidence import by_region
from monitor.findings.score import Score, score
from monitor.messages.public import HemisphereErd, TherapyResults
from monitor.visits.trials import Tally
from protocol.cues import AssistMode, Hand, Sensitivity


class ListedIndices(Struct, frozen=True):
    """One cue's indices in ``history --json``. ``compared_with`` is the number of a visit.

    It is the first of ``baseline_visits``. The values are on the visit's own sensors, and
    ``changes`` on ``shared_sensors``.
    """

    pdbsi: float
    rbsi: float
    dbsi: float
    dar: float
    dtabr: float
    clean_s: int
    compared_with: int | None
    changes: dict[str, str]
    slowing_asymmetry: float | None
    slower_side: str | None
    doubts: tuple[str, ...]
    slowing: float | None
    baseline_visits: list[int]
    shared_sensors: list[str]
    band_asymmetry: dict[str, float] | None


class ListedTherapy(Struct, frozen=True):
    """One visit's therapy in ``history --json``. ``reason``: why it ended without triggers."""

    score: Score
    reason: str | None
    evidence: dict[str, float] | None
    evidence_by_region: dict[Region, float] | None
    erd: dict[Hand, HemisphereErd]
    sensitivity: Sensitivity  # the last, if the therapist changed it
    assist: AssistMode

    @classmethod
    def of(cls, results: TherapyResults) -> Self:
        """Take a summary's results."""
        reason = results.calibration.reason if results.calibration else None
        level = results.calibration.sensitivity if results.calibration else None
        regions = by_region(results.evidence) if results.evidence else None
        return cls(
            score(results.trials),
            reason,
            results.evidence,
            regions,
            results.erd,
            level or "strict",
            results.assist,
        )


class ListedVisit(Struct, frozen=True):
    """One visit in ``history --json``."""

    folder: str
    started: str
    source: str
    notes: Notes
    indices: dict[str, ListedIndices]
    trials: Tally | None
    therapy: ListedTherapy | None
    number: int
    complete: bool


class Dose(Struct, frozen=True):
    """``attempts`` are hand trials with feedback, and ``movements`` only their triggers."""

    visits: int
    therapy_visits: int
    minutes: int
    attempts: int
    movements: int
    not_sent: int
    assisted: int
    assists_not_sent: int
    confirmed: int | None  # None if no device ever reported
    median_delay_ms: int | None


class Listing(Struct, frozen=True):
    """The output of ``history --json``."""

    patient: str
    visits: list[ListedVisit]
    warnings: list[str]
    reference: str
    days: dict[date, Notes]
    dose: Dose
