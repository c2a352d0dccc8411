"""Djamal, Furi and Nugraha: 3 s of FFT frames and amplitudes into a 1-D convolutional network."""

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from dsp.montage import Montage
from dsp.spectra import FRAME_FREQS
from dsp.stream import JudgedSecond
from dsp.units import HOPS_PER_SECOND, SFREQ, Array
from models.errors import ModelError
from models.learners.networks import Schedule, fit_network
from models.learners.task import Fitted, Task
from models.methods.base import PAIRS, SCHEDULE, Extractor, FeatureBlock, Method, Option, Options
from models.methods.paper_features import AMPLITUDES_PER_SECOND, amplitude
from models.methods.published import Published
from models.methods.sides import AS_RECORDED, SIDES

if TYPE_CHECKING:
    from torch import nn

_SECONDS = 3
_FRAMES = _SECONDS * HOPS_PER_SECOND - 1
_FILTERS = (8, 8, 8, 16)
_MAX_EXAMPLES, _LEAST_OF_EACH = 2400, 12


class FftFeatures(Extractor):
    """Per channel: 11 frames at each of 14 frequencies, then 24 amplitudes.

    With ``fft=no`` the 384 samples take the frames' place.
    """

    def __init__(self, montage: Montage, options: Options) -> None:
        super().__init__(montage, options)
        self._fft = options["fft"] == "yes"
        self._seconds: deque[tuple[Array, Array]] = deque(maxlen=_SECONDS)

    def blocks(self) -> list[FeatureBlock]:
        """Two blocks per channel."""
        sizes = {"fft": _FRAMES * len(FRAME_FREQS)} if self._fft else {"signal": _SECONDS * SFREQ}
        sizes["amplitude"] = _SECONDS * AMPLITUDES_PER_SECOND
        return [
            FeatureBlock(group, pair, size)
            for pair in self.channel_pairs()
            for group, size in sizes.items()
        ]

    def push(self, second: JudgedSecond) -> Array | None:
        """Give an example whenever three clean seconds follow each other."""
        if not second.clean:
            self._seconds.clear()
            return None
        values = second.frames.transpose(1, 2, 0) if self._fft else second.signal
        self._seconds.append(
            (self.pair_rows(values, second), self.pair_rows(amplitude(second), second))
        )
        if len(self._seconds) < _SECONDS:
            return None
        main, amplitudes = (
            np.concatenate(part, axis=-1) for part in zip(*self._seconds, strict=True)
        )
        if self._fft:  # the first frame began before the segment
            main = main[..., 1:].reshape(len(main), -1)
        return np.hstack([main, amplitudes]).ravel()


def network(n_inputs: int, n_blocks: int, n_classes: int) -> "nn.Module":
    """Build blocks of convolution (kernel 2) and pooling by 4, then dense 30 and dropout 0.5."""
    from torch import nn

    layers: list[nn.Module] = [nn.Unflatten(1, (1, n_inputs))]
    length = n_inputs
    depth = 1
    for filters in _FILTERS[:n_blocks]:
        layers += [nn.Conv1d(depth, filters, 2), nn.MaxPool1d(4), nn.ReLU()]
        length = (length - 1) // 4
        depth = filters
    if length < 1:
        raise ModelError(f"{n_blocks} blocks leave nothing of so few channels. Use fewer blocks.")
    layers += [nn.Flatten(), nn.Linear(length * depth, 30), nn.ReLU(), nn.Dropout(0.5)]
    return nn.Sequential(*layers, nn.Linear(30, n_classes))


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Train on evenly spaced segments; neighbours overlap, and would add time but little else."""
    options = extractor.options
    usual_rate = 1.0 if options["optimizer"] == "adadelta" else 1e-3
    usual = Schedule(6, usual_rate, batch=32, optimizer=options["optimizer"], least_steps=200)
    return fit_network(
        lambda: network(task.x.shape[1], options["blocks"], task.n_classes),
        task.thinned(max(_MAX_EXAMPLES, _LEAST_OF_EACH * len(np.unique(task.case)))),
        usual.unless(options["epochs"], options["rate"]),
    )


METHOD = Method(
    name="fft-cnn",
    extractor=Published(FftFeatures, cumulative=False),
    fit=fit,
    pooling="windows",
    options={
        "blocks": Option(2, int, (1, 2, 3, 4)),
        "fft": Option("yes", choices=("yes", "no"), shapes_examples=True),
        "optimizer": Option("adam", choices=("adam", "adadelta")),
        **SIDES,
        **SCHEDULE,
        **PAIRS,
    },
    paper={"blocks": 4, "epochs": 100, "sides": AS_RECORDED},
)
