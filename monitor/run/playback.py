"""The loop of a replay: from a recording to the session."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from acquisition.boards.base import StreamInfo
from acquisition.store.writer import SampleWriter
from dsp.samples import Samples
from monitor.analysis.choices import Source
from monitor.messages import LOCAL, Envelope, Message
from monitor.outputs.archive import disk_warning
from monitor.pipeline.core import Pipeline
from monitor.run.live import COMPLETED, STOPPED
from monitor.run.session import Session

_POLL_S = 0.05


def _by_hop(source: Source, pipeline: Pipeline) -> Iterator[Samples]:
    """Yield slices that each end with a hop or a block, until the protocol has ended.

    The rest of a run is yielded too: its live summary counted those samples.
    """
    count = 0
    for block in source.blocks():
        start = 0
        while start < len(block):
            if pipeline.conductor.finished and source.recording.format != "run":
                return
            piece = block[start : start + pipeline.next_end - count]
            start, count = start + len(piece), count + len(piece)
            yield piece


def analyse_recording(source: Source) -> Iterator[Message]:
    """Yield the messages of a replay, without outputs and without a clock."""
    pipeline = Pipeline(source.analysis, source.recording.sfreq, source.recording.channels)
    envelope, count = Envelope("replay", "replay"), 0

    def public(messages: list[Message]) -> Iterator[Message]:
        return (envelope.wrap(message) for message in messages if message["type"] not in LOCAL)

    yield from public(pipeline.begin())
    for samples in _by_hop(source, pipeline):
        count += len(samples)
        yield from public(pipeline.push(samples))
    yield from public([pipeline.summary(count, None) | {"overruns": 0}])


def _wait_until(session: Session, due: float) -> None:
    while not session.stop.is_set() and ((left_s := due - time.monotonic()) > 0 or session.behind):
        session.stop.wait(min(left_s, _POLL_S) if left_s > 0 else 0.002)
        session.obey_keys()
        session.report("running")


def run_replay(
    session: Session, source: Source, speed: float, out: Path | None, facts: dict[str, Any]
) -> None:
    """Play the recording at ``speed`` times real time; the summary is sent in any case."""
    recording, count, reason, writer = source.recording, 0, "ended by an error", None
    info = StreamInfo("replay", recording.sfreq, recording.channels, "replay")
    try:
        pipeline = session.begin(
            source.analysis, info, out, facts | {"simulated": recording.simulated}
        )
        if session.folder is not None:
            writer = SampleWriter(session.folder.eeg, recording.channels, recording.sfreq)
        session.report("running")
        due = time.monotonic()
        for samples in _by_hop(source, pipeline):
            # After a freeze carry on from now, instead of catching up in a rush.
            due = max(due, time.monotonic() - 1) + len(samples) / recording.sfreq / speed
            _wait_until(session, due)
            if session.stop.is_set():
                break
            if writer is not None:
                writer.write(samples)
                session.warnings["disk"] = disk_warning(writer.file.fault)
            count += len(samples)
            # The reader's warnings are about the file's contents, and never name it.
            session.warnings |= {text: text for text in recording.warnings}
            session.process(samples, time.monotonic())
        reason = STOPPED if session.stop.is_set() else COMPLETED
    finally:
        if writer is not None:
            writer.file.close()
            session.warnings["disk"] = disk_warning(writer.file.fault)
        session.finish(count, reason)
