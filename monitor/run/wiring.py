"""Opening a run's log, outputs and signal handlers, and closing them in the right order."""

import logging
import platform
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from acquisition.store.description import Source
from monitor import __version__
from monitor.errors import RunError
from monitor.log import keeping_log
from monitor.messages.envelope import Envelope
from monitor.messages.keys import OperatorInput
from monitor.messages.warnings import WarningCode
from monitor.outputs.base import Screen
from monitor.outputs.lines import LineOutput, PlainWords, as_json
from monitor.run.request import RunRequest
from monitor.run.session import Session, Surroundings
from monitor.signals import stopping_on_signals
from monitor.text import tell


def _open_screen(
    request: RunRequest, source: Source, operator: OperatorInput, *, source_can_wait: bool
) -> Screen:
    if request.screen != "dashboard":
        line_of = as_json if request.screen == "json" else PlainWords()
        return LineOutput(line_of, operator.stop, source_can_wait=source_can_wait)
    from monitor.outputs.dashboard.screen import Dashboard
    from monitor.outputs.dashboard.state import State

    address = request.broker.address if request.broker else None
    # A board that should be live may yet turn out to be a simulation.
    known = None if source == "live" else source
    state = State(request.patient, request.bed.for_source(source), known, address)
    return Dashboard(state, request.language, operator)


def _conclude(session: Session, request: RunRequest) -> None:
    """Say where the run is, and write its report."""
    for warning in session.warnings.of(WarningCode.RECORDING):
        tell(f"Warning: {warning}")
    if session.folder is None:
        return
    if session.warnings.of(WarningCode.NOT_SAVING):
        raise RunError(
            "The disk was full or failing, so only part of the run is saved in "
            f"{session.folder.path}. Free some space."
        )
    translate = request.language
    tell(f"{translate('Saved in')} {session.folder.path}")
    if request.report:
        from monitor.report.run_page import write_report

        tell(f"{translate('Report')}: {write_report(session.folder, translate)}")


@contextmanager
def open_session(
    request: RunRequest, source: Source, *, source_can_wait: bool, secrets: Iterable[str] = ()
) -> Iterator[Session]:
    """Start the screen, the broker and the publisher; afterwards close them, and conclude."""
    envelope = Envelope(request.bed.for_source(source), source)
    with keeping_log(request.broker.password if request.broker else None, *secrets) as log:
        logging.getLogger(__name__).info(
            "Monitor %s, Python %s, %s.", __version__, platform.python_version(), platform.system()
        )
        with stopping_on_signals() as stop, ExitStack() as stack:
            operator = OperatorInput(stop)
            screen = _open_screen(request, source, operator, source_can_wait=source_can_wait)
            stack.callback(screen.close)
            devices = None
            if request.broker is not None:
                from monitor.outputs.mqtt.devices import Devices

                devices = Devices(request.broker, envelope)
                stack.callback(devices.close)
            session = Session(request, envelope, Surroundings(screen, devices, operator, log))
            yield session
        _conclude(session, request)
