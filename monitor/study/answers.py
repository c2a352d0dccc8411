"""The four questions of a study, asked of its table of visits, and answered in people."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from dsp.indices import SIDE_INDEX, TRACKED_INDICES
from models.training.clinical import SCALES
from models.training.manifest import label_of_nihss
from monitor.findings.score import SIGNIFICANT, fisher_p
from monitor.study.statistics import Correlation, Share, between, holm, spearman, within
from monitor.study.tables import INDEX_TITLES, SIGNED, STATES, Cells
from monitor.words import LABELS

ENOUGH_PEOPLE = 10


class SideAgreement(NamedTuple):
    """``leans``: the sign of the one-sided slowing points to the lesion, however small it is."""

    agrees: Share
    opposite: Share
    neither: Share
    leans: Share


class LabelAgreement(NamedTuple):
    """``flagged``: who got a stroke label, by what they had. ``graded``: who got their own."""

    model: str
    simulated: bool
    flagged: dict[str, Share]
    graded: Share | None
    n_unlabelled: int


@dataclass(frozen=True)
class Relation:
    """``kind`` is between or within. With too few people there is no ``found``."""

    column: str
    title: str
    score: str
    kind: str
    n_people: int
    found: Correlation | None
    adjusted_p: float | None = None

    @property
    def is_finding(self) -> bool:
        """Whether it stands, allowing for all the tests of the study."""
        return self.adjusted_p is not None and self.adjusted_p < SIGNIFICANT


class Earner(NamedTuple):
    """One patient's judged trials, over all visits."""

    patient: str
    group: str | None
    hits: int
    hand_trials: int
    false_alarms: int
    rest_trials: int
    assisted: int

    @property
    def is_above_rest(self) -> bool:
        """Whether the hits are clearly more frequent than the false alarms."""
        return (
            fisher_p(self.hits, self.hand_trials, self.false_alarms, self.rest_trials) < SIGNIFICANT
        )


class Answers:
    """Simulated visits count only in a study that has no others."""

    def __init__(self, visits: list[Cells]) -> None:
        real = [each for each in visits if each["source"] != "synthetic"]
        self.is_simulated, self.n_simulated = not real, len(visits) - len(real)
        self.visits = real or visits
        self.courses: dict[str, list[Cells]] = defaultdict(list)
        for each in self.visits:
            self.courses[each["patient"]].append(each)
        # The state is chosen by counts alone, and so before any result is seen.
        self.state = max(STATES, key=self._use_of)

    def _use_of(self, state: str) -> tuple[int, int]:
        having = [each for each in self.visits if each.get(f"clean_s_{state}")]
        return sum(any(each[name] is not None for name in SCALES) for each in having), len(having)

    def _firsts(self, *columns: str) -> Iterator[Cells]:
        """Yield each person's first visit that has these, since recovery hides a stroke."""
        for course in self.courses.values():
            having = (each for each in course if None not in map(each.get, columns))
            if (first := next(having, None)) is not None:
                yield first

    def side(self) -> SideAgreement:
        """Set the slower hemisphere against the lesioned one."""
        named, leaning = f"slower_side_{self.state}", f"{SIDE_INDEX}_to_lesion_{self.state}"
        firsts = list(self._firsts(named, leaning))
        agrees = sum(each[named] == each["lesioned_hemisphere"] for each in firsts)
        neither = sum(each[named] == "neither" for each in firsts)
        leans = [each[leaning] > 0 for each in self._firsts(leaning)]
        return SideAgreement(
            Share(agrees, len(firsts)),
            Share(len(firsts) - agrees - neither, len(firsts)),
            Share(neither, len(firsts)),
            Share(sum(leans), len(leans)),
        )

    def labels(self) -> Iterator[LabelAgreement]:
        """Yield one for each model whose labels are of stroke."""
        for column in (name for name in self.visits[0] if name.startswith("label_")):
            model = column.removeprefix("label_")
            firsts = {each["patient"]: each for each in self._firsts(column, "had_stroke")}
            firsts |= {
                each["patient"]: each for each in self._firsts(column, "had_stroke", "nihss")
            }
            if not {each[column] for each in firsts.values()} <= LABELS.keys():
                continue
            whole, flagged, graded = Counter[str](), Counter[str](), []
            for each in firsts.values():
                kind, truth = _kind_of(each)
                whole[kind] += 1
                flagged[kind] += each[column] != "no_stroke"
                graded += [each[column] == truth] * (truth is not None)
            simulated = any(each[f"evidence_{model}"] == "simulated" for each in self.visits)
            grades = not simulated and all(each[column] != "stroke" for each in self.visits)
            yield LabelAgreement(
                model,
                simulated,
                {kind: Share(flagged[kind], whole[kind]) for kind in KINDS},
                Share(sum(graded), len(graded)) if grades else None,
                len(self.courses) - len(list(self._firsts(column))),
            )

    def _related(self, column: str, title: str, score: str) -> Iterator[Relation]:
        courses = (
            [
                (each[column], each[score])
                for each in course
                if None not in (each.get(column), each[score])
            ]
            for course in self.courses.values()
            if course[0]["had_stroke"] != 0  # or the difference from health would pass for a grade
        )
        if not (scored := list(filter(None, courses))):
            return
        means = [(fmean(a for a, _ in own), fmean(b for _, b in own)) for own in scored]
        rhos = [own for pairs in scored if (own := spearman(pairs)) is not None]
        across = between(means) if len(means) >= ENOUGH_PEOPLE else None
        inside = within(rhos) if len(rhos) >= ENOUGH_PEOPLE else None
        yield Relation(column, title, score, "between", len(means), across)
        yield Relation(column, title, score, "within", len(rhos), inside)

    def relations(self) -> list[Relation]:
        """Set each index against each score, between patients and within them."""
        titles = {}
        for name in TRACKED_INDICES:
            column = f"{name}{'_to_lesion' * (name in SIGNED)}_{self.state}"
            title = INDEX_TITLES[name].partition(":")[0]
            titles[column] = title + ", towards the lesion" * (name in SIGNED)
        titles["erd_lesioned"] = "ERD in the lesioned hemisphere"
        found = [
            each
            for score in SCALES
            for named in titles.items()
            for each in self._related(*named, score)
        ]
        # Where even full agreement could not stand among so many tests, there is no test.
        least_p = SIGNIFICANT / max(sum(bool(each.found) for each in found), 1)
        found = [
            replace(each, found=None)
            if each.kind == "within" and 2 * 0.5**each.n_people >= least_p
            else each
            for each in found
        ]
        adjusted = iter(holm([each.found.p_value for each in found if each.found]))
        return [replace(each, adjusted_p=next(adjusted)) if each.found else each for each in found]

    def earners(self) -> list[Earner]:
        """Return everyone who had a hand trial."""
        columns = ("hits", "hand_trials_judged", "false_alarms", "rest_trials_judged", "assisted")
        return [
            Earner(
                patient,
                course[0]["group"],
                *(sum(each[name] or 0 for each in course) for name in columns),
            )
            for patient, course in self.courses.items()
            if any(each["hand_trials"] for each in course)
        ]


KINDS = ("No stroke", "NIHSS 0 to 4", "NIHSS 5 or more", "Stroke, without an NIHSS")


def _kind_of(visit: Cells) -> tuple[str, str | None]:
    """Return one of KINDS, and the label that would be right."""
    if not visit["had_stroke"]:
        return KINDS[0], "no_stroke"
    if visit["nihss"] is None:
        return KINDS[3], None
    label = label_of_nihss(visit["nihss"], had_stroke=True)
    return KINDS[1 if label == "minor_stroke" else 2], label
