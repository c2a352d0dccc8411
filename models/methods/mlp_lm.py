"""Fadiyah and Djamal: 2 s of wavelet bands into a perceptron trained by Levenberg-Marquardt."""

from collections import deque

import numpy as np

from dsp.montage import Montage
from dsp.stream import JudgedSecond
from dsp.units import Array
from models.learners.perceptron import fit_perceptron
from models.learners.task import Fitted, Task
from models.methods.base import (
    FORM,
    PAIRS,
    SCHEDULE,
    Extractor,
    FeatureBlock,
    Method,
    Option,
    Options,
)
from models.methods.paper_features import band_size, band_values
from models.methods.published import Published
from models.methods.sides import AS_RECORDED, SIDES

_SECONDS = 2
# (leaves of each channel, leaves of the asymmetry). The paper's total leaves out the lowest leaf.
_BANDS = {"delta": ((1, 4), (2, 4)), "theta": ((5, 8), (5, 8)), "mu": ((8, 13), (8, 13))}


class MlpFeatures(Extractor):
    """Per band and pair: left, right and their difference; 358 literal values a second."""

    def __init__(self, montage: Montage, options: Options) -> None:
        super().__init__(montage, options)
        self._literal = options["form"] == "literal"
        self._pairs = {band: list(range(len(montage.pairs))) for band in _BANDS}
        self._pairs["mu"] = self.motor_pairs()
        self._seconds: deque[Array] = deque(maxlen=_SECONDS)

    def blocks(self) -> list[FeatureBlock]:
        """The earlier second, then the later."""
        return _SECONDS * [
            FeatureBlock(
                band,
                pair,
                2 * band_size(own, 1, literal=self._literal)
                + band_size(compared, 1, literal=self._literal),
            )
            for band, (own, compared) in _BANDS.items()
            for pair in self._pairs[band]
        ]

    def push(self, second: JudgedSecond) -> Array | None:
        """Give an example whenever two clean seconds follow each other."""
        if not second.clean:
            self._seconds.clear()
            return None
        parts = []
        for band, spans in _BANDS.items():
            own, compared = (
                self.pair_rows(band_values(second, span, literal=self._literal), second)
                for span in spans
            )
            by_pair = np.hstack([own[::2], own[1::2], compared[::2] - compared[1::2]])
            parts.append(by_pair[self._pairs[band]].ravel())
        self._seconds.append(np.concatenate(parts))
        return np.concatenate(self._seconds) if len(self._seconds) == _SECONDS else None


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Train the perceptron, by Levenberg-Marquardt or by plain backpropagation."""
    options = extractor.options
    early = options["stopping"] == "early"
    return fit_perceptron(
        task, options["optimizer"], options["epochs"], options["rate"], stop_early=early
    )


METHOD = Method(
    name="mlp-lm",
    extractor=Published(MlpFeatures, cumulative=False),
    fit=fit,
    pooling="windows",
    options={
        **FORM,
        **SIDES,
        "optimizer": Option("lm", choices=("lm", "backprop")),
        "stopping": Option("early", choices=("early", "last")),
        **SCHEDULE,
        **PAIRS,
    },
    paper={
        "form": "literal",
        "stopping": "last",
        "epochs": 100,
        "rate": 1e-4,
        "sides": AS_RECORDED,
    },
)
