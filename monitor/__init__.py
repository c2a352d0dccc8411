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
) -> Iterator[dict[str, Any]]:
    """Yield the messages of ``monitor replay``, without ``status``, as fast as they are asked for.

    The arguments are those of the command. Bad input raises ValueError with the cause and cure.
    """
    from pathlib import Path

    from monitor.analysis.choices import Choices, open_source
    from monitor.run.playback import analyse_recording

    choices = Choices(protocol=protocol, models=tuple(models))
    return analyse_recording(open_source(Path(recording), choices, rate, channels))
