"""Where a recording's cues come from: its events file, else a marker file, else itself."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from acquisition.errors import RecordingError
from acquisition.formats.cues.breaks import Breaks, is_break, is_rejection
from acquisition.formats.cues.marker_files import read_marker_file
from acquisition.formats.cues.reading import cues_of, is_silence, listed, shown
from acquisition.formats.cues.vocabulary import Codes, code_key, spellings
from acquisition.formats.events import CONTROL_PREFIX, Event, events_path, read_events
from acquisition.formats.foreign import refuse_if_absent
from acquisition.formats.limits import MAX_EVENTS
from acquisition.formats.recording import Recording, warn_once
from dsp.samples import Samples
from protocol.cues import Cue, Protocol

_SAME_MOMENT_S, _NOTABLE_LOSS_S = 0.5, 1.0


def _not_among(own: list[Event], beside: list[Event]) -> list[Event]:
    edges = sorted(time for event in beside for time in (event.onset, event.onset + event.duration))

    def is_there(event: Event) -> bool:
        at = bisect_left(edges, event.onset - _SAME_MOMENT_S)
        return at < len(edges) and edges[at] <= event.onset + _SAME_MOMENT_S

    return [event for event in own if not (is_silence(event) or is_there(event))]


def _or_warning(recording: Recording, read: Callable[[], list[Event]]) -> list[Event]:
    """A file that only may be meant for us must not keep the recording from being read."""
    try:
        return read()
    except RecordingError as error:
        recording.warnings.append(f"A file of markers beside the recording was left out: [{error}]")
        return []


def _in_events_file(recording: Recording) -> list[Event]:
    if (path := events_path(recording.path)) is None:
        return []
    refuse_if_absent(path)
    recording.parts.append(path)
    read = partial(read_events, path, recording.warnings)
    return read() if path.suffix == ".tsv" else _or_warning(recording, read)


def _checked(recording: Recording, breaks: Breaks, *, by_file: bool) -> Iterator[Samples]:
    """Pass on the samples, and warn of cues that they show to be out of place."""
    n_samples, lost_s = 0, 0.0
    cues = recording.protocol.cues
    for samples in breaks.blocks():
        n_samples += len(samples)
        if by_file and cues and n_samples / recording.sfreq < cues[-1].end_s:
            lost_s += float(samples.gap_s.sum())
        if lost_s > _NOTABLE_LOSS_S:
            warn_once(
                recording.warnings,
                "The recording has gaps, and the onsets of its events file were counted in "
                "seconds of signal. If they go by the clock, the cues after a gap come too late.",
            )
        yield samples
    if late := sum(cue.onset_s > n_samples / recording.sfreq + 1 for cue in cues):
        warn_once(
            recording.warnings,
            f"{late} of {len(cues)} cues begin after the signal has ended. Check that their onsets "
            "are in seconds from the first sample, and that the rate is right.",
        )


def _begins(schedule: Protocol, own: Sequence[Cue]) -> bool:
    """Tell whether these are the schedule's first cues. A run that was stopped cut its last short.

    A lone cue, such as open eyes at 0 s, begins many a schedule by accident.
    """
    if not min(2, len(schedule.cues)) <= len(own) <= len(schedule.cues) or not own:
        return False
    return all(
        mine.name == laid.name
        and abs(mine.onset_s - laid.onset_s) < _SAME_MOMENT_S
        and mine.end_s < laid.end_s + _SAME_MOMENT_S
        and (mine is own[-1] or mine.end_s > laid.end_s - _SAME_MOMENT_S)
        for mine, laid in zip(own, schedule.cues[: len(own)], strict=True)
    )


def overruled_by(recording: Recording, schedule: Protocol) -> str | None:
    """Name the recording's own cues and markers, unless the schedule has just those."""
    if _begins(schedule, own := recording.protocol.cues):
        return None
    markers = (e for e in recording.events if not e.trial_type.startswith(CONTROL_PREFIX))
    names = [cue.name for cue in own] or [shown(e) for e in markers if not is_silence(e)]
    return listed(names) if names else None


def add_cues(recording: Recording, codes: Codes, *, has_files: bool = True) -> None:
    """Give a recording its protocol, its gaps, and warnings of what was left out."""
    recording.events = [event for event in recording.events if event.is_sound]
    in_file = _in_events_file(recording) if has_files else []
    given, found = {code_key(code) for code, _ in codes.given}, [*recording.events, *in_file]
    rejected = [each for each in found if is_rejection(each) and given.isdisjoint(spellings(each))]
    if rejected:
        recording.warnings.append(
            f"The signal under these marks counts as missing: {listed(map(shown, rejected))}. To "
            "keep it, give --cues NAME=-."
        )
        left_out = set(rejected)
        recording.events = [each for each in recording.events if each not in left_out]
        in_file = [each for each in in_file if each not in left_out]
    breaks = Breaks(recording, found, rejected)
    by_file = bool(in_file) and not breaks.pads
    beside = in_file
    if has_files and not in_file:
        beside = _or_warning(recording, lambda: read_marker_file(recording))
    own = [event for event in recording.events if not is_break(event)]
    if beside and (unused := _not_among(own, beside)):
        recording.warnings.append(
            "The cues are those of the file beside the recording. These of its own markers are "
            f"not in it, and were left out: {listed(map(shown, unused))}."
        )
    events = sorted(event for event in beside or own if not is_break(event))
    if len(events) > MAX_EVENTS:
        recording.warnings.append(f"Only the first {MAX_EVENTS:,} events were read.")
    recording.events = [breaks.on_signal(event) for event in events[:MAX_EVENTS]]
    recording.protocol, warnings = cues_of(recording.events, codes)
    recording.warnings += warnings
    recording.blocks = lambda: _checked(recording, breaks, by_file=by_file)
