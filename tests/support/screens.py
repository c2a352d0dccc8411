"""The dashboard's state after a signal, as a real session gives it."""

import queue
import threading
import time

from acquisition.boards.base import StreamInfo
from dsp.montage import EPOC
from dsp.samples import Samples
from monitor.messages import Envelope
from monitor.outputs.base import Output
from monitor.outputs.dashboard.state import State
from monitor.pipeline.core import Analysis
from monitor.run.session import Remote, Session
from protocol.builtin import STANDARD
from tests.support.signals import starter


class _Feed(Output):
    def __init__(self, state):
        self.state = state

    def send(self, messages):
        for message in messages:
            self.state.take(message.body)

    def close(self):
        pass


def state_after(eeg, patient):
    state = State(patient, "synthetic", "synthetic", "127.0.0.1:1883")
    remote = Remote(threading.Event(), queue.SimpleQueue())
    session = Session(Envelope("synthetic", "synthetic"), [_Feed(state)], remote, wants_view=True)
    session.begin(
        Analysis(STANDARD, (starter(),)), StreamInfo("test", 128, EPOC, "synthetic"), None, {}
    )
    for start in range(0, eeg.shape[1], 32):
        session.process(Samples.of(eeg[:, start : start + 32]), time.monotonic())
    return state
