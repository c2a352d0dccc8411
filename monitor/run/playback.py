"""A replay: from a recording to the session."""

from acquisition.boards.base import StreamInfo
from acquisition.live.ring import Timing
from acquisition.store.writer import SampleWriter
from acquisition.system import monotonic
from monitor.analysis.recorded import Replay
from monitor.messages.public import COMPLETED, FAILED, STOPPED
from monitor.messages.warnings import FEW_REST_TRIALS, WarningCode
from monitor.pipeline.rest_check import is_unchecked
from monitor.run.request import RunRequest
from monitor.run.session import Session
from monitor.run.wiring import open_session

_POLL_S = 0.05


def _wait_until(session: Session, due: float) -> None:
    session.obey_keys()
    while not session.stop.is_set():
        left_s = _POLL_S if session.controls.holds_replay else due - monotonic()
        if left_s <= 0 and not session.behind:
            return
        session.stop.wait(min(left_s, _POLL_S) if left_s > 0 else 0.002)
        session.obey_keys()
        session.report("running")


def _play(session: Session, replay: Replay, speed: float) -> None:
    recording, count, reason, writer = replay.recording, 0, FAILED, None
    info = StreamInfo(
        "replay",
        recording.sfreq,
        recording.channels,
        "replay",
        paced=False,
        warnings=tuple(recording.warnings),
    )
    try:
        pipeline = session.begin(
            replay.analysis, info, simulated=recording.simulated, origin=replay.origin
        )
        if session.folder is not None:
            writer = SampleWriter(session.folder.eeg, recording.channels, recording.sfreq)
        session.report("running")
        due = monotonic()
        for samples in replay.by_hop(pipeline):
            # After a freeze carry on from now, instead of catching up in a rush.
            due = max(due, monotonic() - 1) + len(samples) / recording.sfreq / speed
            _wait_until(session, due)
            if session.stop.is_set():
                break
            if writer is not None:
                writer.write(samples)
                session.warnings.set_disk_fault(writer.file.fault)
            count += len(samples)
            # The reader adds warnings as it reads. They are about the contents, and name no file.
            session.warnings.set(WarningCode.RECORDING, *recording.warnings)
            now = monotonic()
            session.process(samples, Timing(now, now, rushed=False))
        reason = STOPPED if session.stop.is_set() else COMPLETED
    finally:
        if writer is not None:
            writer.file.close()
            session.warnings.set_disk_fault(writer.file.fault)
        session.warnings.set(WarningCode.RECORDING, *recording.warnings)
        session.finish(count, reason)


def run_replay(request: RunRequest, replay: Replay, speed: float) -> None:
    """Play the recording at ``speed`` times real time; the summary is sent in any case."""
    with open_session(request, "replay", source_can_wait=True) as session:
        if is_unchecked(replay.analysis.protocol, replay.analysis.sensitivity):
            session.warnings.set(*FEW_REST_TRIALS)
        _play(session, replay, speed)
