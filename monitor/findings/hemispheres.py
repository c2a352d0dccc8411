"""Which hemisphere is slower and whether that is real, in the therapist's words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from dsp.indices import ASYMMETRIES, SIDE_INDEX, SIGNED_ASYMMETRIES
from models.reference import MIN_SIDE_S, Hemisphere, Reference
from monitor.messages.public import IndexValues
from monitor.words import (
    BODY_SIDES,
    CUE_GROUPS,
    DOUBTS,
    FAULT_ADVICE,
    HEMISPHERES,
    LESIONED,
    OTHER,
    place_of,
)
from protocol.language import Language

IN_DOUBT, UNCLEAR = "in doubt", "unclear"
_ADVICE = {reason: FAULT_ADVICE[kind] for kind, reason in DOUBTS.items()}
OPPOSITE: dict[str, Hemisphere] = {"left": "right", "right": "left"}


@dataclass(frozen=True)
class Sides:
    """How the hemispheres are named and set against each other.

    Where the lesioned one is known, a signed asymmetry is that one less the other.
    """

    lesioned: Hemisphere | None = None

    @classmethod
    def of_body(cls, body_side: str | None) -> Self:
        """Each hemisphere serves the opposite side of the body."""
        return cls(OPPOSITE.get(body_side or ""))

    @property
    def first(self) -> Hemisphere:
        """The hemisphere of which a positive asymmetry has more."""
        return self.lesioned or "right"

    @property
    def difference(self) -> str:
        """That and the other, by their initials."""
        return "L−R" if self.first == "left" else "R−L"

    def name(self, hemisphere: str, translate: Language) -> str:
        """Return "left hemisphere", or what that is to this patient."""
        known = LESIONED if hemisphere == self.lesioned else OTHER
        return translate((known if self.lesioned else HEMISPHERES)[hemisphere])

    def _turns(self, name: str) -> bool:
        return self.first == "left" and name in SIGNED_ASYMMETRIES

    def turned(self, name: str, value: float) -> float:
        """Return a published value as it is shown."""
        return -value if self._turns(name) else value

    def value(self, indices: IndexValues, name: str) -> float | None:
        """Return an index as it is shown."""
        return None if (value := indices.value(name)) is None else self.turned(name, value)

    def mark(self, name: str, mark: str | None) -> str | None:
        """Return the way in which a shown value has changed."""
        return {"up": "down", "down": "up"}.get(mark or "", mark) if self._turns(name) else mark

    def place(self, indices: IndexValues, name: str) -> str | None:
        """Return where a shown value lies against its range."""
        found = place(indices, name)
        return (
            {"low": "high", "high": "low"}.get(found or "", found) if self._turns(name) else found
        )

    def healthy_range(self, reference: Reference, indices: IndexValues, name: str) -> list[float]:
        """Return that range, the lower end first."""
        ends = reference.healthy_range(name, indices.eyes, indices.clean_s)
        return sorted(self.turned(name, end) for end in ends)


def in_doubt(indices: IndexValues, name: str) -> bool:
    """Muscle casts doubt on the asymmetries. Slow waves that are no brain's cast it on all."""
    if name in ASYMMETRIES:
        return bool(indices.doubts)
    return any(not doubt.endswith(DOUBTS["tension"]) for doubt in indices.doubts)


def place(indices: IndexValues, name: str) -> str | None:
    """Return where an index lies against its range. One that is in doubt has no place."""
    if not indices.percentiles or name not in indices.percentiles:
        return None
    if in_doubt(indices, name):
        return IN_DOUBT
    if name == SIDE_INDEX:
        return (indices.slower_side or UNCLEAR) if indices.clean_s >= MIN_SIDE_S else None
    return place_of(indices.percentiles[name])


def doubt_words(doubts: Iterable[str], translate: Language) -> str:
    """Translate reasons that each begin with their sites."""
    parts = (doubt.rpartition(": ") for doubt in dict.fromkeys(doubts))
    return "; ".join(f"{sites}{colon}{translate(reason)}" for sites, colon, reason in parts)


def headline(indices: IndexValues, sides: Sides, translate: Language) -> str | None:
    """Return the answer in a few words, if there is one."""
    if indices.doubts:
        sites, _, reason = indices.doubts[0].rpartition(": ")
        return f"{translate('In doubt')}: {sites} {translate(_ADVICE.get(reason, reason))}"
    if indices.slower_side:
        hemisphere = sides.name(indices.slower_side, translate)
        return translate("The {hemisphere} is slower", hemisphere=hemisphere)
    if place(indices, SIDE_INDEX) is None:
        return None
    if sides.lesioned:
        hemisphere = sides.name(sides.lesioned, translate).capitalize()
        return translate("{hemisphere}: not clearly slower", hemisphere=hemisphere)
    return translate("Neither hemisphere is clearly slower")


def cue_names(cues: Iterable[str], translate: Language) -> str:
    """List eye states."""
    return ", ".join(translate(CUE_GROUPS[cue]) for cue in cues)


def slower_sides(by_cue: Mapping[str, IndexValues]) -> dict[Hemisphere, list[str]]:
    """Return each hemisphere that was named, and under which cues."""
    named: dict[Hemisphere, list[str]] = {}
    for cue, indices in by_cue.items():
        if indices.slower_side:
            named.setdefault(indices.slower_side, []).append(cue)
    return named


def _slower_words(side: Hemisphere, when: str, sides: Sides, translate: Language) -> str:
    return translate(
        "The {hemisphere} is slower than the {other}, by more than in healthy people ({when}).",
        hemisphere=sides.name(side, translate),
        other=sides.name(OPPOSITE[side], translate),
        when=when,
    )


def _meaning(side: Hemisphere, sides: Sides, translate: Language) -> str:
    served = translate(BODY_SIDES[OPPOSITE[side]])
    if sides.lesioned is None:
        return translate("It serves the {body}.", body=served)
    if sides.lesioned == side:
        return translate("That agrees with the notes: it serves the affected {body}.", body=served)
    return translate(
        "That does not agree with the notes, which give the {body} as affected. Check them, and "
        "how the headset was worn. If both are right, go by the notes: this measure can name the "
        "wrong hemisphere.",
        body=translate(BODY_SIDES[side]),
    )


def _even_words(when: str, sides: Sides, translate: Language) -> list[str]:
    usual = translate("That is usual after a mild or deep stroke.")
    if sides.lesioned is None:
        finding = translate(
            "Neither hemisphere is clearly slower than the other ({when}).", when=when
        )
        return [finding, usual, translate("It does not rule out a stroke.")]
    finding = translate(
        "The {hemisphere} is not clearly slower than the other hemisphere ({when}).",
        hemisphere=sides.name(sides.lesioned, translate),
        when=when,
    )
    return [finding, usual]


def side_words(by_cue: Mapping[str, IndexValues], sides: Sides, translate: Language) -> list[str]:
    """Say which hemisphere was slower, what that means beside the notes, and what is in doubt."""
    named = slower_sides(by_cue)
    sentences = [
        _slower_words(side, cue_names(cues, translate), sides, translate)
        for side, cues in named.items()
    ]
    if len(named) > 1:
        sentences.append(translate("These contradict each other, so record again."))
    elif named:
        sentences.append(_meaning(next(iter(named)), sides, translate))
    if even := [cue for cue, indices in by_cue.items() if place(indices, SIDE_INDEX) == UNCLEAR]:
        when = cue_names(even, translate)
        if named:
            sentences.append(translate("With {when} that did not show.", when=when))
        else:
            sentences += _even_words(when, sides, translate)
    if doubted := {cue: indices.doubts for cue, indices in by_cue.items() if indices.doubts}:
        # The sites may differ a little from one eye state to the other; one mention is enough.
        by_reason = {d.rpartition(": ")[2]: d for doubts in doubted.values() for d in doubts}
        sentences.append(
            translate(
                "The hemispheres cannot be compared ({when}), since contact or muscle may explain "
                "a difference. {doubts}. Mend that, and record again.",
                when=cue_names(doubted, translate),
                doubts=doubt_words(by_reason.values(), translate),
            )
        )
    return sentences
