"""The few sentences with which a report opens."""

from collections.abc import Sequence

from acquisition.store.description import Description, StoredModel
from dsp.indices import BAND_OF_ASYMMETRY
from dsp.stream import ABNORMAL, NOT_EEG
from monitor.findings.hemispheres import Sides, cue_names, place, side_words, slower_sides
from monitor.findings.labels import disagree, label_words, meaning, score_words
from monitor.findings.sentences import erd_words, evidence_words, outcome, without_advice
from monitor.messages.public import QualityTotals, Summary, TherapyResults
from monitor.messages.warnings import FEW_REST_TRIALS
from monitor.pipeline.rest_check import is_unchecked
from monitor.text import clock
from monitor.visits.results import Ending, measured_cues
from monitor.visits.trials import tally
from monitor.words import EVIDENCE, MOSTLY_SILENT, SEEN
from protocol.language import Language

# With less, the clean seconds may be no fair sample of the patient.
_LEAST_CLEAN_SHARE = 0.5
_NOTABLE_S = 5


def _longest(quality: QualityTotals, verdict: str) -> int:
    return max((seconds.get(verdict, 0) for seconds in quality.faults.values()), default=0)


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
    if _longest(quality, ABNORMAL):
        sentences.append(
            translate(
                "The signal changed grossly for a while, which stops all triggers. The monitor "
                "cannot say why, so note what you saw."
            )
        )
    if no_eeg_s := _longest(quality, NOT_EEG):
        sentences.append(translate("For {time} the signal was not EEG.", time=clock(no_eeg_s)))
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


def _hemispheres(summary: Summary, sides: Sides, translate: Language) -> list[str]:
    by_cue = {cue: summary.indices[cue] for cue in measured_cues(summary)}
    if not slower_sides(by_cue) and by_cue and summary.indices["all"].slower_side:
        by_cue["all"] = summary.indices["all"]  # a longer average has a narrower limit
    sentences = side_words(by_cue, sides, translate)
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


def _measures(summary: Summary, sides: Sides, translate: Language) -> list[str]:
    """Say which of the therapist's other measures are unusual."""
    by_cue = {cue: summary.indices[cue] for cue in measured_cues(summary)}
    sentences = []
    if slow := [cue for cue, own in by_cue.items() if place(own, "slowing") == "high"]:
        sentences.append(
            translate(
                "On average over the head, slow waves were stronger than in most healthy people "
                "({when}).",
                when=cue_names(slow, translate),
            )
        )
    for found, amount in (("high", translate("more")), ("low", translate("less"))):
        bands = [
            band
            for name, band in BAND_OF_ASYMMETRY.items()
            # One healthy value in ten is outside, so a band counts only in every eye state.
            if by_cue and all(sides.place(own, name) == found for own in by_cue.values())
        ]
        if bands:
            sentences.append(
                translate(
                    "The {hemisphere} had {amount} power than the other ({bands}), beyond the "
                    "healthy range.",
                    hemisphere=sides.name(sides.first, translate),
                    amount=amount,
                    bands=", ".join(bands),
                )
            )
    return sentences


def _is_unbacked(summary: Summary) -> bool:
    """A model without ``needs_side`` may have seen slowing where no hemisphere is named."""
    seen = any(meaning(each.label or "", each.evidence) == SEEN for each in summary.classification)
    return (
        seen
        and summary.reference is not None
        and not slower_sides({cue: summary.indices[cue] for cue in summary.spectra})
    )


def _labels(summary: Summary, models: Sequence[StoredModel], translate: Language) -> list[str]:
    names: dict[tuple[str, str], list[str]] = {}
    for each, model in zip(summary.classification, models, strict=False):
        if each.label is not None:
            caveats = [translate(EVIDENCE[each.evidence])]
            if each.evidence == "recorded":
                caveats += filter(None, [score_words(model.validation, model.n_people, translate)])
            said = label_words(each.label, each.evidence, translate), "; ".join(caveats)
            names.setdefault(said, []).append(each.model)
    sentences = [f"{translate('The models disagree')}."] if disagree(summary.classification) else []
    for (label, evidence), own in names.items():
        words = {"model": ", ".join(own), "label": label, "evidence": evidence}
        sentences.append(
            translate("The models {model} gave: {label} ({evidence}).", **words)
            if len(own) > 1
            else translate("The model {model} gave: {label} ({evidence}).", **words)
        )
    if sentences and any(summary.indices[cue].doubts for cue in measured_cues(summary)):
        sentences.append(translate("Contact or muscle may have misled it."))
    elif _is_unbacked(summary):
        sentences.append(translate("But what was seen is too faint to tell from healthy people."))
    if any(each.label and each.evidence == "simulated" for each in summary.classification):
        sentences.append(f"{translate(MOSTLY_SILENT).capitalize()}.")
    elif any(each.label == "no_stroke" for each in summary.classification):
        sentences.append(translate("No model can rule out a stroke."))
    return sentences


def _trials(therapy: TherapyResults, translate: Language) -> list[str]:
    sentences, trials = outcome(therapy, translate), tally(therapy)
    if trials and (unsent := trials.assists_not_published):
        sentences.append(translate("Assists not sent to a device: {count}.", count=unsent))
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


def plain_words(ending: Ending, run: Description, sides: Sides, translate: Language) -> list[str]:
    """Return paragraphs on the hemispheres, the signal, the therapy and the models."""
    summary, therapy = ending.summary, ending.summary.therapy
    paragraphs = [
        _hemispheres(summary, sides, translate) + _measures(summary, sides, translate),
        _signal(ending, translate) + _drying(summary, translate),
    ]
    if therapy:
        unchecked = (
            [translate(FEW_REST_TRIALS.text)] if is_unchecked(run.protocol, run.sensitivity) else []
        )
        paragraphs += [_trials(therapy, translate) + unchecked, evidence_words(therapy, translate)]
        paragraphs.append(erd_words(therapy, sides, translate))
    paragraphs.append(_labels(summary, run.models, translate))
    return [" ".join(sentences) for sentences in paragraphs if sentences]
