"""A block of samples as a board sent them, with what is known about each."""

from dataclasses import dataclass

import numpy as np

from dsp.units import Array

UNKNOWN = -1.0
FLAGS = ("timestamp", "counter", "interpolated", "gap_s", "rate_fault")


@dataclass(frozen=True, slots=True)
class Samples:
    """One table, so that signal and flags are sliced, stored and sent together.

    ``table`` has shape (2 * n_channels + len(FLAGS), n_times): EEG, contact quality, flags.
    Every property is a writable view.
    """

    table: Array

    @staticmethod
    def n_rows(n_channels: int) -> int:
        """Return the height of the table for this many channels."""
        return 2 * n_channels + len(FLAGS)

    @classmethod
    def of(cls, eeg: Array) -> "Samples":
        """Wrap a signal of shape (n_channels, n_times) about which nothing else is known."""
        samples = cls(np.zeros((cls.n_rows(len(eeg)), eeg.shape[1])))
        samples.eeg[:] = eeg
        samples.contact[:] = samples.counter[:] = samples.timestamp[:] = UNKNOWN
        return samples

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, times: slice) -> "Samples":
        return Samples(self.table[:, times])

    @property
    def n_channels(self) -> int:
        """The number of EEG channels."""
        return (len(self.table) - len(FLAGS)) // 2

    @property
    def eeg(self) -> Array:
        """Microvolts, shape (n_channels, n_times)."""
        return self.table[: self.n_channels]

    @property
    def contact(self) -> Array:
        """The headset's contact quality from 0 to 4, or UNKNOWN; shaped like ``eeg``."""
        return self.table[self.n_channels : -len(FLAGS)]

    @property
    def timestamp(self) -> Array:
        """Seconds on the sender's clock, or UNKNOWN."""
        return self.table[-5, :]

    @property
    def counter(self) -> Array:
        """The sender's wrapping sample counter, or UNKNOWN."""
        return self.table[-4, :]

    @property
    def interpolated(self) -> Array:
        """1 where the sender made the sample up."""
        return self.table[-3, :]

    @property
    def gap_s(self) -> Array:
        """Seconds of signal lost just before each sample."""
        return self.table[-2, :]

    @property
    def rate_fault(self) -> Array:
        """1 while the true sampling rate is known to differ from the stated one."""
        return self.table[-1, :]
