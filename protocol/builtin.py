"""The protocols that ship with the monitor."""

import random
from dataclasses import dataclass

from msgspec.structs import replace

from protocol.cues import TRIAL_CLASSES, Phase, Protocol, Step

FREE = Protocol("free")
STANDARD = Protocol.in_sequence(
    "standard",
    [
        Step("eyes_open", 60.0),
        *(Step(cue, 15.0) for cue in ("raise_right", "lower_right", "raise_left", "lower_left")),
        Step("eyes_closed", 60.0),
    ],
)

RELAX_S, _SETTLE_S, _AFTER_BLOCK_S = 2.0, 10.0, 4.0


@dataclass(frozen=True)
class TherapyPlan:
    """The options of the therapy protocol.

    ``hand`` is the affected hand, or ``both``. Calibration has each of those hands and rest in
    equal numbers; feedback has one rest trial to every two of the chosen hands. ``pause_s``
    follows each feedback trial: in the calibration nothing moves.
    """

    hand: str = "both"
    n_calibration: int = 36
    n_feedback: int = 30
    seed: int = 0
    trial_s: float = 4.0
    pause_s: float = RELAX_S
    block_trials: int = 15
    break_s: float = 0.0

    def practises(self, cue: str) -> bool:
        """Tell whether trials may have this cue."""
        return self.hand == "both" or TRIAL_CLASSES[cue] in (self.hand, "rest")


def _balanced_order(cues: list[str], n_trials: int, rng: random.Random) -> list[str]:
    """Shuffle within rounds, so that slow drift cannot pass for a difference between classes."""
    order: list[str] = []
    while len(order) < n_trials:
        # Only random() is promised to give the same values in every version of Python.
        order += sorted(cues, key=lambda _: rng.random())
    return order[:n_trials]


def _feedback_order(plan: TherapyPlan, rng: random.Random) -> list[str]:
    """Put one rest trial in each round of three, and none in a last round that is cut short."""
    hands = [cue for cue in TRIAL_CLASSES if cue != "rest" and plan.practises(cue)]
    one_round = [hands[0], hands[-1], "rest"]
    n_left_over = plan.n_feedback % len(one_round)
    rounds = _balanced_order(one_round, plan.n_feedback - n_left_over, rng)
    return rounds + _balanced_order(hands, n_left_over, rng)


def _block(plan: TherapyPlan, phase: Phase, order: list[str], *, is_last: bool) -> list[Step]:
    """A break is followed by a few quiet seconds, which renew the decoder's baseline."""
    pause = Step("relax", plan.pause_s if phase == "feedback" else RELAX_S)
    steps = [step for cue in order for step in (Step(cue, plan.trial_s, phase=phase), pause)]
    if plan.break_s and not is_last:
        return [*steps, Step("break", plan.break_s), Step("relax", _AFTER_BLOCK_S)]
    return [*steps[:-1], Step("relax", pause.duration_s + _AFTER_BLOCK_S)]


def therapy(plan: TherapyPlan) -> Protocol:
    """Build a calibration block and then feedback blocks; the same seed gives the same order."""
    rng = random.Random(plan.seed)
    cues = [cue for cue in TRIAL_CLASSES if plan.practises(cue)]
    # In rounds of only two, the patient would know every other cue beforehand.
    one_round = cues if plan.hand == "both" else 3 * cues
    calibration = _balanced_order(one_round, plan.n_calibration, rng)
    feedback = _feedback_order(plan, rng)
    blocks: list[tuple[Phase, list[str]]] = [("calibration", calibration)] * bool(calibration)
    for start in range(0, len(feedback), plan.block_trials):
        blocks.append(("feedback", feedback[start : start + plan.block_trials]))
    steps = [Step("eyes_open", _SETTLE_S)]
    for number, (phase, order) in enumerate(blocks, start=1):
        steps += _block(plan, phase, order, is_last=number == len(blocks))
    protocol = Protocol.in_sequence("therapy", steps)
    block_of = [number for number, (_, order) in enumerate(blocks) for _ in order]
    numbered = (replace(c, block=block_of[c.trial - 1]) if c.trial else c for c in protocol.cues)
    return replace(protocol, cues=tuple(numbered))
