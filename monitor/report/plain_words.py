"""The few sentences with which a report opens."""

from monitor.findings.agreement import disagree
from monitor.findings.hemispheres import agreement, cue_names, place, side_words
from monitor.findings.sentences import erd_words, evidence_words, outcome, without_advice
from monitor.messages.public import Summary, TherapyResults
from monitor.text import clock
from monitor.visits.results import Ending, measured_cues
from monitor.visits.trials import tally
from monitor.words import EVIDENCE, HEMISPHERES, LABELS
from protocol.language import Language

# With less, the clean seconds may be no fair sample of the patient.
_LEAST_CLEAN_SHARE = 0.5
_NOTABLE_S = 5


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
    if ending.remeasured:
        sentences.append(
            translate(
                "It is from an earlier release, so its indices were worked out again from the "
                "saved signal."
            )
        )
    if not measured_cues(summary) and any(each.label for each in summary.classification):
        sentences.append(
            translate(
                "That is too little for the indices, so wet and reseat the sensors next time. Each "
                "label below rests only on the sensors that its model needs."
            )
        )
    elif not measured_cues(summary):
        sentences.append(
            translate(
                "That is too little clean signal to say anything. Wet and reseat the sensors, and "
                "record again."
            )
        )
    elif share < _LEAST_CLEAN_SHARE:
        sentences.append(translate("The signal was poor, so read what follows with caution."))
    return sentences


def _hemispheres(summary: Summary, body_side: str | None, translate: Language) -> list[str]:
    by_cue = {cue: summary.indices[cue] for cue in measured_cues(summary)}
    sentences = side_words(by_cue, translate)
    if sentences:
        sentences += agreement(by_cue, body_side, translate)
    if not all(each.percentiles for each in by_cue.values()):
        sentences.append(translate("There is no healthy range for this set of sensors."))
    return sentences


def _drying(summary: Summary, translate: Language) -> list[str]:
    left_out = {
        site for cue in measured_cues(summary) for site in summary.indices[cue].left_out or ()
    }
    sites = [
        site
        for site, seconds in summary.quality.suspects.items()
        if site in left_out and seconds.get("drying", 0) >= _NOTABLE_S
    ]
    if not sites:
        return []
    return [
        translate(
            "Wet {sites} next time: left out for noise of its own, with the mirror sensor.",
            sites=", ".join(sites),
        )
    ]


def _indices(summary: Summary, translate: Language) -> list[str]:
    """Say what else is unusual. Nothing is called usual beside a hemisphere that is not."""
    by_cue = {cue: summary.indices[cue] for cue in measured_cues(summary)}

    def when(wanted: str, *names: str) -> str:
        found = (cue for cue, own in by_cue.items() if any(place(own, n) == wanted for n in names))
        return cue_names(found, translate)

    sentences = []
    if uneven := when("high", "pdbsi", "rbsi"):
        sentences.append(
            translate(
                "The spectra of the two hemispheres differed more than in most healthy people "
                "({when}).",
                when=uneven,
            )
        )
    for wanted, hemisphere in zip(("low", "high"), HEMISPHERES.values(), strict=True):
        if leaning := when(wanted, "dbsi"):
            sentences.append(
                translate(
                    "The {hemisphere} had more power over all frequencies ({when}), which does not "
                    "show where a lesion is.",
                    hemisphere=translate(hemisphere),
                    when=leaning,
                )
            )
    if slow := when("high", "slowing"):
        sentences.append(
            translate(
                "On average over the head, slow waves were stronger than in most healthy people "
                "({when}).",
                when=slow,
            )
        )
    elif ratios := when("high", "dar", "dtabr"):
        sentences.append(
            translate("DAR or DTABR was high ({when}); eye movements raise both.", when=ratios)
        )
    elif when("within", "slowing") and not any(each.slower_side for each in by_cue.values()):
        sentences.append(translate("Slow waves were no stronger than in healthy people."))
    return sentences


def _labels(summary: Summary, translate: Language) -> list[str]:
    models: dict[tuple[str, str], list[str]] = {}
    for each in summary.classification:
        if each.label is not None:
            models.setdefault((each.label, each.evidence), []).append(each.model)
    sentences = [f"{translate('The models disagree')}."] if disagree(summary.classification) else []
    for (label, evidence), names in models.items():
        words = {
            "model": ", ".join(names),
            "label": translate(LABELS.get(label, label)),
            "evidence": translate(EVIDENCE[evidence]),
        }
        sentences.append(
            translate("The models {model} gave: {label} ({evidence}).", **words)
            if len(names) > 1
            else translate("The model {model} gave: {label} ({evidence}).", **words)
        )
    if sentences and any(summary.indices[cue].doubts for cue in measured_cues(summary)):
        sentences.append(translate("Contact or muscle may have misled it."))
    if any(label == "no_stroke" for label, _ in models):
        sentences.append(translate("No model can rule out a stroke."))
    return sentences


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


def plain_words(ending: Ending, body_side: str | None, translate: Language) -> list[str]:
    """Return paragraphs on the hemispheres, the signal, the therapy, the indices and the models."""
    summary = ending.summary
    therapy = (
        [words(summary.therapy, translate) for words in (_trials, evidence_words, erd_words)]
        if summary.therapy
        else []
    )
    return [
        " ".join(sentences)
        for sentences in (
            _hemispheres(summary, body_side, translate),
            _signal(ending, translate) + _drying(summary, translate),
            *therapy,
            _indices(summary, translate),
            _labels(summary, translate),
        )
        if sentences
    ]
