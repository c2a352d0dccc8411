"""Changing a protocol while it plays. Each function returns it as it goes on from ``now_s``.

A pause is stretched so that cues keep their place on the seconds. Trials are numbered in the order
in which they begin, since a device takes a number only once.
"""

import math

from msgspec.structs import replace

from protocol.builtin import RELAX_S
from protocol.cues import Cue, Protocol

# From a movement by key to the next trial: time to judge its strength, and to press again.
_ROOM_S = 10.0


def _begun(protocol: Protocol, now_s: float) -> list[Cue]:
    return [cue for cue in protocol.cues if cue.onset_s <= now_s]


def _going_on(protocol: Protocol, now_s: float, relax_s: float, first: int) -> Protocol:
    """Relax for at least ``relax_s``, and go on with the cue of index ``first``."""
    past, coming = _begun(protocol, now_s), protocol.cues[first:]
    end_s = protocol.duration_s or protocol.cues[-1].end_s
    from_s = coming[0].onset_s if coming else end_s
    shift_s = math.ceil(now_s + relax_s - from_s) if relax_s else now_s - from_s
    n_trials = max((cue.trial or 0 for cue in past), default=0)
    cues = [c if c.end_s <= now_s else replace(c, duration_s=now_s - c.onset_s) for c in past]
    cues += [Cue("relax", now_s, from_s + shift_s - now_s)] if relax_s else []
    for cue in coming:
        n_trials += bool(cue.phase)
        cues.append(replace(cue, onset_s=cue.onset_s + shift_s, trial=cue.trial and n_trials))
    return Protocol(protocol.name, tuple(cues), end_s + shift_s)


def _pause_after(protocol: Protocol, trial: Cue) -> float:
    """Return the shortest in its block, since the last is often a break."""
    pairs = zip(protocol.cues, protocol.cues[1:], strict=False)
    block = (trial.phase, trial.block)
    pauses = (b.duration_s for a, b in pairs if (a.phase, a.block) == block and b.name == "relax")
    return min(pauses, default=0.0)


def with_repeat(protocol: Protocol, now_s: float, trial: Cue) -> Protocol:
    """Break the trial off, and give it again after the usual pause, if there is one."""
    return _going_on(protocol, now_s, _pause_after(protocol, trial), protocol.cues.index(trial))


def _after(protocol: Protocol, now_s: float, last: Cue) -> Protocol:
    """Leave out all up to the end of ``last``. The pause that follows it keeps its length."""
    after = protocol.cues.index(last) + 1
    if after < len(protocol.cues) and protocol.cues[after].name == "relax":
        return _going_on(protocol, now_s, protocol.cues[after].duration_s, after + 1)
    return _going_on(protocol, now_s, RELAX_S, after)


def without_rest_of_block(protocol: Protocol, now_s: float) -> Protocol:
    """Go on with what follows the block that is under way, if one is."""
    block = protocol.block_at(now_s)
    return _after(protocol, now_s, block[-1]) if block else protocol


def without_rest_of_break(protocol: Protocol, now_s: float) -> Protocol:
    """Go on with what follows the break that is under way, if one is."""
    begun = _begun(protocol, now_s)
    return _after(protocol, now_s, begun[-1]) if begun and begun[-1].name == "break" else protocol


def with_room(protocol: Protocol, now_s: float) -> Protocol:
    """Put the next cue off if it comes before a device has had time to move, and to return."""
    after = len(_begun(protocol, now_s))
    later = (cue.onset_s for cue in protocol.cues[after:] if cue.phase)
    if next(later, protocol.duration_s or math.inf) - now_s >= _ROOM_S:
        return protocol
    while after < len(protocol.cues) and protocol.cues[after].name == "relax":
        after += 1
    return _going_on(protocol, now_s, _ROOM_S, after)
