"""A ring buffer in shared memory, with one writer that never waits and one reader."""

import ctypes
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawArray
from typing import Any, NamedTuple

import numpy as np

from dsp.samples import Samples
from dsp.units import Array

# 16 MB: over seven minutes of an EPOC, or 15 s of 64 channels at 1000 Hz.
RING_VALUES = 1 << 21
_CLAIMED, _WRITTEN, _WANTED, _LAST_WRITE, _STALL_AFTER, _HEADER = range(6)


def allocate(n_values: int = RING_VALUES) -> Any:
    """Return memory to hand to a new process. It has no name, so no crash can leave it behind."""
    return RawArray(ctypes.c_double, _HEADER + n_values)


class Timing(NamedTuple):
    """When a sample reached us, and when it was taken as best we can tell; monotonic seconds.

    ``rushed``: the stream was coming faster than real time, or had yet to show that it was not.
    """

    arrived: float
    taken: float
    rushed: bool


_N_TIMING = len(Timing._fields)


@dataclass(frozen=True, slots=True)
class Delivery:
    """Samples from the ring, the timing of the last if there are any, and how many were missed."""

    samples: Samples
    timing: Timing | None
    n_overrun: int


class Ring:
    """Both ends use one of these over the same memory."""

    def __init__(self, memory: Any, n_channels: int) -> None:
        values = np.frombuffer(memory, dtype=np.float64)
        width = Samples.n_rows(n_channels) + _N_TIMING
        self.capacity = (len(values) - _HEADER) // width
        self._header = values[:_HEADER]
        self._slots = values[_HEADER : _HEADER + self.capacity * width].reshape(-1, width)
        self.n_read = 0

    @property
    def n_written(self) -> int:
        """Samples written since the start."""
        return int(self._header[_WRITTEN])

    @property
    def wanted(self) -> int:
        """The count at which the reader wants to be woken."""
        return int(self._header[_WANTED])

    @wanted.setter
    def wanted(self, count: int) -> None:
        self._header[_WANTED] = count

    @property
    def last_write(self) -> float:
        """Monotonic seconds."""
        return float(self._header[_LAST_WRITE])

    def is_silent(self, now: float) -> bool:
        """Tell whether the writer's next delivery is overdue."""
        return self.n_written > 0 and now > self.last_write + float(self._header[_STALL_AFTER])

    def write(self, samples: Samples, timing: Array, stall_after_s: float) -> None:
        """Append a block that is not empty, with its (3, n_times) timing, over the oldest."""
        end = self.n_written + len(samples)
        # Claim first and publish last: the reader checks both, and so needs no lock.
        self._header[_CLAIMED] = end
        kept = min(len(samples), self.capacity)
        slots = np.arange(end - kept, end) % self.capacity
        self._slots[slots, :-_N_TIMING] = samples.table[:, -kept:].T
        self._slots[slots, -_N_TIMING:] = timing[:, -kept:].T
        self._header[_LAST_WRITE], self._header[_STALL_AFTER] = timing[0, -1], stall_after_s
        self._header[_WRITTEN] = end

    def read(self, most: int) -> Delivery:
        """Take up to ``most`` of the oldest unread samples that are still whole."""
        written = self.n_written
        start = max(self.n_read, written - self.capacity)
        end = min(written, start + most)
        copied = self._slots[np.arange(start, end) % self.capacity]
        first_whole = min(max(start, int(self._header[_CLAIMED]) - self.capacity), end)
        whole = copied[first_whole - start :]
        n_overrun, self.n_read = first_whole - self.n_read, end
        timing = None
        if len(whole):
            arrived, taken, rushed = whole[-1, -_N_TIMING:].tolist()
            timing = Timing(arrived, taken, bool(rushed))
        return Delivery(Samples(whole[:, :-_N_TIMING].T), timing, n_overrun)
