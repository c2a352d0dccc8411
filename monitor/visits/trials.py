"""Counting a visit's trials, and judging those of version 1, which recorded no outcomes."""

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from dsp.units import HOP_S
from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.envelope import Timed
from monitor.messages.public import CueChange, Intent, TherapyResults, Trigger
from monitor.pipeline.trials import FIRST_COUNTED_HOP, TrialRecord
from protocol.cues import Cue

_LOST = "its messages are damaged"


class Tally(Struct, frozen=True):
    """The trials in which a hand was cued. ``not_judged`` counts them by reason.

    Those that were ``assisted`` are among the misses and those not judged.
    """

    hits: int
    misses: int
    not_judged: dict[str, int]
    hits_not_published: int
    assisted: int
    assists_not_published: int
    confirmed: int | None  # None if no device reported

    @property
    def n_judged(self) -> int:
        """The trials in which the patient had a fair chance."""
        return self.hits + self.misses


def tally(therapy: TherapyResults | None) -> Tally | None:
    """Count the hand trials, if there were any."""
    trials = [trial for trial in therapy.trials if trial.cued != "rest"] if therapy else []
    if not trials:
        return None
    outcomes = Counter(trial.outcome for trial in trials)
    reasons = Counter(str(trial.reason) for trial in trials if trial.outcome == "not_judged")
    return Tally(
        hits=outcomes["hit"],
        misses=outcomes["miss"],
        not_judged=dict(reasons.most_common()),
        hits_not_published=sum(trial.published is False for trial in trials),
        assisted=sum(trial.assisted for trial in trials),
        assists_not_published=sum(trial.assist_published is False for trial in trials),
        confirmed=None if trials[0].moved is None else sum(bool(trial.moved) for trial in trials),
    )


def with_outcomes(therapy: TherapyResults, messages: Iterable[Timed]) -> TherapyResults:
    """Judge each trial by today's rules, on the cues and intents that the run stored."""
    records: dict[int, TrialRecord] = {}
    void: set[int] = set()
    record, began, ends = None, 0.0, 0.0
    for t, message in messages:
        if isinstance(message, CueChange):
            if record is not None and message.cue is None:
                record.interrupt(BLOCK_REASONS[Block.PAUSED])
            elif record is not None:
                record.end()
            record = None
            if message.phase == "feedback" and message.cue and message.trial:
                cue = Cue(message.cue, t, message.duration_s or 0, None, "feedback", message.trial)
                record, began, ends = (
                    records.setdefault(message.trial, TrialRecord(cue)),
                    t,
                    cue.end_s,
                )
        elif isinstance(message, Trigger) and not message.valid_for_ms:
            void.add(message.trial)
        elif isinstance(message, Intent) and record is not None and t <= ends + HOP_S / 2:
            record.left_s = ends - t
            if t - began >= FIRST_COUNTED_HOP * HOP_S:
                record.count_hop(message)
    trials = []
    for trial in therapy.trials:
        if (record := records.get(trial.trial)) is None:
            hit = trial.triggered_s is not None
            trials.append(
                replace(
                    trial, outcome="hit" if hit else "not_judged", reason=None if hit else _LOST
                )
            )
            continue
        record.triggered_s, record.other_hand = trial.triggered_s, trial.other_hand
        # That release kept no note of what it published, only of what was too late for it.
        published = False if trial.trial in void else None
        trials.append(replace(record.result(therapy.calibration, ()), published=published))
    return replace(therapy, trials=trials)
