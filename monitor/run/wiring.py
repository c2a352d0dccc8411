"""Opening a run's log, outputs and signal handlers, and closing them in the right order."""

import logging
import platform
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from acquisition.store.description import Source
from monitor import __version__
from monitor.errors import RunError
from monitor.findings.hemispheres import Sides
from monitor.log import keeping_log
from monitor.messages.envelope import Envelope
from monitor.messages.keys import OperatorInput
from monitor.messages.warnings import OTHER_HAND, WarningCode
from monitor.outputs.base import Screen
from monitor.outputs.devices import Devices
from monitor.outputs.lines import LineOutput, PlainWords, as_json
from monitor.outputs.markers import Markers
from monitor.outputs.page.screen import PatientPage, TerminalAndPage
from monitor.run.awake import staying_awake
from monitor.run.request import RunRequest
from monitor.run.session import Session, Surroundings
from monitor.signals import stopping_on_signals
from monitor.text import tell


def _open_screen(
    request: RunRequest, source: Source, operator: OperatorInput, *, source_can_wait: bool
) -> Screen:
    page = PatientPage(
        request.language, operator, request.toward, attended=request.screen != "json"
    )
    if request.page:
        translate = request.language
        tell(translate("The patient's page is at {address}", address=page.open()))
    if request.screen == "dashboard":
        return TerminalAndPage(_open_dashboard(request, source, operator, page), page)
    line_of = as_json if request.screen == "json" else PlainWords(Sides.of_body(request.body_side))
    lines = LineOutput(line_of, operator.stop, source_can_wait=source_can_wait)
    return TerminalAndPage(lines, page) if request.page else lines


def _open_dashboard(
    request: RunRequest, source: Source, operator: OperatorInput, page: PatientPage
) -> Screen:
    from monitor.outputs.dashboard.screen import Dashboard
    from monitor.outputs.dashboard.state import State

    address = request.broker.address if request.broker else None
    # A board that should be live may yet turn out to be a simulation.
    known = None if source == "live" else source
    sides = Sides.of_body(request.body_side)
    state = State(
        request.patient, request.bed.for_source(source), known, address, sides, request.briefing
    )
    return Dashboard(state, request.language, operator, page)


def _conclude(session: Session, request: RunRequest) -> None:
    """Say where the run is, and write its report."""
    translate = request.language
    for warning in session.warnings.of(WarningCode.RECORDING):
        tell(f"{translate('Warning')}: {translate.filled(warning)}")
    for line in session.closing_words:
        tell(line)
    if session.folder is None:
        return
    if session.warnings.of(WarningCode.NOT_SAVING):
        raise RunError(
            "The disk was full or failing, so only part of the run is saved in "
            f"{session.folder.path}. Free some space."
        )
    for name, reason in session.outdated_files.items():
        tell(f"Warning: {name} could not be brought up to date: {reason}. All else is saved.")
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
    password = request.broker.password if request.broker else None
    # Signals are caught to the end, so that closing the window cannot cut the report short.
    with stopping_on_signals() as stop, keeping_log(password, *secrets) as log:
        logging.getLogger(__name__).info(
            "Monitor %s, Python %s, %s.", __version__, platform.python_version(), platform.system()
        )
        with ExitStack() as stack:
            stack.enter_context(staying_awake())
            operator = OperatorInput(stop)
            screen = _open_screen(request, source, operator, source_can_wait=source_can_wait)
            stack.callback(screen.close)
            devices = Devices(request.broker, request.device, envelope)
            stack.callback(devices.close)
            markers = None
            if request.lsl_markers:
                markers = Markers(envelope.bed, envelope.run, network=request.lsl_network)
                stack.callback(markers.close)
            around = Surroundings(screen, devices, operator, log, markers=markers)
            session = Session(request, envelope, around)
            if request.other_hand:
                session.warnings.set(*OTHER_HAND)
            yield session
        _conclude(session, request)
