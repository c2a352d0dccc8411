"""What the therapist's keys mean at each moment of a run, and the contact check that they end."""

from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.internal import Change, Command, Control, KeyRefused, Level, Mark
from monitor.messages.keys import Key
from monitor.messages.public import Quality
from monitor.pipeline.core import Pipeline
from monitor.run.contact_check import ContactCheck

FIXED_CUES = "the cues of a recording cannot be changed"
FIXED_LEVEL = "this decoder has no sensitivity"
CHECKS_CONTACT = "the contact check is not over"
NO_BLOCK = "no block is under way"
_LEVELS = {Key.STRICT: Level("strict"), Key.BALANCED: Level("balanced"), Key.EASY: Level("easy")}


class Controls:
    """While it ``holds_replay`` a recording must wait with its cues, or the two would part."""

    def __init__(self, *, is_replay: bool) -> None:
        self.is_replay, self.holds_replay = is_replay, False
        self._contact_check: ContactCheck | None = None
        self._repeat: int | None = None  # the number of the latest trial that is one

    @property
    def checks_contact(self) -> bool:
        """Whether the protocol waits for the sensors."""
        return self._contact_check is not None

    def check_contact(self) -> None:
        """Wait for the sensors from now on."""
        self._contact_check = ContactCheck()

    def ends_the_check(self, quality: Quality) -> bool:
        """Take a second, and tell whether it is the one with which the contact check passes."""
        if self._contact_check is None or not self._contact_check.passes(quality):
            return False
        self._contact_check = None
        return True

    def repeats(self, pipeline: Pipeline, *, after_gap: bool) -> bool:
        """Tell whether a trial is to be broken off and given again.

        A gap repeats no repeat, or a poor link would keep the patient for ever.
        """
        conductor = pipeline.conductor
        if self.is_replay or not (after_gap or conductor.held):
            return False
        if (trial := conductor.trial_under_way) is None or trial.trial is None:
            return False
        if (record := pipeline.gate.trials.get(trial)) and record.triggered_s is not None:
            return False
        if trial.onset_s >= conductor.position_s if conductor.held else trial.trial == self._repeat:
            return False
        self._repeat = trial.trial + 1
        return True

    def _move(self, pipeline: Pipeline, blocks: list[Block]) -> Change | KeyRefused:
        """The gate decides at the next hop. A key that cannot work must put no trial off."""
        if self.checks_contact:
            return KeyRefused(CHECKS_CONTACT)
        reason = pipeline.gate.why_not_by_key() or (BLOCK_REASONS[blocks[0]] if blocks else None)
        return KeyRefused(reason) if reason else Change.MOVE

    def _of_therapy(
        self, key: Key, pipeline: Pipeline, blocks: list[Block]
    ) -> Control | KeyRefused | None:
        conductor = pipeline.conductor
        if not conductor.protocol.has_trials:
            return None
        if key in _LEVELS:
            return _LEVELS[key] if pipeline.has_sensitivity else KeyRefused(FIXED_LEVEL)
        if self.is_replay:
            return KeyRefused(FIXED_CUES)
        if key is Key.MOVE:
            return self._move(pipeline, blocks)
        is_under_way = conductor.protocol.block_at(conductor.position_s)
        return Change.END_BLOCK if is_under_way else KeyRefused(NO_BLOCK)

    def command_for(
        self, key: Key, pipeline: Pipeline, blocks: list[Block]
    ) -> Control | KeyRefused | None:
        """Take a key and what shuts the gate now, and return what the pipeline is to do."""
        if key in (Key.MOVE, Key.END_BLOCK, *_LEVELS):
            return self._of_therapy(key, pipeline, blocks)
        if key is Key.START and (cue := pipeline.conductor.cue) and cue.name == "break":
            return KeyRefused(FIXED_CUES) if self.is_replay else Change.END_BREAK
        if key is Key.MARK:
            return Mark.SET
        if key is Key.STOP_TRIGGERS:
            return Command.STOP_TRIGGERS
        if key is Key.ALLOW_TRIGGERS:
            return Command.ALLOW_TRIGGERS
        if self.checks_contact and key is not Key.START:
            return None  # only Enter skips it, and the page has no Enter
        if not pipeline.gate.holds(Block.PAUSED):
            self.holds_replay = self.is_replay and key is not Key.START
            return None if key is Key.START else Command.PAUSE
        if key is Key.PAUSE or not (self.holds_replay if self.is_replay else pipeline.n_hops):
            return None
        self.holds_replay, self._contact_check = False, None
        return Command.RESUME
