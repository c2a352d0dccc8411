"""Which hemisphere is slower and whether that is real, in the therapist's words."""

from collections.abc import Iterable, Mapping

from dsp.indices import ASYMMETRIES, SIDE_INDEX
from models.reference import MIN_SIDE_S, Hemisphere
from monitor.messages.public import IndexValues
from monitor.words import BODY_SIDES, CUE_GROUPS, DOUBTS, FAULT_ADVICE, SLOWER, place_of
from protocol.language import Language

IN_DOUBT = "in doubt"
_ADVICE = {reason: FAULT_ADVICE[kind] for kind, reason in DOUBTS.items()}
_OPPOSITE = {"left": "right", "right": "left"}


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
        return (indices.slower_side or "within") if indices.clean_s >= MIN_SIDE_S else None
    return place_of(indices.percentiles[name])


def doubt_words(doubts: Iterable[str], translate: Language) -> str:
    """Translate reasons that each begin with their sites."""
    parts = (doubt.rpartition(": ") for doubt in dict.fromkeys(doubts))
    return "; ".join(f"{sites}{colon}{translate(reason)}" for sites, colon, reason in parts)


def headline(indices: IndexValues, translate: Language) -> str | None:
    """Return the answer in a few words, if there is one."""
    if indices.doubts:
        sites, _, reason = indices.doubts[0].rpartition(": ")
        return f"{translate('In doubt')}: {sites} {translate(_ADVICE.get(reason, reason))}"
    if indices.slower_side:
        return translate(SLOWER[indices.slower_side])
    if place(indices, SIDE_INDEX) is None:
        return None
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


def side_words(by_cue: Mapping[str, IndexValues], translate: Language) -> list[str]:
    """Say which hemisphere was slower, and what is in doubt."""
    named = slower_sides(by_cue)
    sentences = [
        translate(
            "{finding} than the other, by more than in healthy people ({when}).",
            finding=translate(SLOWER[side]),
            when=cue_names(cues, translate),
        )
        for side, cues in named.items()
    ]
    if len(named) > 1:
        sentences.append(translate("These contradict each other, so record again."))
    even = [cue for cue, indices in by_cue.items() if place(indices, SIDE_INDEX) == "within"]
    if even and named:
        when = cue_names(even, translate)
        sentences.append(translate("With {when} that did not show.", when=when))
    elif even:
        sentences.append(
            translate(
                "Neither hemisphere is clearly slower than the other ({when}). That does not rule "
                "out a stroke.",
                when=cue_names(even, translate),
            )
        )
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


def agreement(
    by_cue: Mapping[str, IndexValues], body_side: str | None, translate: Language
) -> list[str]:
    """Set the slower hemisphere against the affected side of the body, which is the other one."""
    named = list(slower_sides(by_cue))
    if len(named) != 1:
        if body_side not in _OPPOSITE or any(each.doubts for each in by_cue.values()):
            return []
        return [
            translate(
                "The notes give the {body} as affected; the EEG neither confirms nor contradicts "
                "that.",
                body=translate(BODY_SIDES[str(body_side)]),
            )
        ]
    served = translate(BODY_SIDES[_OPPOSITE[named[0]]])
    if body_side == _OPPOSITE[named[0]]:
        return [
            translate("That agrees with the notes: it serves the affected {body}.", body=served)
        ]
    if body_side == named[0]:
        return [
            translate(
                "That does not agree with the notes: it serves the {body}, and they give the "
                "{noted} as affected. Check the notes, and how the headset was worn.",
                body=served,
                noted=translate(BODY_SIDES[named[0]]),
            )
        ]
    return [translate("It serves the {body}.", body=served)]
