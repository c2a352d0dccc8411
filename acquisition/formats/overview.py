"""What a recording holds, as it is stored."""

import numpy as np
from msgspec import Struct

from acquisition.formats.recording import Recording


class Overview(Struct, frozen=True):
    """The output of ``monitor inspect --json``. A channel without values has no mean."""

    format: str
    sfreq: float
    n_samples: int
    channels: tuple[str, ...]
    mean_uv: dict[str, float | None]
    gaps: int
    cues: list[str]
    warnings: list[str]


def overview(recording: Recording) -> Overview:
    """Read the whole recording once."""
    sums, counts = np.zeros((2, len(recording.channels)))
    n_samples = n_gaps = 0
    for block in recording.blocks():
        known = np.abs(block.eeg) < 1e100
        sums += np.where(known, block.eeg, 0).sum(axis=1)
        counts += known.sum(axis=1)
        n_samples += len(block)
        n_gaps += int(np.count_nonzero(block.gap_s))
    means = [
        round(total / count, 4) if count else None
        for total, count in zip(sums.tolist(), counts.tolist(), strict=True)
    ]
    return Overview(
        format=recording.format,
        sfreq=recording.sfreq,
        n_samples=n_samples,
        channels=recording.channels,
        mean_uv=dict(zip(recording.channels, means, strict=True)),
        gaps=n_gaps,
        cues=list(dict.fromkeys(cue.name for cue in recording.protocol.cues)),
        warnings=recording.warnings,
    )
