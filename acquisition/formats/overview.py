"""What a recording holds, as it is stored."""

from typing import Any

import numpy as np

from acquisition.formats.recording import Recording


def overview(recording: Recording) -> dict[str, Any]:
    """Read the whole recording once, and return the fields of ``monitor inspect --json``."""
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
    return {
        "format": recording.format,
        "sfreq": recording.sfreq,
        "n_samples": n_samples,
        "channels": list(recording.channels),
        "mean_uv": dict(zip(recording.channels, means, strict=True)),
        "gaps": n_gaps,
        "cues": list(dict.fromkeys(cue.name for cue in recording.protocol.cues)),
        "warnings": recording.warnings,
    }
