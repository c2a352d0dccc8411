"""What the therapist's keys mean at each moment of a run, and the contact check that they end."""

from monitor.messages.blocks import Block
from monitor.messages.internal import Command, Mark
from monitor.messages.keys import Key
from monitor.messages.public import Quality
from monitor.pipeline.core import Pipeline
from monitor.run.contact_check import ContactCheck


class Controls:
    """While it ``holds_replay`` a recording must wait with its cues, or the two would part."""

    def __init__(self, *, is_replay: bool) -> None:
        self.is_replay, self.holds_replay = is_replay, False
        self._contact_check: ContactCheck | None = None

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

    def command_for(self, key: Key, pipeline: Pipeline) -> Command | Mark | None:
        """Take a key, and return what the pipeline is to do."""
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
