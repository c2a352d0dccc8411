"""The few sentences with which a report opens."""

from models.methods.base import MIN_CLEAN_S
from monitor.messages import Message
from monitor.text import clock
from monitor.words import CUE_GROUPS, EVIDENCE, LABELS, place_of
from protocol.language import Language

# With less, the clean seconds may be no fair sample of the patient.
_LEAST_CLEAN_SHARE = 0.5


def measured_cues(summary: Message) -> list[str]:
    """Choose what to speak of: each eye state with enough clean signal, else the whole run."""
    enough = [
        cue
        for cue in CUE_GROUPS
        if cue in summary["spectra"] and summary["indices"][cue]["clean_s"] >= MIN_CLEAN_S
    ]
    return [cue for cue in enough if cue != "all"] or enough


def _signal(summary: Message, translate: Language) -> list[str]:
    quality = summary["quality"]
    share = quality["clean_s"] / max(quality["total_s"], 1)
    sentences = [
        translate(
            "The recording lasted {time}, and {share} of it was usable.",
            time=clock(summary["t"]),
            share=f"{share:.0%}",
        )
    ]
    if summary.get("rebuilt"):
        sentences.append(
            translate(
                "The run did not end properly; these results were worked out again from the saved "
                "signal."
            )
        )
    elif not summary["complete"]:
        sentences.append(translate("The run ended before its protocol did."))
    if not measured_cues(summary):
        sentences.append(
            translate(
                "That is too little clean signal to say anything. Wet and reseat the sensors, and "
                "record again."
            )
        )
    elif share < _LEAST_CLEAN_SHARE:
        sentences.append(translate("The signal was poor, so read what follows with caution."))
    return sentences


def _indices(summary: Message, translate: Language) -> list[str]:
    places = {cue: summary["indices"][cue]["percentiles"] for cue in measured_cues(summary)}
    if not all(places.values()) or not places:
        return [translate("There is no healthy range for this set of sensors.")] * bool(places)

    def when(place: str, *names: str) -> str:
        found = (
            cue
            for cue, own in places.items()
            if any(place_of(own[name]) == place for name in names)
        )
        return ", ".join(translate(CUE_GROUPS[cue]) for cue in found)

    sentences = [
        translate(
            "The overall difference between the two sides was no larger than in healthy people."
        )
    ]
    if uneven := when("high", "pdbsi", "rbsi"):
        sentences = [
            translate(
                "The two sides of the brain differed more than in most healthy people ({when}).",
                when=uneven,
            )
        ]
    for place, side in (("low", "left"), ("high", "right")):
        if leaning := when(place, "dbsi"):
            sentences.append(
                translate(
                    "There was more power on the {side} side of the head ({when}).",
                    side=translate(side),
                    when=leaning,
                )
            )
    if slow := when("high", "dar", "dtabr"):
        return [
            *sentences,
            translate("Slow waves were stronger than in most healthy people ({when}).", when=slow),
        ]
    return [*sentences, translate("Slow waves were no stronger than in healthy people.")]


def _therapy(therapy: Message, translate: Language) -> str:
    if therapy["calibration"] is None:
        return translate("The calibration was not finished, so no trigger was sent.")
    if therapy["calibration"]["reason"]:
        return f"{translate('No triggers')}: {translate(therapy['calibration']['reason'])}."
    trials = [trial for trial in therapy["trials"] if trial["cued"] != "rest"]
    hits = sum(trial["triggered_s"] is not None for trial in trials)
    return translate(
        "The imagined movement was detected in {hits} of {count} trials.",
        hits=hits,
        count=len(trials),
    )


def plain_words(summary: Message, translate: Language) -> list[str]:
    """Return one paragraph each for the signal, the indices, the models and the therapy."""
    labels = [
        translate(
            "The model {model} gave: {label} ({evidence}).",
            label=translate(LABELS.get(each["label"], each["label"])),
            evidence=translate(EVIDENCE[each["evidence"]]),
            model=each["model"],
        )
        for each in summary["classification"]
        if each["label"] is not None
    ]
    therapy = [_therapy(summary["therapy"], translate)] if summary["therapy"] else []
    return [
        " ".join(sentences)
        for sentences in (
            _signal(summary, translate),
            _indices(summary, translate),
            therapy,
            labels,
        )
        if sentences
    ]
