"""What a method is: its features, its options, and how to fit it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from dsp.montage import Montage, analysis_channels
from dsp.screening import Limits
from dsp.stream import JudgedSecond
from dsp.units import Array, Index
from models.errors import ModelError
from models.learners.task import Fitted, Task

# Free-form: each method declares its own names and types, as ``Option``s.
Options: TypeAlias = dict[str, Any]
MIN_CLEAN_S = 15
NO_PAIR = -1


def screening_limits(options: Options) -> Limits | None:
    """Return the limits by which a built-in model screens its signal; other models have none.

    Its file keeps them among the options, so that it answers alike in every release.
    """
    return Limits(*map(float, options["limits"])) if "limits" in options else None


@dataclass(frozen=True)
class FeatureBlock:
    """A run of neighbouring features that belong to one group and one mirror pair."""

    group: str
    pair: int
    size: int


class Extractor(ABC):
    """Turns seconds into examples: flat vectors with NaN where a channel was bad.

    One that ``heeds_doubts`` gives none while contact or muscle may explain an asymmetry.
    """

    heeds_doubts = False

    def __init__(self, montage: Montage, options: Options) -> None:
        self.montage = montage
        self.options = options
        self.progress = 0.0  # towards the first example
        self.in_doubt = False
        self.lacks_sensor = False  # for so long that its earlier examples no longer hold
        self._by_pair = montage.sides.T.ravel()

    @abstractmethod
    def push(self, second: JudgedSecond) -> Array | None:
        """Take the next second, and return an example if one is complete."""

    @abstractmethod
    def blocks(self) -> list[FeatureBlock]:
        """Describe an example from its first value to its last."""

    def parts(self) -> list[Array]:
        """Return further examples to train on, each from a part of what the last one sums up."""
        return []

    def motor_pairs(self) -> list[int]:
        """Return the pair that stands for the hand's motor cortex, or none if it was not chosen."""
        if (named := self.options.get("motor")) is not None:
            return [pair for pair, name in enumerate(self.montage.pair_names) if name == named]
        if self.montage.motor_pair is None:
            raise ModelError("This method needs FC5 and FC6, or C3 and C4. Choose another method.")
        return [self.montage.motor_pair]

    def channel_pairs(self) -> list[int]:
        """Return the pair of each row of ``pair_rows``."""
        return [pair for pair in range(len(self.montage.pairs)) for _ in range(2)]

    def pair_rows(self, values: Array, second: JudgedSecond) -> Array:
        """Reorder (n_channels, ...) to left, right, left, right, ..., with NaN in bad rows."""
        picked = values.take(self._by_pair, 0)
        if not second.clean:
            picked[:] = np.nan
        elif np.count_nonzero(second.good) < len(values):
            picked[~second.good[self._by_pair]] = np.nan
        return picked

    def chosen_blocks(self) -> list[tuple[int, FeatureBlock]]:
        """Return (first column, block) for the ``pairs`` and ``groups`` options, in pair order."""
        blocks = self.blocks()
        starts = np.cumsum([0, *(block.size for block in blocks)]).tolist()
        chosen = list(zip(starts, blocks, strict=False))
        if groups := self.options.get("groups"):
            _check("group", groups, list(dict.fromkeys(block.group for block in blocks)))
            chosen = [(start, block) for start, block in chosen if block.group in groups]
        if pairs := self.options.get("pairs"):
            _check("pair", pairs, self.montage.pair_names)
            order = [self.montage.pair_names.index(name) for name in pairs]
            chosen = [
                (start, block) for pair in order for start, block in chosen if block.pair == pair
            ]
        if not chosen:
            raise ModelError("These pairs have no features in these groups. Choose others.")
        return chosen

    def columns(self) -> Index:
        """Return the values of an example that the model takes."""
        return np.concatenate(
            [np.arange(at, at + block.size) for at, block in self.chosen_blocks()]
        )


def _check(kind: str, chosen: Sequence[str], known: Sequence[str]) -> None:
    if len(set(chosen)) < len(chosen) or set(chosen) - set(known):
        raise ModelError(
            f"Name each {kind} once, from {', '.join(known)}; not {', '.join(chosen)}."
        )


@dataclass(frozen=True)
class Option:
    """A setting for ``--option NAME=VALUE``. A default of None leaves the choice to the method.

    Only one that ``shapes_examples`` may change what an extractor's ``push`` gives.
    """

    default: Any
    kind: type = str
    choices: tuple[Any, ...] = ()
    shapes_examples: bool = False

    def parse(self, name: str, text: str) -> Any:
        """Check and convert the user's text."""
        if self.kind is list:
            return [item.strip() for item in text.split(",")]
        try:
            value = self.kind(text)
            if value in self.choices or (not self.choices and 0 < value < 1e6):
                return value
        except ValueError:
            pass
        number = "a whole number above zero" if self.kind is int else "a number above zero"
        allowed = ", ".join(map(str, self.choices)) or number
        raise ModelError(f"The option {name} cannot be '{text}'. Use {allowed}.")


_PAPER = Option("no", choices=("no", "yes"))
PAIRS = {"pairs": Option(None, list)}
FORM = {"form": Option("log-energy", choices=("log-energy", "literal"), shapes_examples=True)}
SPAN_FORM = {
    "form": Option("relative", choices=("relative", "log-energy", "literal"), shapes_examples=True)
}
SCHEDULE = {"epochs": Option(None, int), "rate": Option(None, float)}


@dataclass(frozen=True)
class Method:
    """One entry of the registry.

    ``fit`` hands the task to a learner; the extractor tells it the options and the blocks.

    ``pooling`` says how examples become an answer. ``rolling``: each sums up the last minute, and
    a recording's answer is their mean. ``windows``: each is a short window, and answers are means
    of many. ``last``: each sums up all so far. ``span_s`` is set where the method needs that much
    of the standard protocol. ``paper`` holds the options that give the published form.
    """

    name: str
    extractor: Callable[[Montage, Options], Extractor]
    fit: Callable[[Task, Extractor], Fitted]
    pooling: Literal["rolling", "windows", "last"]
    options: dict[str, Option] = field(default_factory=dict)
    span_s: int | None = None
    cheap: bool = False  # quick enough to try every set of pairs
    channels: Callable[[Sequence[str]], tuple[str, ...]] = analysis_channels
    paper: Options = field(default_factory=dict)
    shares_features: str | None = None  # with the other methods that give this name

    @property
    def min_examples(self) -> int:
        """How many examples an answer needs."""
        return MIN_CLEAN_S if self.pooling == "windows" else 1

    def feature_recipe(self, options: Options) -> Options:
        """Return all that decides a recording's examples, apart from the montage."""
        shaping = {
            name: value
            for name, value in options.items()
            if name not in self.options or self.options[name].shapes_examples
        }
        return {"features": self.shares_features or self.name, **shaping}

    def settings(self, given: Sequence[str] = ()) -> Options:
        """Return the defaults, changed by texts of the form NAME=VALUE.

        With ``paper=yes`` the defaults are the paper's.
        """
        known = self.options | ({"paper": _PAPER} if self.paper else {})
        chosen = {}
        for text in given:
            name, _, value = (part.strip() for part in text.partition("="))
            if name not in known:
                raise ModelError(
                    f"{self.name} has no option '{name}'. Its options are {', '.join(known)}."
                )
            chosen[name] = known[name].parse(name, value)
        defaults = {name: option.default for name, option in self.options.items()}
        if chosen.get("form") == "literal":  # the paper's input, as it always was
            defaults["sides"] = self.paper["sides"]
        return defaults | (self.paper if chosen.pop("paper", None) == "yes" else {}) | chosen
