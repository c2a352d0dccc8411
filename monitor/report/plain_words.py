"""The few sentences with which a report opens."""

from monitor.messages import Message
from monitor.text import clock
from monitor.words import CUE_GROUPS, EVIDENCE, LABELS, place_of
from protocol.language import Language

# With less than either, the few clean seconds may be no fair sample of the patient.
_LEAST_CLEAN_S, _LEAST_CLEAN_SHARE = 15, 0.5


def main_cue(summary: Message) -> str | None:
    """Choose what to speak of: eyes closed has the fewest artefacts."""
    measured = (cue for cue in ("eyes_closed", "eyes_open", "all") if cue in summary["spectra"])
    return next(
        (cue for cue in measured if summary["indices"][cue]["clean_s"] >= _LEAST_CLEAN_S), None
    )


def _signal(summary: Message, say: Language) -> list[str]:
    quality = summary["quality"]
    share = quality["clean_s"] / max(quality["total_s"], 1)
    sentences = [
        say(
            "The recording lasted {time}, and {share} of it was usable.",
            time=clock(summary["t"]),
            share=f"{share:.0%}",
        )
    ]
    if summary.get("rebuilt"):
        sentences.append(
            say(
                "The run did not end properly; these results were worked out again from the saved "
                "signal."
            )
        )
    elif not summary["complete"]:
        sentences.append(say("The run ended before its protocol did."))
    if main_cue(summary) is None:
        sentences.append(
            say(
                "That is too little clean signal to say anything. Wet and reseat the sensors, and "
                "record again."
            )
        )
    elif share < _LEAST_CLEAN_SHARE:
        sentences.append(say("The signal was poor, so read what follows with caution."))
    return sentences


def _indices(summary: Message, say: Language) -> list[str]:
    if (cue := main_cue(summary)) is None:
        return []
    indices = summary["indices"][cue]
    if not (percentiles := indices["percentiles"]):
        return [say("There is no healthy range for this set of sensors.")]
    when = say(CUE_GROUPS[cue])
    if place_of(percentiles["pdbsi"]) == "high":
        sentences = [
            say(
                "The two sides of the brain differed more than in most healthy people ({when}).",
                when=when,
            )
        ]
    else:
        sentences = [
            say(
                "The two sides of the brain were as alike as in healthy people ({when}).", when=when
            )
        ]
    if place_of(percentiles["dbsi"]) != "within":
        sentences.append(
            say(
                "There was more power on the {side} side of the head.",
                side=say("right" if indices["dbsi"] > 0 else "left"),
            )
        )
    if place_of(percentiles["dtabr"]) == "high":
        return [*sentences, say("Slow waves were stronger than in most healthy people.")]
    return [*sentences, say("Slow waves were no stronger than in healthy people.")]


def _therapy(therapy: Message, say: Language) -> str:
    if therapy["calibration"] is None:
        return say("The calibration was not finished, so no trigger was sent.")
    if therapy["calibration"]["reason"]:
        return f"{say('No triggers')}: {say(therapy['calibration']['reason'])}."
    trials = [trial for trial in therapy["trials"] if trial["cued"] != "rest"]
    hits = sum(trial["triggered_s"] is not None for trial in trials)
    return say(
        "The imagined movement was detected in {hits} of {count} trials.",
        hits=hits,
        count=len(trials),
    )


def plain_words(summary: Message, say: Language) -> list[str]:
    """Return one paragraph each for the signal, the indices, the models and the therapy."""
    labels = [
        say(
            "The model {model} gave: {label} ({evidence}).",
            label=say(LABELS.get(each["label"], each["label"])),
            evidence=say(EVIDENCE[each["evidence"]]),
            model=each["model"],
        )
        for each in summary["classification"]
        if each["label"] is not None
    ]
    therapy = [_therapy(summary["therapy"], say)] if summary["therapy"] else []
    return [
        " ".join(sentences)
        for sentences in (_signal(summary, say), _indices(summary, say), therapy, labels)
        if sentences
    ]
