"""The synthetic patient as a board."""

import time

from acquisition.boards.base import READ_TIMEOUT_S, Board, BoardSettings, StreamInfo
from acquisition.synthetic.patient import SyntheticPatient
from acquisition.system import monotonic
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import HOP_S, SFREQ


class SyntheticBoard(Board):
    """Delivers one hop at a time, when it is due."""

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._patient = SyntheticPatient(settings.traits)
        self._due: float | None = None

    def connect(self) -> StreamInfo:
        """There is nothing to wait for."""
        paced = self.settings.speed == 1
        return StreamInfo("synthetic patient", SFREQ, EPOC, "synthetic", paced, follows_cues=True)

    def read(self, wanted: int) -> Samples | None:
        """Wait for the next hop, and make it to suit the current cue."""
        interval_s, now = HOP_S / self.settings.speed, monotonic()
        # After a freeze carry on from now, as a headset would, instead of catching up.
        if self._due is None or now - self._due > 1:
            self._due = now + interval_s
        if self._due > now:
            time.sleep(min(self._due - now, READ_TIMEOUT_S))
            if self._due > monotonic():
                return None
        self._due += interval_s
        return self._patient.next_hop(self.next_cue())
