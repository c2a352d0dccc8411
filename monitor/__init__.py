"""A bedside EEG monitor for stroke rehabilitation research.

The public Python surface is ``analyse`` and ``__version__``. Everything else is internal.
"""

from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any, Literal

__all__ = ["__version__", "analyse"]
__version__ = "1.0.0"


def analyse(
    recording: str | PathLike[str] | Any,
    *,
    protocol: str | None = None,
    models: Sequence[str] = (),
    rate: float | None = None,
    channels: str | Sequence[str] | None = None,
    reference: str | None = None,
    cues: str | None = None,
    stream: str | None = None,
    hand: Literal["left", "right", "both"] | None = None,
    trials: int | None = None,
    calibration_trials: int | None = None,
    sensitivity: Literal["strict", "balanced", "easy"] | None = None,
    assist: Literal["off", "missed", "always"] | None = None,
    decoder: str | PathLike[str] | None = None,
) -> Iterator[dict[str, Any]]:
    """Yield the messages of ``monitor replay``, without ``status``, as fast as they are asked for.

    ``recording`` is a path, an MNE Raw, or an array of channels by samples in microvolts, which
    needs ``rate`` and ``channels``. The other arguments are the command's flags, and ``decoder``
    is a run folder or a decoder's file. Bad input raises ValueError with the cause and cure.
    """
    import json
    from pathlib import Path

    from monitor.shadowing import own_packages, under_own_packages

    sites = channels if isinstance(channels, str | None) else ",".join(map(str, channels))
    flags = {"protocol": protocol, "hand": hand, "sensitivity": sensitivity, "assist": assist}
    counts = {"trials": trials, "calibration_trials": calibration_trials}
    with own_packages() as shadowed:
        from acquisition.formats import ReadOptions, open_recording
        from acquisition.formats.in_memory import open_in_memory
        from monitor.analysis.arguments import choices_of
        from monitor.analysis.recorded import replay_of
        from monitor.messages.envelope import Envelope

        choices = choices_of(models, reference, decoder, **flags, **counts)
        if isinstance(recording, str | PathLike):
            opened = open_recording(Path(recording), ReadOptions.parse(rate, sites, cues, stream))
        else:
            opened = open_in_memory(recording, rate, sites, cues)
        replay = replay_of(opened, choices, recoded=bool(cues))
        envelope = Envelope("replay", "replay")
    # Callers get what a device gets, plain JSON objects; our own types stay free to change.
    messages = (json.loads(envelope.seal(each, 0).line) for each in replay.messages())
    return under_own_packages(messages, shadowed)
