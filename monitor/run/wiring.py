"""Opening a run's outputs and signal handlers, and closing them in the right order."""

import queue
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from monitor.messages import Envelope
from monitor.outputs.base import Output
from monitor.outputs.lines import LineOutput, PlainWords, as_json
from monitor.outputs.mqtt.settings import MqttSettings
from monitor.run.session import Remote, Session
from protocol.language import Language


@dataclass(frozen=True)
class Destinations:
    """Where messages go. ``real_time`` is False for a source that can wait for its outputs."""

    bed: str
    mqtt: MqttSettings | None
    json: bool
    language: Language
    patient: str
    real_time: bool

    @property
    def dashboard(self) -> bool:
        """Whether there is a terminal to draw on."""
        return not self.json and sys.stdout.isatty()


@contextmanager
def stopping_on_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C, a closed window and a polite kill into a request to stop."""
    stop = threading.Event()

    def request(*_: object) -> None:
        # Setting an event takes a lock that the interrupted code may hold.
        threading.Thread(target=stop.set).start()

    numbers = [
        getattr(signal, name)
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if hasattr(signal, name)
    ]
    # Under nohup the hang-up is ignored on purpose.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, request) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def open_session(where: Destinations, source: str, stop: threading.Event) -> Iterator[Session]:
    """Start the screen, the broker and the publisher."""
    envelope, remote = Envelope(where.bed, source), Remote(stop, queue.SimpleQueue())
    screen: Output
    with ExitStack() as stack:
        if where.dashboard:
            from monitor.outputs.dashboard.screen import Dashboard
            from monitor.outputs.dashboard.state import State

            address = where.mqtt.address if where.mqtt else None
            screen = Dashboard(
                State(where.patient, where.bed, source, address), where.language, remote
            )
        else:
            screen = LineOutput(
                as_json if where.json else PlainWords(), stop, patient=not where.real_time
            )
        stack.callback(screen.close)
        outputs: list[Output] = [screen]
        if where.mqtt is not None:
            from monitor.outputs.mqtt.publisher import Publisher

            outputs.insert(0, Publisher(where.mqtt, envelope))
            stack.callback(outputs[0].close)
        yield Session(envelope, outputs, remote, wants_view=where.dashboard)
