"""A study's tables, and the meaning of each column."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple, TypeAlias

from dsp.indices import BAND_OF_ASYMMETRY, SIGNED_ASYMMETRIES, TRACKED_INDICES
from models.training.clinical import SCALES
from monitor.findings.hemispheres import OPPOSITE, in_doubt
from monitor.findings.score import score
from monitor.messages.public import CueIndices, TherapyResults
from monitor.study.gathering import Row
from monitor.study.measures import Measures
from monitor.visits.anonymous import Names
from monitor.words import INDEX_MEANINGS, INDEX_NAMES

Cells: TypeAlias = dict[str, Any]
SIGNED = (*SIGNED_ASYMMETRIES, "dbsi")
STATES = {
    "eyes_closed": "with closed eyes",
    "eyes_open": "with open eyes at rest",
    "all": "over the whole recording",
}
INDEX_TITLES = {
    "slowing_asymmetry": "One-sided slowing",
    "slowing": "Slowing of the whole head",
    **{name: f"{INDEX_NAMES[name]}: {text.lower()}" for name, text in INDEX_MEANINGS.items()},
    "dbsi": "Directional BSI",
    **{name: f"Asymmetry of {band} power" for name, band in BAND_OF_ASYMMETRY.items()},
}


class Cell(NamedTuple):
    """A value, with its column's name and meaning."""

    name: str
    value: object
    meaning: str


class Table:
    """``rows`` hold every column that the dictionary, ``meanings``, names."""

    def __init__(self) -> None:
        self.rows: list[Cells] = []
        self.meanings: dict[str, str] = {}

    def add(self, *cells: tuple[str, object, str]) -> None:
        """Take each column's name, value and meaning. True and False become 1 and 0."""
        self.meanings |= {name: meaning for name, _, meaning in cells}
        self.rows.append({name: _plain(value) for name, value, _ in cells})


def _plain(value: object) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.5g}")
    return int(value) if isinstance(value, bool) else value


def _who(row: Row, names: Names, first_day: date | None) -> Iterator[Cell]:
    when = row.started and names.time(row.patient, row.started)
    yield Cell("patient", names.patient(row.patient), "The patient's code, or anonymous name")
    if row.measures:
        yield Cell("visit", row.number, "The visit's number in that patient's course")
    shifted = "" if names.keeps_text else ", shifted by a secret time for each patient"
    yield Cell("date", when and when.date().isoformat(), f"The day{shifted}")
    days = (row.started.date() - first_day).days if row.started and first_day else None
    yield Cell("day", days, "Days since that patient's first visit")
    yield Cell("group", row.group, "The group that the plan or the table names")
    yield Cell("affected_side", row.side, "The weak side of the BODY: left, right or both")
    yield Cell("lesioned_hemisphere", row.lesion, "As it was given, or else opposite the weak side")
    yield Cell("had_stroke", row.had_stroke, "1 for a patient, 0 for a healthy person")
    for name, scale in SCALES.items():
        note = "; 1+ is 1.5" * (name == "ashworth")
        yield Cell(name, row.scores.get(name), f"{scale.title}, 0 to {scale.highest}{note}")
    if names.keeps_text:
        yield Cell("remark", row.remark and "; ".join(row.remark.splitlines()), "The therapist's")


def _recording(row: Row, own: Measures, names: Names) -> Iterator[Cell]:
    if names.keeps_text:
        yield Cell("recording", row.path, "The run folder or the file")
    yield Cell("source", own.source, "live, synthetic, or replay: nothing moved in a replay")
    yield Cell("protocol", names.word("protocol", own.protocol), "The protocol's name")
    yield Cell("baseline", row.baseline, "1 if it was noted as a baseline")
    yield Cell("complete", own.complete, "0 if it was cut short")
    yield Cell("minutes", round(own.minutes, 2), "Its length")
    yield Cell("sensors", own.n_sensors, "How many it had. Indices differ between headsets.")


def _indices(state: str, own: CueIndices | None, lesion: str | None) -> Iterator[Cell]:
    words = STATES[state]
    yield Cell(f"clean_s_{state}", own and own.clean_s, f"Seconds of clean signal {words}")
    doubts = own and "; ".join(own.doubts)
    yield Cell(f"doubts_{state}", doubts or None, "Why some of these indices are withheld")
    named = own.slower_side or "neither" if own and own.percentiles and not own.doubts else None
    yield Cell(
        f"slower_side_{state}",
        named,
        f"The clearly slower HEMISPHERE {words}, or neither. It needs a healthy range.",
    )
    for name in TRACKED_INDICES:
        value = own.value(name) if own and not in_doubt(own, name) else None
        title = f"{INDEX_TITLES[name]}, {words}"
        yield Cell(f"{name}_{state}", value, title + ". Right less left." * (name in SIGNED))
        if name in SIGNED:
            turned = (
                None if value is None or not lesion else value * (1 if lesion == "right" else -1)
            )
            yield Cell(f"{name}_to_lesion_{state}", turned, f"{title}. Lesioned less other.")


def _labels(own: Measures, models: list[str], names: Names) -> Iterator[Cell]:
    given = {each.model: each for each in own.labels}
    for model in models:
        answer, name = given.get(model), names.word("model", model)
        yield Cell(
            f"label_{name}", answer and answer.label, "The model's label for the whole visit"
        )
        yield Cell(
            f"evidence_{name}",
            answer and answer.evidence,
            "What it learned from. If simulated, no_stroke says only that no marked one-sided "
            "slowing was seen, and the other labels are no grades.",
        )


def _therapy(own: TherapyResults | None, lesion: str | None) -> Iterator[Cell]:
    trials = own.trials if own else []
    counted, verdict = score(trials), own and own.calibration
    erd = own.erd.get(OPPOSITE[lesion]) if own and lesion else None
    sent = sum(bool(each.published or each.assist_published) for each in trials)
    moved = [each.moved for each in trials if each.moved is not None]
    for name, value, meaning in (
        ("decoder_passed", verdict and bool(verdict.hands), "1 if a hand could trigger at the end"),
        ("sensitivity", verdict and verdict.sensitivity, "The last; the trials have their own"),
        ("assist", own and own.assist, "off, missed or always"),
        ("hand_trials", sum(each.cued != "rest" for each in trials), "With feedback: the attempts"),
        ("hand_trials_judged", counted.hand_trials, "Those in which the patient had a fair chance"),
        ("hits", counted.hits, "Hand trials with a trigger"),
        ("rest_trials_judged", counted.rest_trials, "Rest trials that could be judged"),
        ("false_alarms", counted.false_alarms, "Rest trials that would have triggered"),
        ("median_trigger_s", counted.median_trigger_s, "From the cue to a hit"),
        (
            "assisted",
            sum(each.assisted for each in trials),
            "Trials with an assist. They are no hits.",
        ),
        ("movements_sent", sent, "Triggers and assists of trials that left the monitor"),
        ("movements_confirmed", sum(moved) if moved else None, "Those that a device reported"),
        (
            "erd_lesioned",
            erd and erd.of(str(lesion)),
            "8-30 Hz against rest in the lesioned hand area, as the weak hand is tried, in percent",
        ),
    ):
        yield Cell(name, value if own else None, meaning)


def visits_table(rows: list[Row], names: Names) -> tuple[Table, Table]:
    """Return the visits, and the days that have notes and no recording."""
    measured = [row.measures for row in rows if row.measures]
    states = [state for state in STATES if any(state in own.indices for own in measured)]
    models = list(dict.fromkeys(each.model for own in measured for each in own.labels))
    days, visits, others = defaultdict(list), Table(), Table()
    for row in (row for row in rows if row.started and row.measures):
        days[row.patient].append(row.started and row.started.date())
    for row in rows:
        cells = list(_who(row, names, min(filter(None, days[row.patient]), default=None)))
        if (own := row.measures) is not None:
            cells += _recording(row, own, names)
            cells += (c for s in states for c in _indices(s, own.indices.get(s), row.lesion))
            cells += [*_labels(own, models, names), *_therapy(own.therapy, row.lesion)]
        (visits if own else others).add(*cells)
    return visits, others


def trials_table(rows: list[Row], names: Names) -> Table:
    """Return each trial with feedback."""
    table = Table()
    for row in rows:
        patient, therapy = names.patient(row.patient), row.measures and row.measures.therapy
        weak = row.side or OPPOSITE.get(row.lesion or "")
        for each in therapy.trials if therapy else ():
            is_rest, is_judged = each.cued == "rest", each.outcome in ("hit", "miss")
            table.add(
                ("patient", patient, "The patient's code, or anonymous name"),
                ("visit", row.number, "The visit's number in that patient's course"),
                ("group", row.group, "The group that the plan or the table names"),
                ("source", row.measures and row.measures.source, "live, synthetic or replay"),
                ("trial", each.trial, "Its number in the run. Calibration trials are not listed."),
                ("cued", each.cued, "The left hand, the right hand, or rest"),
                (
                    "affected_hand",
                    None if is_rest or not weak else weak in (each.cued, "both"),
                    "1 if the weak hand was cued",
                ),
                ("outcome", each.outcome, "hit, miss or not_judged. A quiet rest trial is a hit."),
                (
                    "fired",
                    (each.outcome == "hit") != is_rest if is_judged else None,
                    "1 for a trigger, and for a rest trial's false alarm",
                ),
                ("reason_code", each.reason_code, "Why it was not judged"),
                ("triggered_s", each.triggered_s, "From the cue to the trigger"),
                ("sensitivity", each.sensitivity, "strict, balanced or easy"),
                ("assisted", each.assisted, "1 if it had an assist"),
                (
                    "sent",
                    each.assist_published if each.assisted else each.published,
                    "1 if its movement left the monitor",
                ),
                ("moved", each.moved, "1 if a device reported it; empty if none reports"),
                ("moved_after_ms", each.moved_after_ms, "From sending to that report"),
            )
    return table
