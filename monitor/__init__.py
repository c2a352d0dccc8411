"""A bedside EEG monitor for stroke rehabilitation research.

The public Python surface is ``analyse`` and ``__version__``. Everything else is internal.
"""

from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any

__all__ = ["__version__", "analyse"]
__version__ = "1.0.0"


def analyse(
    recording: str | PathLike[str],
    *,
    protocol: str | None = None,
    models: Sequence[str] = (),
    rate: float | None = None,
    channels: str | None = None,
    reference: str | None = None,
    cues: str | None = None,
    stream: str | None = None,
) -> Iterator[dict[str, Any]]:
    """Yield the messages of ``monitor replay``, without ``status``, as fast as they are asked for.

    The arguments are those of the command. Bad input raises ValueError with the cause and cure.
    """
    import json
    from pathlib import Path

    from acquisition.formats import ReadOptions
    from monitor.analysis.choices import Choices
    from monitor.analysis.recorded import open_replay
    from monitor.messages.envelope import Envelope

    choices = Choices(protocol=protocol, models=tuple(models), reference=reference)
    replay = open_replay(Path(recording), choices, ReadOptions.parse(rate, channels, cues, stream))
    envelope = Envelope("replay", "replay")
    # Callers get what a device gets, plain JSON objects; our own types stay free to change.
    return (json.loads(envelope.seal(each, 0).line) for each in replay.messages())
