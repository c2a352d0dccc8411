"""The dashboard's state after a signal, as a real session gives it."""

import time

from acquisition.boards.base import StreamInfo
from acquisition.live.ring import Timing
from acquisition.store.description import RunSettings
from dsp.montage import EPOC
from dsp.samples import Samples
from monitor.destination import Bed
from monitor.log import Log
from monitor.messages.envelope import Envelope
from monitor.messages.keys import OperatorInput
from monitor.outputs.base import Screen
from monitor.outputs.dashboard.state import State
from monitor.pipeline.core import Analysis
from monitor.run.request import RunRequest
from monitor.run.session import Session, Surroundings
from protocol.builtin import STANDARD
from protocol.language import Language
from tests.support.signals import starter


class _Feed(Screen):
    def __init__(self, state):
        self.state = state

    def send(self, news):
        for each in news:
            self.state.take(each)

    def close(self):
        pass


def request_for(patient="P1", **changes):
    usual = {
        "bed": Bed("bed1", asked=False),
        "broker": None,
        "out": None,
        "report": False,
        "board": "test",
    }
    return RunRequest(
        patient=patient,
        language=Language(),
        screen="dashboard",
        settings=RunSettings(),
        **usual | changes,
    )


def state_after(eeg, patient):
    state = State(patient, "synthetic", "synthetic", "127.0.0.1:1883")
    envelope = Envelope("synthetic", "synthetic")
    session = Session(
        request_for(patient), envelope, Surroundings(_Feed(state), None, OperatorInput(), Log([]))
    )
    info = StreamInfo("test", 128, EPOC, "synthetic", paced=False)
    session.begin(Analysis(STANDARD, (starter(),)), info, simulated=True)
    for start in range(0, eeg.shape[1], 32):
        now = time.monotonic()
        session.process(Samples.of(eeg[:, start : start + 32]), Timing(now, now, False))
    return state
