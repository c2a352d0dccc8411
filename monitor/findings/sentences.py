"""A therapy's results in the therapist's words."""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from statistics import median

from dsp.head import covers_hand_areas
from models.classifier import POOR_SIGNAL
from models.intent.params import FALSE_RATES
from models.intent.reasons import ARTEFACTS, AT_CHANCE, NOT_MOTOR, TOO_FEW_TRIALS, TRY_A_CAP
from monitor.findings.evidence import by_region, may_be_eyes_or_muscles
from monitor.findings.hemispheres import Sides
from monitor.findings.score import Score, score
from monitor.messages.public import Calibration, TherapyResults
from monitor.words import HAND_NAMES, HEMISPHERES, ONLY_HAND, SENSITIVITIES, STANDINGS
from protocol.cues import Sensitivity
from protocol.language import Language

# More trials can overturn these, unlike the loss of sensors or too many false alarms.
REFUSALS = frozenset({TOO_FEW_TRIALS, AT_CHANCE, NOT_MOTOR, *TRY_A_CAP.values()})
BY_CHANCE = frozenset({AT_CHANCE, TRY_A_CAP[AT_CHANCE]})


def without_advice(reason: str, translate: Language) -> str:
    """Return what comes before a reason's colon, for lists in which its advice would drown."""
    return translate(reason).partition(":")[0]


def out_of(count: int, total: int, translate: Language, none: str = "–") -> str:
    """Write a rate with its counts, which show how little a few trials say."""
    if not total:
        return none
    return f"{translate('{count} of {total}', count=count, total=total)} ({count / total:.0%})"


def seconds(time_s: float | None) -> str:
    """Write a time to trigger."""
    return "–" if time_s is None else f"{time_s:.1f} s"


def change(percent: float) -> str:
    """Write an ERD with its sign."""
    return f"{round(percent):+d}%"


def no_triggers(reason: str, counted: Score, translate: Language) -> str:
    """Say why the decoder is off. It may have been on earlier in the run."""
    was_on = counted.hand_trials or counted.rest_trials
    start = translate("Triggers have stopped") if was_on else translate("No triggers")
    return f"{start}: {translate(reason)}."


def shortcomings(calibration: Calibration, translate: Language) -> list[str]:
    """Name the sensors and the hand that the decoder does without."""
    sentences = []
    if calibration.left_out:
        sites = ", ".join(calibration.left_out)
        sentences.append(translate("Wet and reseat {sites}: left out by the decoder.", sites=sites))
    # A decoder that learns has nothing left to pass once the practised hand has.
    if len(calibration.hands) == 1 and (calibration.may_yet_pass or not calibration.sensitivity):
        sentences.append(translate(ONLY_HAND[calibration.hands[0]]))
    return sentences


def level_words(level: Sensitivity, translate: Language) -> str:
    """Name the sensitivity, with its price."""
    return translate(
        "Sensitivity {level}: about {rate} of rest trials may trigger.",
        level=translate(SENSITIVITIES[level]),
        rate=f"{FALSE_RATES[level]:.0%}",
    )


def n_assisted(count: int, translate: Language) -> str:
    """Write the number of assists, for a list."""
    return translate("assisted movements: {count}", count=count)


def _assists(therapy: TherapyResults, translate: Language) -> list[str]:
    if therapy.assist == "off":
        return []
    hand_trials = [trial for trial in therapy.trials if trial.cued != "rest"]
    sentences = [
        translate(
            "Movements in {count} hand trials: {earned} earned, and {assisted} assisted. An "
            "assisted one is no hit.",
            count=len(hand_trials),
            earned=score(hand_trials).hits,
            assisted=sum(trial.assisted for trial in hand_trials),
        )
    ]
    by_key = translate("Movements by the therapist's key: {count}.", count=therapy.by_key)
    return sentences * bool(hand_trials) + [by_key] * bool(therapy.by_key)


def _confirmations(therapy: TherapyResults, translate: Language) -> list[str]:
    sent = [trial for trial in therapy.trials if trial.published or trial.assist_published]
    if not sent:
        return []
    if sent[0].moved is None:
        return [translate("No device reported, so it is not known whether the hand moved.")]
    delays = [trial.moved_after_ms for trial in sent if trial.moved_after_ms is not None]
    sentences = [
        translate(
            "The device confirmed {count} of the {sent} movements that were sent.",
            count=len(delays),
            sent=len(sent),
        )
    ]
    if delays:
        usual, most = round(median(delays)), max(delays)
        sentences.append(
            translate(
                "It answered after a median of {usual} ms, and at most {most} ms.",
                usual=usual,
                most=most,
            )
        )
    return sentences


def _levels(therapy: TherapyResults, last: Sensitivity, translate: Language) -> list[str]:
    """Name each sensitivity that the trials had, with the trial from which it held."""
    stretches = groupby((t for t in therapy.trials if t.sensitivity), lambda t: t.sensitivity)
    firsts = [next(own) for _, own in stretches]
    return [
        f"{translate('From trial {number}:', number=each.trial)} " * (each is not firsts[0])
        + level_words(each.sensitivity or last, translate)
        for each in firsts
    ] or [level_words(last, translate)]


def _rates(counted: Score, translate: Language) -> list[str]:
    if counted.standing is None and not counted.rest_trials:
        return []
    none = translate("none judged")
    sentences = [
        translate(
            "Hits in hand trials: {hits}. False alarms in rest trials: {false}.",
            hits=out_of(counted.hits, counted.hand_trials, translate, none),
            false=out_of(counted.false_alarms, counted.rest_trials, translate, none),
        )
    ]
    if counted.standing is not None:
        sentences.append(translate(STANDINGS[counted.standing]))
    if counted.median_trigger_s is not None:
        time = seconds(counted.median_trigger_s)
        sentences.append(translate("The median time to trigger was {time}.", time=time))
        sentences.append(
            translate("The other hand can earn a hit too, so watch that it stays still.")
        )
    return sentences


def mostly_withheld(therapy: TherapyResults) -> str | None:
    """Return the commonest reason, if the signal left most hand trials without a judgement."""
    hand_trials = [trial for trial in therapy.trials if trial.cued != "rest"]
    reasons = Counter(t.reason for t in hand_trials if t.reason in (*ARTEFACTS, POOR_SIGNAL))
    return reasons.most_common(1)[0][0] if 2 * reasons.total() > len(hand_trials) else None


def what_to_try(therapy: TherapyResults, translate: Language) -> list[str]:
    """Give advice if the run ended without a decoder, or its hits showed nothing."""
    counted = score(therapy.trials)
    if therapy.calibration and therapy.calibration.reason:
        return [no_triggers(therapy.calibration.reason, counted, translate)]
    if reason := mostly_withheld(therapy):
        return [
            translate("Most hand trials could not be judged: {reason}.", reason=translate(reason)),
            translate(
                "Check the contacts, and ask for open, still eyes and a loose jaw. If that fails, "
                "calibrate anew."
            ),
        ]
    if counted.standing != "not_above_rest":
        return []
    return [
        translate(
            "Explain the task and the rest again, let the patient attempt the movement, and "
            "calibrate anew. If that fails on a headset without C3 and C4, use a cap that has them."
        )
    ]


def outcome(therapy: TherapyResults, translate: Language) -> list[str]:
    """Say what came of a finished run's trials, and what to try if nothing did."""
    assists = _assists(therapy, translate) + _confirmations(therapy, translate)
    if (calibration := therapy.calibration) is None:
        return [translate("The calibration was not finished, so no trigger was sent."), *assists]
    sentences = assists + _rates(score(therapy.trials), translate) + what_to_try(therapy, translate)
    if calibration.sensitivity and (calibration.hands or score(therapy.trials).standing):
        sentences += _levels(therapy, calibration.sensitivity, translate)
    if not calibration.reason:
        if therapy.trials and therapy.trials[0].reason in REFUSALS:
            sentences.append(translate("The calibration failed at first, and passed later."))
        if calibration.reused and any(t.reason_code == "unproven_hand" for t in therapy.trials):
            sentences.append(
                translate("The reused decoder had yet to learn a hand. To change hands, calibrate.")
            )
        if all(trial.cued == "rest" for trial in therapy.trials):
            sentences.append(translate("No trial with a hand was begun."))
    return sentences + shortcomings(calibration, translate)


def evidence_cautions(evidence: Mapping[str, float], translate: Language) -> list[str]:
    """Say what stands against taking the evidence for the hand areas' own."""
    sentences = []
    if may_be_eyes_or_muscles(evidence):
        sentences.append(translate("So part of the evidence may be the eyes or muscles."))
    if not covers_hand_areas(list(evidence)):
        sentences.append(
            translate("No sensor in use is over a hand area (C3, C4).")
            if {"C3", "C4"}.isdisjoint(evidence)
            else translate("Only one hand area has a sensor in use over it (C3, C4).")
        )
    return sentences


def evidence_words(therapy: TherapyResults, translate: Language) -> list[str]:
    """Say where on the head trying differs from rest, if it does."""
    if not therapy.evidence:
        return []
    shares = {region: f"{share:.0%}" for region, share in by_region(therapy.evidence).items()}
    where = translate(
        "Of what tells trying from rest, {motor} comes from the sensors nearest the hand areas, "
        "{back} from the back of the head, and {front} from the brow and temples.",
        motor=shares["motor"],
        back=shares["back"],
        front=shares["front"],
    )
    return [where, *evidence_cautions(therapy.evidence, translate)]


def erd_is_doubtful(therapy: TherapyResults) -> bool:
    """Tell whether the decoder found that eyes or muscles could explain what drop there was."""
    reason = therapy.calibration.reason if therapy.calibration else None
    return reason in (NOT_MOTOR, TRY_A_CAP[NOT_MOTOR])


def erd_words(therapy: TherapyResults, sides: Sides, translate: Language) -> list[str]:
    """Return an introduction, and a sentence for each hand that has an ERD."""
    left, right = (sides.name(each, translate) for each in HEMISPHERES)
    hands = [
        f"{translate(HAND_NAMES[hand])}: {left} {change(erd.left_hemisphere)}, "
        f"{right} {change(erd.right_hemisphere)}."
        for hand, erd in therapy.erd.items()
    ]
    start = translate("Motor rhythms against rest (ERD, 8–30 Hz); a drop is expected.")
    if hands and erd_is_doubtful(therapy):
        hands.append(translate("Here a drop may come from the eyes or muscles."))
    return [start, *hands] if hands else []


def closing_lines(therapy: TherapyResults, sides: Sides, translate: Language) -> list[str]:
    """Return all of it, for the end of a run."""
    trials = outcome(therapy, translate)
    hand_trials = [trial for trial in therapy.trials if trial.cued != "rest"]
    n_unjudged = sum(trial.outcome == "not_judged" for trial in hand_trials)
    if n_unjudged and therapy.assist != "always":
        trials.append(translate("Hand trials that could not be judged: {count}.", count=n_unjudged))
    paragraphs = (" ".join(trials), " ".join(evidence_words(therapy, translate)))
    return [*filter(None, paragraphs), *erd_words(therapy, sides, translate)]
