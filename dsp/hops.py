"""Cutting blocks of any size and rate into quarter-second hops at 128 Hz."""

from dataclasses import dataclass

import numpy as np

from dsp.repeats import RepeatFinder
from dsp.resample import HopResampler
from dsp.samples import Samples
from dsp.units import HOPS_PER_SECOND, Array


@dataclass(frozen=True, slots=True)
class Hop:
    """32 samples at 128 Hz, unfiltered.

    ``eeg`` is (n_channels, HOP) and ``contact`` (n_channels,). ``interpolated`` is the share of
    made-up samples. ``end`` counts the board's own samples up to and including this hop.
    ``repeats`` is looked for only in a hop that ends a second.
    """

    index: int
    end: int
    eeg: Array
    contact: Array
    interpolated: float
    gap_s: float
    rate_fault: bool
    repeats: bool = False


class HopCutter:
    """Buffers samples and yields each hop once it is complete."""

    def __init__(self, sfreq: float) -> None:
        self._resampler = HopResampler(sfreq)
        self._finder = RepeatFinder(sfreq)
        self._pending: Array | None = None
        self._history: Array | None = None
        self._index = self._start = 0
        # The total sample count at which the next hop will be complete.
        self.next_end = self._resampler.start_of(1)

    def push(self, samples: Samples) -> list[Hop]:
        """Take a block, which may be empty, and return the hops that it completes."""
        table = samples.table
        if self._pending is not None:
            table = np.concatenate([self._pending, table], axis=1)
        hops = []
        while table.shape[1] >= (size := self.next_end - self._start):
            hops.append(self._cut(Samples(table[:, :size])))
            table = table[:, size:]
            self._index += 1
            self._start, self.next_end = self.next_end, self._resampler.start_of(self._index + 1)
        self._pending = table.copy() if table.size else None
        return hops

    def _cut(self, samples: Samples) -> Hop:
        n_history = self._resampler.n_history
        eeg = samples.eeg
        self._finder.push(eeg)
        if self._history is None:
            self._history = np.repeat(eeg[:, :1], n_history, axis=1)
        signal = np.concatenate([self._history, eeg], axis=1) if n_history else eeg.copy()
        interpolated = gap_s = rate_fault = 0.0
        if np.count_nonzero(flags := samples.table[-3:]):
            interpolated, gap_s, rate_fault = flags.copy().sum(axis=1).tolist()
        if gap_s > 0:
            # Nothing from before a gap may leak into the resampler or the filter after it.
            resumed = n_history + int(np.flatnonzero(samples.gap_s)[-1])
            signal[:, :resumed] = signal[:, resumed, None]
        self._history = signal[:, signal.shape[1] - n_history :]
        return Hop(
            index=self._index,
            end=self.next_end,
            eeg=self._resampler.resample(self._index, signal),
            contact=samples.contact[:, -1].copy(),
            interpolated=interpolated / len(samples),
            gap_s=gap_s,
            rate_fault=rate_fault > 0,
            repeats=(self._index + 1) % HOPS_PER_SECOND == 0 and self._finder.repeats(),
        )
