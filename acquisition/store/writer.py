"""Writing samples to eeg.csv, so that reading them back gives the very same numbers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.store.durable import DurableFile
from dsp.samples import FLAGS, Samples


class SampleWriter:
    """One header line, then one row per sample."""

    def __init__(self, path: Path, channels: Sequence[str], sfreq: float) -> None:
        self.file = DurableFile(path)
        self._sfreq = sfreq
        self._dropped_s = 0.0
        n = len(channels)
        timestamp, *flags = range(2 * n, 2 * n + len(FLAGS))
        self._order = [timestamp, *range(n), *flags, *range(n, 2 * n)]
        names = [FLAGS[0], *channels, *FLAGS[1:], *(f"CQ_{name}" for name in channels)]
        # %r is the shortest text that reads back as the same float.
        cells = ["%.6f", *["%r"] * n, "%.15g", "%g", "%r", "%g", *["%g"] * n]
        self._row = ",".join(cells) + "\n"
        self.file.append(",".join(names) + "\n")

    def write(self, samples: Samples) -> None:
        """Append a block. What a full disk made us drop is marked as a gap in the next one."""
        if self._dropped_s and len(samples):
            samples = Samples(np.array(samples.table))
            samples.gap_s[0] += self._dropped_s
        rows = samples.table[self._order].T.tolist()
        if self.file.append("".join(self._row % tuple(row) for row in rows)):
            self._dropped_s = 0.0
        else:
            self._dropped_s += len(samples) / self._sfreq
