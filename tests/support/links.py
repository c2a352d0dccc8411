"""Senders on a fake clock: when each chunk was really taken, when it arrives, and its stamps."""

from typing import NamedTuple

import numpy as np

# From the true time of a sample and the time of its sending, both on our clock, to its timestamp.
CLOCKS = {
    "true": lambda taken, sent: taken,
    "at sending": lambda taken, sent: sent + taken - taken[-1],
    "offset": lambda taken, sent: taken + 1.6e9,
    "behind": lambda taken, sent: taken - 900,
    "slow": lambda taken, sent: 1000 + (taken - 1000) * 0.99,
    "fast": lambda taken, sent: 1000 + (taken - 1000) * 1.01,
    "milliseconds": lambda taken, sent: taken * 1e3,
    "nanoseconds": lambda taken, sent: (taken + 1.6e9) * 1e9,
    "in samples": lambda taken, sent: taken * 128,
    "stuck": lambda taken, sent: 0 * taken + 7,
    "absent": None,
}


class Chunk(NamedTuple):
    arrives: float
    first: int
    taken: np.ndarray
    stamps: np.ndarray | None


def chunks(seconds, size=8, clock="true", stalls=(), losses=(), rate=128.0, delay=lambda _: 0.002):
    """A stall is (start, length, speed of catching up) and a loss (start, length), in seconds."""
    began, arrives, speed = 1000.0, 0.0, np.inf
    for first in range(0, round(seconds * rate), size):
        taken = began + (first + 1 + np.arange(size)) / rate
        at = taken[-1] - began
        if any(start <= at < start + length for start, length in losses):
            continue
        due = max(taken[-1] + delay(at), arrives + size / rate / speed)
        for start, length, catching_up in stalls:
            if start <= due - began < start + length:
                due, speed = began + start + length, catching_up
        arrives = due
        yield Chunk(arrives, first, taken, CLOCKS[clock] and CLOCKS[clock](taken, arrives))


def deliver(watch, chunk, samples):
    """Hand a chunk to a DeliveryWatch, as the LSL board would."""
    if chunk.stamps is None:
        return watch.receive(samples, chunk.arrives)
    samples.timestamp[:] = chunk.stamps
    return watch.receive(samples, chunk.arrives, chunk.arrives - chunk.stamps[-1])
