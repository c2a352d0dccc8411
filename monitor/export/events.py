"""All that happened in a run, as the events of an export, in seconds of signal."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from acquisition.formats import Recording
from acquisition.formats.events import CONTROL_PREFIX, Event
from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder
from monitor.messages.blocks import Block
from monitor.messages.envelope import Timed, decode
from monitor.messages.internal import BlockChange, Command, Confirmed, Mark, control_of
from monitor.messages.public import Assist, CueChange, Movement, TrialResult
from monitor.text import printable
from monitor.visits.anonymous import Names
from monitor.visits.cache import ending_of

COLUMNS = {
    "trial_type": "A cue, or with monitor_ in front: a trigger or an assist and its hand, a "
    "trial's outcome, a device's report that it moved, a phase, a pause, a mark, or the rest of "
    "a trial after a pause. A movement that ends in _void was too late, and was never sent.",
    "trial": "The trial's number in its run",
    "phase": "calibration or feedback",
    "outcome": "hit, miss or not_judged. In a rest trial, a miss is a false alarm.",
    "cause": "Why an assist came: missed, always or key",
    "remark": "The therapist's text for a mark",
}
_WANTED = (b'"cue"', b'"trigger"', b'"assist"')
_PAUSES: dict[object, tuple[str, bool]] = {
    Command.PAUSE: ("key", True),
    Command.RESUME: ("key", False),
    **{BlockChange(Block.SCREEN, holds): ("screen", holds) for holds in (True, False)},
}


class Happening(NamedTuple):
    """An event, with its cells in those of ``COLUMNS`` that apply."""

    event: Event
    cells: dict[str, object]


def _ours(name: str, onset: float, duration: float = 0.0, **cells: object) -> Happening:
    """No reader of ours takes it for a cue."""
    return Happening(Event(onset, duration, CONTROL_PREFIX + name), cells)


def _cues(
    recording: Recording, messages: list[Timed], results: dict[int, TrialResult], names: Names
) -> Iterator[Happening]:
    changes = {round(t, 3): each for t, each in messages if isinstance(each, CueChange)}
    begun: set[int] = set()
    for cue in recording.protocol.cues:
        event = Event(cue.onset_s, cue.duration_s, printable(names.word("cue", cue.name)))
        change = changes.get(round(cue.onset_s, 3))
        if change is None or change.trial is None or change.cue != cue.name:
            yield Happening(event, {})
            continue
        cells: dict[str, object] = {"trial": change.trial, "phase": change.phase}
        if change.trial in begun:
            yield _ours("trial_resumed", cue.onset_s, cue.duration_s, **cells)
            continue
        begun.add(change.trial)
        outcome = results[change.trial].outcome if change.trial in results else None
        yield Happening(event, cells | {"outcome": outcome})
        if outcome:
            yield _ours(f"outcome_{outcome}", cue.onset_s, trial=change.trial)


def _phases(cues: list[Happening]) -> Iterator[Happening]:
    trials = (each for each in cues if "phase" in each.cells)
    for phase, group in groupby(trials, lambda each: each.cells["phase"]):
        events = [each.event for each in group]
        end = events[-1].onset + events[-1].duration
        yield _ours(f"phase_{phase}", events[0].onset, end - events[0].onset)


def _movements(messages: list[Timed]) -> Iterator[Happening]:
    for t, each in messages:
        if isinstance(each, Movement):
            name = f"{each.kind}_{each.hand}" + "_void" * (not each.valid_for_ms)
            cause = each.cause if isinstance(each, Assist) else None
            yield _ours(name, t, trial=each.trial, cause=cause)


def _controls(recording: Recording, texts: dict[str, str], end_s: float) -> Iterator[Happening]:
    causes: set[str] = set()
    n_marks, paused_at = 0, 0.0
    for event in sorted(recording.events, key=lambda each: each.onset):
        control = None if event.duration else control_of(event.trial_type)
        if control is Mark.SET:
            yield _ours("mark", event.onset, remark=texts.get(str(n_marks := n_marks + 1)))
        elif isinstance(control, Confirmed):
            yield _ours("moved", event.onset, trial=control.trial)
        elif control in _PAUSES:
            cause, holds = _PAUSES[control]
            paused_at = paused_at if causes else event.onset
            if not holds and causes == {cause} and event.onset > paused_at:
                yield _ours("pause", paused_at, event.onset - paused_at)
            causes = causes | {cause} if holds else causes - {cause}
    if causes:
        yield _ours("pause", paused_at, end_s - paused_at)


def happenings(
    folder: RunFolder, recording: Recording, length_s: float, names: Names
) -> list[Happening]:
    """Return them in order. A cue comes before all else of its moment."""
    lines = folder.result_lines() if folder.results.is_file() else ()
    wanted = (line for line in lines if any(word in line[:30] for word in _WANTED))
    messages, results = list(filter(None, map(decode, wanted))), {}
    if folder.read_description().protocol.has_trials:
        with suppress(ValueError, OSError):  # the signal is worth having without its outcomes
            therapy = ending_of(folder).summary.therapy
            results = {each.trial: each for each in therapy.trials} if therapy else {}
    texts: dict[str, str] = {}
    with suppress(ValueError):
        texts = read_notes(folder).marks if names.keeps_text else {}
    cues = list(_cues(recording, messages, results, names))
    found = [*cues, *_phases(cues), *_movements(messages), *_controls(recording, texts, length_s)]
    return sorted(found, key=lambda each: each.event.onset)
