"""The few sentences with which a report opens."""

from monitor.findings.sentences import erd_words, evidence_words, outcome, without_advice
from monitor.messages.public import Summary, TherapyResults
from monitor.text import clock
from monitor.visits.results import Ending, measured_cues
from monitor.visits.trials import tally
from monitor.words import CUE_GROUPS, EVIDENCE, LABELS, place_of
from protocol.language import Language

# With less, the clean seconds may be no fair sample of the patient.
_LEAST_CLEAN_SHARE = 0.5


def _signal(ending: Ending, translate: Language) -> list[str]:
    summary = ending.summary
    quality = summary.quality
    share = quality.clean_s / max(quality.total_s, 1)
    sentences = [
        translate(
            "The recording lasted {time}, and {share} of it was usable.",
            time=clock(ending.length_s),
            share=f"{share:.0%}",
        )
    ]
    if ending.rebuilt:
        sentences.append(
            translate(
                "The run did not end properly; these results were worked out again from the saved "
                "signal."
            )
        )
    elif not summary.complete:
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


def _indices(summary: Summary, translate: Language) -> list[str]:
    if not (cues := measured_cues(summary)):
        return []
    places = {cue: summary.indices[cue].percentiles or {} for cue in cues}
    if not all(places.values()):
        return [translate("There is no healthy range for this set of sensors.")]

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


def _trials(therapy: TherapyResults, translate: Language) -> list[str]:
    sentences, trials = outcome(therapy, translate), tally(therapy)
    refused = therapy.calibration is None or therapy.calibration.reason
    if trials is None or (refused and not trials.n_judged):
        return sentences
    if trials.hits_not_published:
        sentences.append(
            translate("Triggers not sent to a device: {count}.", count=trials.hits_not_published)
        )
    if trials.not_judged:
        reasons = (
            f"{without_advice(reason, translate)} ({count})"
            for reason, count in trials.not_judged.items()
        )
        sentences.append(
            translate("Trials that could not be judged: {reasons}.", reasons="; ".join(reasons))
        )
    return sentences


def plain_words(ending: Ending, translate: Language) -> list[str]:
    """Return paragraphs on the signal, the therapy, the indices and the models."""
    summary = ending.summary
    labels = [
        translate(
            "The model {model} gave: {label} ({evidence}).",
            label=translate(LABELS.get(each.label, each.label)),
            evidence=translate(EVIDENCE[each.evidence]),
            model=each.model,
        )
        for each in summary.classification
        if each.label is not None
    ]
    therapy = (
        [words(summary.therapy, translate) for words in (_trials, evidence_words, erd_words)]
        if summary.therapy
        else []
    )
    return [
        " ".join(sentences)
        for sentences in (
            _signal(ending, translate),
            *therapy,
            _indices(summary, translate),
            labels,
        )
        if sentences
    ]
