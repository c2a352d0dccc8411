"""Training examples, taken from recordings by the very code that runs at the bedside."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from acquisition.formats import Recording
from dsp.hops import HopCutter
from dsp.montage import Montage
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOPS_PER_SECOND, Index
from models.card import Evidence
from models.learners.task import Inputs
from models.methods.base import Method, Options
from protocol.conductor import Conductor


def seconds_of(recording: Recording, montage: Montage) -> Iterator[JudgedSecond]:
    """Stream a recording through the feature path, under its own cues."""
    cutter = HopCutter(recording.sfreq)
    stream = FeatureStream(montage, recording.channels)
    conductor = Conductor(recording.protocol, HOPS_PER_SECOND)
    for block in recording.blocks():
        for hop in cutter.push(block):
            cue = conductor.cue
            conductor.advance()
            if second := stream.push(hop, cue.name if cue else None):
                yield second


class Collector:
    """Gathers one recording's examples for one method."""

    def __init__(self, method: Method, montage: Montage, options: Options) -> None:
        self._method, self._extractor = method, method.extractor(montage, options)
        self._examples: list[Inputs] = []

    def push(self, second: JudgedSecond) -> None:
        """Take the next second."""
        if (example := self._extractor.push(second)) is not None:
            if self._method.pooling == "last":
                self._examples.clear()
            self._examples.append(example.astype(np.float32))

    def examples(self) -> Inputs | None:
        """Return None if the method abstains. Parts, which only training uses, come first."""
        if len(self._examples) < self._method.min_examples:
            return None
        return np.array([*self._extractor.parts(), *self._examples], np.float32)


def examples_of(
    seconds: Iterable[JudgedSecond], method: Method, montage: Montage, options: Options
) -> Inputs | None:
    """Return a recording's examples, or None where the method abstains."""
    collector = Collector(method, montage, options)
    for second in seconds:
        collector.push(second)
    return collector.examples()


@dataclass(frozen=True)
class Case:
    """One person under one label: class ``y``, and the examples of each usable recording."""

    person: str
    y: int
    group: int
    recordings: list[Inputs]


@dataclass(frozen=True)
class Dataset:
    """The cases that a method can answer for, and what a model must say about their origin."""

    method: Method
    options: Options
    montage: Montage
    labels: list[str]
    cases: list[Case]
    evidence: Evidence = "recorded"
    abstained: list[Case] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fingerprints: list[int] = field(default_factory=list)
    needs_side: bool = False

    @property
    def y(self) -> Index:
        """The class of each case."""
        return np.array([case.y for case in self.cases])

    @property
    def groups(self) -> Index:
        """Cases with one number here are never split between folds."""
        return np.array([case.group for case in self.cases])

    def channels_of(self, pairs: list[str]) -> list[str]:
        """Return both channels of each pair; a pair is named after its left one."""
        right_of = dict(self.montage.pairs)
        return [name for left in pairs for name in (left, right_of[left])]

    def take(self, rows: Index) -> "Dataset":
        """Return only these cases."""
        return replace(self, cases=[self.cases[row] for row in rows])
