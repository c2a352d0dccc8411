"""A study's folder: its tables, their dictionary, and its page."""

from pathlib import Path

from acquisition.store.files import replace_file
from models.training.clinical import SCALES
from monitor.export.editing import table_text
from monitor.report.page import write_page
from monitor.study.answers import (
    ENOUGH_PEOPLE,
    KINDS,
    Answers,
    Earner,
    LabelAgreement,
    Relation,
    SideAgreement,
)
from monitor.study.gathering import Gathered
from monitor.study.statistics import Share
from monitor.study.tables import STATES, Table, trials_table, visits_table
from monitor.visits.anonymous import Names
from protocol.language import Language

TABLES = ("visits.csv", "trials.csv", "other_days.csv", "relations.csv")
DICTIONARY, PAGE = "columns.csv", "study.html"
_KINDS = {"between": "between patients", "within": "within patients"}


def _few(count: int) -> str:
    return " That is too few people to tell." * (count < ENOUGH_PEOPLE)


def _of_side(side: SideAgreement) -> str:
    if side.leans.whole and not side.agrees.whole:
        return (
            "Side: no hemisphere can be named, since the healthy reference is of other sensors. "
            f"The slowing leans to the lesion in {side.leans}, and chance is half."
            f"{_few(side.leans.whole)}"
        )
    if not side.agrees.whole:
        return "Side: nobody has both a known side and enough clean signal."
    return (
        f"Side: the lesioned hemisphere is named in {side.agrees}, and the other one in "
        f"{side.opposite}.{_few(side.agrees.whole)}"
    )


def _of_label(each: LabelAgreement) -> str:
    healthy, *ill = each.flagged.values()
    patients = Share(sum(own.part for own in ill), sum(own.whole for own in ill))
    if not (patients.whole or healthy.whole):
        return f"Labels: nobody has both a label of {each.model}, and an NIHSS or a diagnosis."
    parts = [
        f"{own} {who}"
        for own, who in ((patients, "patients"), (healthy, "healthy people"))
        if own.whole
    ]
    return (
        f"Labels: {each.model} flags {', and '.join(parts)}.{_few(patients.whole + healthy.whole)}"
    )


def _of_relations(relations: list[Relation]) -> str:
    tested, findings = (
        [each for each in relations if each.found],
        [each for each in relations if each.is_finding],
    )
    if not relations:
        return "Scores: no visit has both an index and a clinical score."
    if not tested:
        return f"Scores: too few people to tell. A test needs at least {ENOUGH_PEOPLE}."
    if not findings:
        return (
            f"Scores: none of {len(tested)} tests finds an index that follows a score. That does "
            "not show that none does: few people reveal only a very strong relation."
        )
    best = min(
        findings, key=lambda each: (each.adjusted_p, -abs(each.found.rho if each.found else 0))
    )
    return (
        f"Scores: {len(findings)} of {len(tested)} tests find an index that follows a score. The "
        f"clearest, {_KINDS[best.kind]} and with the {SCALES[best.score].title}: {best.title}."
    )


def _earning(earners: list[Earner]) -> tuple[Share, Share]:
    """Return who had any hit, and whose hits are clearly above their false alarms."""
    counts = sum(bool(each.hits) for each in earners), sum(each.is_above_rest for each in earners)
    return Share(counts[0], len(earners)), Share(counts[1], len(earners))


def _of_triggers(earners: list[Earner]) -> str:
    if not earners:
        return "Triggers: nobody had a therapy."
    some, clear = _earning(earners)
    return (
        f"Triggers: {some} earned any, and {clear} clearly more than their false alarms."
        f"{_few(len(earners))}"
    )


def _relations_table(relations: list[Relation]) -> Table:
    table = Table()
    for each in relations:
        rho, low, high, p_value = each.found or (None,) * 4
        table.add(
            ("index", each.column, "A column of visits.csv"),
            ("score", each.score, "The clinical score"),
            ("kind", each.kind, "between: of the patients' means; within: the mean of their own"),
            ("people", each.n_people, f"How many count. Under {ENOUGH_PEOPLE} nothing is tested."),
            ("rho", rho, "Spearman's rank correlation"),
            ("low", low, "The lower end of its 95% interval, which allows for no other test"),
            ("high", high, "The upper end"),
            ("p", p_value, "Two-sided, for this test alone"),
            ("p_adjusted", each.adjusted_p, "Allowing for every test in this table, by Holm"),
            ("finding", each.is_finding, "1 if that is under 0.05"),
        )
    return table


def _save(path: Path, table: Table, first: str) -> None:
    replace_file(path, table_text(path, table.rows, table.meanings or (first,)))


def write_study(gathered: Gathered, out: Path, names: Names, reference: str) -> list[str]:
    """Write every file, and return the answers in a sentence each."""
    rows = sorted(gathered.rows, key=lambda row: names.patient(row.patient))
    visits, other_days = visits_table(rows, names)
    answers = Answers(visits.rows)
    side, labels, relations, earners = (
        answers.side(),
        [*answers.labels()],
        answers.relations(),
        answers.earners(),
    )
    tables = (visits, trials_table(rows, names), other_days, _relations_table(relations))
    dictionary = Table()
    for name, table in zip(TABLES, tables, strict=True):
        _save(out / name, table, "index" if table is tables[-1] else "patient")
        dictionary.rows += (
            {"table": name, "column": column, "meaning": text}
            for column, text in table.meanings.items()
        )
    _save(out / DICTIONARY, dictionary, "table")
    lead = [
        f"People: {len(answers.courses)}. Visits: {len(answers.visits)}. Intervals are of 95%.",
        _of_side(side),
        *map(_of_label, labels),
        _of_relations(relations),
        _of_triggers(earners),
    ]
    if answers.is_simulated:
        lead.insert(0, "Every visit is SIMULATED, so this says nothing about real patients.")
    elif answers.n_simulated:
        lead.append(
            f"{answers.n_simulated} simulated visits are in the tables, and do not count here."
        )
    groups = sorted({each.group for each in earners if each.group})
    write_page(
        out / PAGE,
        "study.html",
        Language(),
        lead=lead,
        state=STATES[answers.state],
        reference=reference if names.keeps_text else None,
        side=side,
        labels=labels,
        kinds=KINDS,
        relations=relations,
        scales=SCALES,
        enough=ENOUGH_PEOPLE,
        earners=earners,
        groups={
            name: _earning([each for each in earners if each.group == name]) for name in groups
        },
        warnings=gathered.warnings if names.keeps_text else [],
        n_warnings=len(gathered.warnings),
    )
    return lead
