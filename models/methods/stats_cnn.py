"""Giri, Fanany and Arymurthy: 24 statistics of a recording into a small convolutional network."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsp.averages import Average
from dsp.montage import EYE_CHANNELS, Montage, analysis_channels
from dsp.spectra import FREQS, band_matrix, bins, power_of
from dsp.stream import JudgedSecond
from dsp.units import Array, Index
from models.errors import ModelError
from models.learners.networks import Schedule, fit_network
from models.learners.task import Fitted, Task
from models.methods.base import (
    MIN_CLEAN_S,
    NO_PAIR,
    SCHEDULE,
    Extractor,
    FeatureBlock,
    Method,
    Option,
    Options,
    screening_limits,
)
from models.methods.published import Published
from models.methods.sides import AS_RECORDED, SIDES

if TYPE_CHECKING:
    from torch import nn

N_FEATURES = 24
_MOST_PARTS = 24
_SCHEDULES = {
    "whole": Schedule(epochs=200, rate=1e-3, batch=64),
    "stretches": Schedule(epochs=6, rate=3e-3, batch=128, least_steps=40),
}
_BANDS = band_matrix([(0.5, 4), (4, 8), (8, 13), (13, 20)])
_BELOW_NYQUIST = bins(0.5, 32)
_FRACTAL = bins(2, 32)
_AMPLITUDE_EDGES_UV = np.arange(-100, 101, 2)
# The paper's f01 to f24. An example has seven values each of C3, Oz and EOG, and then three more.
_C3_EOG_OZ = np.array([0, 14, 7])
_PAPER_ORDER = np.concatenate(
    [
        *(_C3_EOG_OZ[:, None] + np.arange(4)),
        [21, 22],
        *(_C3_EOG_OZ + each for each in (4, 5, 6)),
        [23],
    ]
)
# For C3, Oz and the two eyes: the paper's channel first, then what stands in for it.
_CHOICES = (
    (("C3",), ("FC5",), ("FC3",), ("T7",)),
    (("Oz",), ("O1", "O2")),
    (EYE_CHANNELS, ("F7", "F8")),
)


def channels(available: Sequence[str]) -> tuple[str, ...]:
    """Add the paper's own channels to the usual ones, where a recording has them."""
    own = [name for choices in _CHOICES if set(choices[0]) <= set(available) for name in choices[0]]
    return tuple(dict.fromkeys([*analysis_channels(available), *own]))


def _with_mirror(available: Sequence[str]) -> tuple[str, ...]:
    """C4 takes the place of C3 when the sides are swapped."""
    own = channels(available)
    return tuple(dict.fromkeys([*own, "C4"])) if "C3" in own and "C4" in available else own


class StatsFeatures(Extractor):
    """Seven statistics each of C3, Oz and EOG (left eye minus right), and three more."""

    def __init__(self, montage: Montage, options: Options) -> None:
        super().__init__(montage, options)
        found = [
            next((c for c in choices if set(c) <= set(montage.channels)), None)
            for choices in _CHOICES
        ]
        central, occipital, eyes = found
        if central is None or occipital is None or eyes is None:
            raise ModelError(
                "This method needs C3 or FC5, Oz or O1 and O2, and F7 and F8. Choose another."
            )
        # Rows: C3, Oz, EOG, left eye, right eye.
        self._mix = np.zeros((5, len(montage)))
        for row, names in zip((0, 1, 3, 4), (central, occipital, eyes[:1], eyes[1:]), strict=True):
            self._mix[row, [montage.channels.index(name) for name in names]] = 1 / len(names)
        self._mix[2] = self._mix[3] - self._mix[4]
        # A missing value becomes the training mean, which a built-in model takes for "no stroke".
        self._needs_all = screening_limits(options) is not None
        self._whole, self._stretch = Average(), Average()
        self._parts: deque[Array] = deque(maxlen=_MOST_PARTS)

    def blocks(self) -> list[FeatureBlock]:
        """One block: these features do not come in pairs."""
        return [FeatureBlock("statistics", NO_PAIR, N_FEATURES)]

    def columns(self) -> Index:
        """Put them in the paper's order if that is asked for; a convolution heeds the order."""
        return _PAPER_ORDER if self.options.get("order") == "paper" else super().columns()

    def push(self, second: JudgedSecond) -> Array | None:
        """Give the statistics of all clean signal so far."""
        if not second.clean:
            return None
        good = ~(self._mix[:, ~second.good] != 0).any(axis=1)
        good[2:] = good[2]
        signal = (self._mix @ second.signal)[:, ::2]  # the paper's 64 Hz
        places = np.searchsorted(_AMPLITUDE_EDGES_UV, signal)
        squares = signal**2
        counts = [np.bincount(row, minlength=len(_AMPLITUDE_EDGES_UV) + 1) for row in places]
        values = np.column_stack(
            [
                squares.mean(axis=1),
                (squares**2).mean(axis=1),
                power_of(self._mix @ second.spectrum),
                np.array(counts) / signal.shape[1],
            ]
        )
        self._whole.add(values, good)
        self._stretch.add(values, good)
        if self._stretch.n_windows == MIN_CLEAN_S and self.options.get("examples") == "stretches":
            if (part := self._example(self._stretch)) is not None:
                self._parts.append(part)
            self._stretch = Average()
        self.progress = min(self._whole.n_windows / MIN_CLEAN_S, 1)
        if self.progress < 1:
            return None
        example = self._example(self._whole)
        self.lacks_sensor = example is None and self._needs_all
        return example

    def parts(self) -> list[Array]:
        """Give the statistics of each 15 clean seconds."""
        return list(self._parts)

    def _example(self, average: Average) -> Array | None:
        example = self._statistics(average.mean())
        missing = np.isnan(example).mean()
        is_usable = missing == 0 if self._needs_all else missing < 0.5
        return example if is_usable else None

    def _statistics(self, mean: Array) -> Array:
        variance, fourth = mean[:, :2].T
        power, shares = np.hsplit(mean[:3, 2:], [len(FREQS)])
        bands = power @ _BANDS
        below = power[:, _BELOW_NYQUIST]
        each = [
            bands / bands.sum(axis=1, keepdims=True),
            (fourth / variance**2)[:3],  # kurtosis; the filtered signal has no mean
            -(shares * np.log2(shares + 1e-12)).sum(axis=1),  # Shannon entropy of the amplitude
            below @ FREQS[_BELOW_NYQUIST] / below.sum(axis=1),  # spectral mean, in Hz
        ]
        eog, left, right = variance[2:]
        log_freqs = np.log(FREQS[_FRACTAL]) - np.log(FREQS[_FRACTAL]).mean()
        extras = [
            np.sqrt(eog),
            (left + right - eog) / (2 * np.sqrt(left * right)),
            -log_freqs @ np.log(power[0, _FRACTAL]) / (log_freqs @ log_freqs),  # b of 1/f^b
        ]
        return np.concatenate([np.column_stack(each).ravel(), extras])


def network(n_classes: int, *, normalise_each: bool = True) -> "nn.Module":
    """Build 20 maps of kernel 5 and 12 of kernel 3, each pooled by 2, which leaves 48 values.

    The paper normalises those 48 alone.
    """
    from torch import nn

    layers: list[nn.Module] = [nn.Unflatten(1, (1, N_FEATURES))]
    if normalise_each:
        for depth, maps, kernel in ((1, 20, 5), (20, 12, 3)):
            layers += [
                nn.Conv1d(depth, maps, kernel),
                nn.BatchNorm1d(maps),
                nn.ReLU(),
                nn.MaxPool1d(2),
            ]
        layers.append(nn.Flatten())
    else:
        layers += [nn.Conv1d(1, 20, 5), nn.ReLU(), nn.MaxPool1d(2)]
        layers += [
            nn.Conv1d(20, 12, 3),
            nn.MaxPool1d(2),
            nn.Flatten(),
            nn.BatchNorm1d(48),
            nn.ReLU(),
        ]
    return nn.Sequential(*layers, nn.Linear(48, n_classes))


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Train for a fixed number of epochs; the paper's stopping rule looked at the test person."""
    options = extractor.options
    schedule = _SCHEDULES[options["examples"]].unless(options["epochs"], options["rate"])
    each = options["normalise"] == "each"
    return fit_network(lambda: network(task.n_classes, normalise_each=each), task, schedule)


METHOD = Method(
    name="stats-cnn",
    extractor=Published(StatsFeatures, cumulative=True),
    fit=fit,
    pooling="last",
    options={
        "order": Option("channel", choices=("channel", "paper")),
        "normalise": Option("each", choices=("each", "last")),
        "examples": Option("stretches", choices=("stretches", "whole"), shapes_examples=True),
        **SIDES,
        **SCHEDULE,
    },
    channels=_with_mirror,
    paper={"order": "paper", "normalise": "last", "examples": "whole", "sides": AS_RECORDED},
)
