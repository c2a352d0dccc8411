"""The one place that decides whether an arm may move. Unless everything holds, it says no.

It works in two steps, so that a replay decides alike. ``blocks_in`` turns what depends on the wall
clock into blocks, which the run records and hands back through ``set_block``. ``judge`` and
``assist`` then go by those blocks, the cues and the signal alone. docs/mqtt.md words the rules.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from acquisition.live.ring import Timing
from dsp.plausibility import Alarm
from dsp.quality import SENSOR_IN_PLACE
from dsp.stream import JudgedSecond
from dsp.units import HOP_S, HOPS_PER_SECOND, Array
from models.classifier import POOR_SIGNAL
from models.intent.estimator import Decision
from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.internal import Command, KeyRefused
from monitor.messages.public import VALID_FOR_MS, Assist, Intent, IntentProbabilities, Trigger
from monitor.pipeline.trials import (
    ALWAYS_ASSISTED,
    FIRST_COUNTED_HOP,
    GAP,
    TOO_SOON,
    UNPERMITTED_HAND,
    UNPROVEN_HAND,
    TrialRecord,
)
from protocol.conductor import Conductor
from protocol.cues import CLASSES, HANDS, AssistMode, Cue, Hand, TrialClass

UNSURE = "no class is likely enough"
IN_A_TASK = "the patient has a task"
NEEDS_ASSIST = "moving the hand by key needs --assist"
NEEDS_ONE_HAND = "moving the hand by key needs --hand left or --hand right"
_NO_TASK = ("relax", "break", "eyes_open")
# An intent or a trigger must leave this soon after its last sample arrived, and was taken.
_MAX_WAIT_S, _MAX_AGE_S = 0.3, 0.6
# So that a link on the edge does not open and shut the gate with every hop.
_FRESH_AGAIN_AFTER_S = 1.0
_MIN_SHOWN_S = 1.0
_THRESHOLD = 0.6
_DWELL_HOPS = 3
# Between two movements of one hand. No built-in protocol comes so close.
_LEAST_INTERVAL_HOPS = 3 * HOPS_PER_SECOND
# A device is taken to move throughout the pause, and for at least this long.
LEAST_MOVING_S = 3.0
# The seconds after a stimulator's pulses look like noise. Pure noise has a block of its own.
_ON_A_HEAD = SENSOR_IN_PLACE | {"noise", "bridged"}
_FIRST_TRIGGER_HOP = FIRST_COUNTED_HOP + _DWELL_HOPS - 1
# Under these even an empty intent would be old news or another's, and so is valid for no time.
_VOIDING = frozenset({Block.STALE, Block.RUSHED, Block.SECOND_MONITOR, Block.HEADSET_IN_USE})


class Showing(NamedTuple):
    """The trial whose cue is on the patient's screen, and the monotonic time since when."""

    trial: int
    since: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions:
    """The world at one moment. ``timing`` is the coming hop's, if the source has a pace."""

    now: float
    live: bool
    flowing: bool
    stopping: bool
    key_waiting: bool
    second_monitor: bool
    headset_shared: bool = False
    device_fault: bool = False
    screen_blocked: bool
    showing: Showing | None
    timing: Timing | None


def deadline(timing: Timing) -> float:
    """Return the monotonic time after which a hop's intent or trigger may no longer leave."""
    return min(timing.arrived + _MAX_WAIT_S, timing.taken + _MAX_AGE_S)


def _standing_blocks(conditions: Conditions) -> set[Block]:
    """Return the blocks that need no hop to be seen."""
    found = {
        Block.NO_SIGNAL: not conditions.flowing,
        Block.STOPPING: conditions.stopping,
        Block.SECOND_MONITOR: conditions.second_monitor,
        Block.HEADSET_IN_USE: conditions.headset_shared,
        Block.DEVICE_FAULT: conditions.device_fault,
        Block.SCREEN: conditions.screen_blocked,
    }
    return {block for block, holds in found.items() if holds}


class Gate:
    """It also holds the protocol, while the operator or the screen asks for that."""

    def __init__(
        self, conductor: Conductor, permitted: tuple[Hand, ...], assists: AssistMode = "off"
    ) -> None:
        self.trials: dict[Cue, TrialRecord] = {}
        self.assists, self.n_by_key = assists, 0
        self._conductor, self._permitted = conductor, permitted
        self._asked_by_key = self._returning = False
        self._is_worn = False
        # Counted, because a replay's own blocks come on top of the recorded ones.
        self._counts: Counter[Block] = Counter()
        self._blocks: frozenset[Block] = frozenset()  # replaced whole: other threads read it
        self._stale_until = -math.inf
        self._cue: Cue | None = None
        self._hops_in_cue = 0
        self._leading: TrialClass | None = None
        self._dwell = self._n_hops = 0
        self._not_eeg_at: int | None = None  # the last hop that began under that block
        self._moved_at: dict[TrialClass, int] = {}
        self.alarm: Alarm | None = None

    def blocks_in(self, conditions: Conditions) -> set[Block]:
        """Return what the wall clock holds against the coming hop."""
        blocks, timing, now = _standing_blocks(conditions), conditions.timing, conditions.now
        if timing is None:
            return blocks
        if now > deadline(timing):
            self._stale_until = now + _FRESH_AGAIN_AFTER_S
        if now < self._stale_until:
            blocks.add(Block.STALE)
        if timing.rushed and conditions.live:
            blocks.add(Block.RUSHED)
        # Nobody follows the cues of a simulation that is run fast.
        if not timing.rushed and not self._cue_was_seen(conditions):
            blocks.add(Block.CUE_UNSEEN)
        return blocks

    def _cue_was_seen(self, conditions: Conditions) -> bool:
        cue, showing = self._conductor.cue, conditions.showing
        coming_hop = self._hops_in_cue + 1 if cue is self._cue else 1
        if cue is None or cue.trial is None or coming_hop < _FIRST_TRIGGER_HOP:
            return True  # nothing depends on it yet
        if showing is None or showing.trial != cue.trial:
            return False
        return conditions.now - showing.since >= _MIN_SHOWN_S

    def set_block(self, block: Block, *, holds: bool) -> None:
        """Add a block, or take one away, from the coming hop on."""
        self._counts[block] = self._counts[block] + 1 if holds else max(self._counts[block] - 1, 0)
        self._blocks = frozenset(+self._counts)
        self._conductor.held = Block.PAUSED in self._blocks or Block.SCREEN in self._blocks
        if self._conductor.held:
            self.interrupt(BLOCK_REASONS[block])

    def interrupt(self, reason: str) -> None:
        """Let nothing more come of the trial that is under way, if one is."""
        if self._cue in self.trials:
            self.trials[self._cue].interrupt(reason)

    def _ensure(self, block: Block, *, holds: bool) -> None:
        if self.holds(block) != holds:
            self.set_block(block, holds=holds)

    def note_signal(self, alarm: Alarm | None) -> None:
        """Take a second's verdict. An abnormal signal's block outlasts it, until ``allow``."""
        self.alarm = alarm
        if self.holds(Block.NOT_EEG):
            self._not_eeg_at = self._n_hops
        self._ensure(Block.NOT_EEG, holds=alarm is not None and alarm.is_no_eeg)
        if alarm is Alarm.ABNORMAL:
            self._ensure(Block.ABNORMAL_SIGNAL, holds=True)

    def note_contact(self, second: JudgedSecond) -> None:
        """No decoder stands between an assist and an empty chair, so most sensors must be on."""
        n_in_place = sum(verdict in _ON_A_HEAD for verdict in second.verdicts)
        self._is_worn = 2 * n_in_place > len(second.verdicts)

    def obey(self, command: Command) -> None:
        """Take the operator's decision. A key that is pressed twice counts once."""
        if command in (Command.PAUSE, Command.RESUME):
            self._ensure(Block.PAUSED, holds=command is Command.PAUSE)
            return
        self._ensure(Block.STOP_KEY, holds=command is Command.STOP_TRIGGERS)
        if command is Command.ALLOW_TRIGGERS and self.alarm is not Alarm.ABNORMAL:
            self._ensure(Block.ABNORMAL_SIGNAL, holds=False)

    def holds(self, block: Block) -> bool:
        """Tell whether this block has been set."""
        return block in self._blocks

    def blocked_by(self, conditions: Conditions | None = None) -> list[Block]:
        """Return all that shuts the gate, the most telling first. Empty: triggers are allowed."""
        blocks = self._blocks | _standing_blocks(conditions) if conditions else self._blocks
        if not self._conductor.playing and Block.SCREEN not in blocks:
            blocks |= {Block.PAUSED}  # after a pause the protocol waits for a whole second
        return [block for block in Block if block in blocks] if blocks else []

    def lets_leave(self, conditions: Conditions) -> bool:
        """Tell, from any thread, whether what was decided a moment ago may still be sent."""
        return not conditions.key_waiting and not self.blocked_by(conditions)

    def follow(self, *, after_gap: bool) -> None:
        """Count the coming hop. Call this once for each, before ``judge`` and the conductor."""
        cue = self._conductor.cue
        if cue is not self._cue:
            if self._cue in self.trials and self._conductor.playing:
                self.trials[self._cue].end()
            self._cue, self._hops_in_cue, self._dwell = cue, 0, 0
            self._returning &= cue is None or cue.name == "relax"
        self._hops_in_cue += 1
        self._n_hops += 1
        self._asked_by_key &= not after_gap  # it may have been pressed long ago
        if cue is not None and cue.phase == "feedback":
            record = self.trials.setdefault(cue, TrialRecord(cue))
            if after_gap:
                record.interrupt(GAP)
            if self.assists == "always" and record.cued != "rest":
                record.hold_back(ALWAYS_ASSISTED)

    @property
    def hops_in_cue(self) -> int:
        """The hops of the current cue so far, the coming one among them."""
        return self._hops_in_cue

    @property
    def device_is_active(self) -> bool:
        """Whether a run with assists must take the coming hop for the device's, not the brain's."""
        since = self._n_hops - max(self._moved_at.values(), default=-math.inf)
        return self.assists != "off" and (self._returning or since * HOP_S <= LEAST_MOVING_S)

    def judge(self, decision: Decision, proven: list[Hand]) -> list[Trigger | Intent]:
        """Take what the decoder makes of the coming hop, and the hands that have passed."""
        if blocks := self.blocked_by():
            valid_for_ms = VALID_FOR_MS if _VOIDING.isdisjoint(blocks) else 0
            intent, seen = Intent(None, None, valid_for_ms, BLOCK_REASONS[blocks[0]]), None
        elif decision.probabilities is None:
            intent, seen = Intent(None, None, VALID_FOR_MS, decision.reason), None
        else:
            intent, seen = self._read(decision.probabilities, proven)
        if self._cue is None or (record := self.trials.get(self._cue)) is None:
            return [intent]
        record.left_s = self._cue.end_s - self._conductor.position_s - HOP_S
        if self._hops_in_cue < FIRST_COUNTED_HOP:
            return [intent]
        record.count_hop(intent)
        trigger = self._trigger(record, seen, intent)
        return [trigger, intent] if trigger else [intent]

    def _read(self, decoded: Array, proven: list[Hand]) -> tuple[Intent, TrialClass | None]:
        """Return the intent, and the class that was seen, whether it is permitted or not."""
        probabilities = IntentProbabilities(*decoded.round(4).tolist())
        best = CLASSES[int(decoded.argmax())]
        if best not in HANDS:
            return Intent(best, probabilities, VALID_FOR_MS, None), best
        if best not in proven:
            return Intent(None, probabilities, VALID_FOR_MS, UNPROVEN_HAND), None
        if not decoded.max() >= _THRESHOLD:
            return Intent(None, probabilities, VALID_FOR_MS, UNSURE), None
        if best not in self._permitted:
            return Intent(None, probabilities, VALID_FOR_MS, UNPERMITTED_HAND), best
        return Intent(best, probabilities, VALID_FOR_MS, None), best

    def _trigger(
        self, record: TrialRecord, seen: TrialClass | None, intent: Intent
    ) -> Trigger | None:
        self._dwell = self._dwell + 1 if seen == self._leading else 1
        self._leading = seen
        if seen is None or seen == "rest" or self._dwell < _DWELL_HOPS:
            return None
        if record.interrupted or record.triggered_s is not None:
            return None
        # On the cue's last hop the trigger would reach its device after the cue has ended. A rest
        # trial stands for a hand trial, so there it is too late for a false alarm as well.
        too_late = record.left_s < HOP_S
        if seen != record.cued:
            record.other_hand |= not (too_late and record.cued == "rest")
            return None
        if intent.intent is None or too_late or self.assists == "always":
            return None
        if self._is_too_soon(seen):
            record.hold_back(TOO_SOON)
            return None
        record.triggered_s = self._hops_in_cue * HOP_S
        self._note_movement(seen)
        return Trigger(seen, record.number, min(VALID_FOR_MS, round(1000 * record.left_s)))

    def _is_too_soon(self, hand: TrialClass) -> bool:
        return self._n_hops - self._moved_at.get(hand, -math.inf) < _LEAST_INTERVAL_HOPS

    def _note_movement(self, hand: TrialClass) -> None:
        self._moved_at[hand], self._returning = self._n_hops, True

    def _why_no_assist(self, hand: Hand) -> str | None:
        if blocks := self.blocked_by():
            return BLOCK_REASONS[blocks[0]]
        if self._not_eeg_at == self._n_hops:  # no status has yet said that it is over
            return BLOCK_REASONS[Block.NOT_EEG]
        if hand not in self._permitted:
            return UNPERMITTED_HAND
        if not self._is_worn:
            return POOR_SIGNAL
        return TOO_SOON if self._is_too_soon(hand) else None

    def why_not_by_key(self) -> str | None:
        """Tell what stands against a movement by the therapist's key, now."""
        if self.assists == "off":
            return NEEDS_ASSIST
        if len(self._permitted) > 1:
            return NEEDS_ONE_HAND
        if (cue := self._conductor.cue) and cue.name not in _NO_TASK:
            return IN_A_TASK
        return self._why_no_assist(self._permitted[0])

    def ask_by_key(self) -> None:
        """Move the one permitted hand with the coming hop, or not at all."""
        self._asked_by_key = True

    def assist(self) -> Assist | KeyRefused | None:
        """Call this once for each hop, after ``judge``. A trial's assist comes with its last."""
        cue, asked, self._asked_by_key = self._cue, self._asked_by_key, False
        if asked:
            if reason := self.why_not_by_key():
                return KeyRefused(reason)
            hand = self._permitted[0]
            self.n_by_key += 1
            self._note_movement(hand)
            return Assist(hand, None, VALID_FOR_MS, "key")
        if self.assists == "off" or cue is None or (record := self.trials.get(cue)) is None:
            return None
        if record.cued == "rest" or not self._conductor.is_last_hop_of(cue):
            return None
        if record.interrupted or record.triggered_s is not None or self._why_no_assist(record.cued):
            return None
        record.assisted = True
        self._note_movement(record.cued)
        return Assist(record.cued, record.number, VALID_FOR_MS, self.assists)
