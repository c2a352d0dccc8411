"""Annotations that are no cues, but tell where the signal was cut, joined or padded."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from acquisition.formats.events import Event
from acquisition.formats.recording import Recording
from dsp.samples import Samples

# The monitor's own marks in an export, so that it replays as the run did. The second is MNE's too.
GAP, PADDING, MISSING = "BAD_gap", "BAD_ACQ_SKIP", "BAD_missing"
# Where EEGLAB, MNE and BrainVision joined two pieces.
SEAM = "boundary"
_SEAMS = (SEAM, "bad boundary", "edge boundary", "new segment", "new segment/")


def is_rejection(event: Event) -> bool:
    """Tell whether someone marked its span as bad, as MNE takes any name that begins so."""
    return event.trial_type.lower().startswith("bad") and not is_break(event)


def is_break(event: Event) -> bool:
    """Tell whether an event is about the signal itself."""
    return event.trial_type in (GAP, PADDING, MISSING) or event.trial_type.lower() in _SEAMS


class Breaks:
    """Takes the padding out of a recording, and marks a gap there and at each seam.

    Under each of ``rejected`` the values are missing.
    """

    def __init__(self, recording: Recording, events: list[Event], rejected: list[Event]) -> None:
        self._sfreq, self._padded_blocks = recording.sfreq, recording.blocks
        spans_s = np.array([(each.onset, each.onset + each.duration) for each in rejected])
        firsts, ends = (spans_s.reshape(-1, 2).T * self._sfreq).round()
        self._rejected = np.sort(firsts), np.sort(np.maximum(ends, firsts + 1))
        self._gaps: dict[int, float] = {}  # seconds lost before a sample
        spans: list[tuple[int, int]] = []
        for event in sorted(filter(is_break, events)):
            first = max(round(event.onset * self._sfreq), 0)
            end = round((event.onset + event.duration) * self._sfreq)
            if event.trial_type in (GAP, PADDING) and end > first:
                if spans and first <= spans[-1][1]:
                    first, end = spans[-1][0], max(end, spans.pop()[1])
                spans.append((first, end))
            elif event.trial_type != MISSING and first:
                self._gaps[first] = max(event.duration, 1 / self._sfreq)
        self._gaps |= {end: (end - first) / self._sfreq for first, end in spans if first}
        self._positions = np.array(sorted(self._gaps), dtype=np.int64)
        self._edges = np.array(spans, dtype=np.int64).ravel()
        lengths = np.diff(self._edges.reshape(-1, 2)).ravel()
        self._padding_at_edges = np.repeat(np.cumsum([0, *lengths]), 2)[1:-1]

    @property
    def pads(self) -> bool:
        """Whether the file keeps the time of its gaps, so that its clock is the true one."""
        return len(self._edges) > 0

    def on_signal(self, event: Event) -> Event:
        """Move an event from the file's clock to the seconds of signal."""
        if not self.pads:
            return event
        times = np.array([event.onset, event.onset + event.duration]) * self._sfreq
        at_onset, at_end = (
            np.interp(times, self._edges, self._padding_at_edges) / self._sfreq
        ).tolist()
        duration = max(event.duration - (at_end - at_onset), 0)
        return replace(event, onset=event.onset - at_onset, duration=duration)

    def blocks(self) -> Iterator[Samples]:
        """Yield the samples that were really recorded."""
        start = 0
        for samples in self._padded_blocks():
            end = start + len(samples)
            first, last = np.searchsorted(self._positions, (start, end))
            for position in self._positions[first:last].tolist():
                samples.gap_s[position - start] = self._gaps[position]
            if len(self._rejected[0]):
                begun, ended = (
                    np.searchsorted(each, np.arange(start, end), "right") for each in self._rejected
                )
                samples.eeg[:, begun > ended] = np.nan
            if self.pads:
                real = np.searchsorted(self._edges, np.arange(start, end), side="right") % 2 == 0
                samples = Samples(samples.table[:, real])
            start = end
            if len(samples):
                yield samples
