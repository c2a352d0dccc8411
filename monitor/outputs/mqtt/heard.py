"""What we read of other monitors' messages. Anyone may publish, so no field is trusted."""

import json

import msgspec

_MAX_BYTES, _MAX_TEXT = 1 << 20, 120


class Heard(msgspec.Struct, frozen=True):
    """A field of the wrong type costs only itself: read each through ``text`` or ``number``."""

    type: object = None
    bed: object = None
    seq: object = None
    run: object = None
    source: object = None
    state: object = None
    warnings: object = None
    usable: object = None
    pdbsi: object = None
    dar: object = None
    slowing_asymmetry: object = None
    slower_side: object = None
    doubts: object = None
    cue: object = None
    model: object = None
    label: object = None
    evidence: object = None


def hear(payload: bytes) -> Heard | None:
    """Read any bytes; None unless they are a JSON object."""
    try:
        return msgspec.convert(json.loads(payload[:_MAX_BYTES]), Heard)
    except (ValueError, RecursionError):
        return None


def text(value: object) -> str | None:
    """Return the start of a text, and None for anything else."""
    return value[:_MAX_TEXT] if isinstance(value, str) else None


def number(value: object) -> float | None:
    """Return a number of sane size, and None for anything else."""
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None
