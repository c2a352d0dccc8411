"""Djamal, Gustiawan and Djajasasmita: 14 groups of wavelet features into a Kohonen map."""

import numpy as np

from dsp.units import Array
from dsp.wavelets import LEAF_BANDS
from models.learners.kohonen import fit_map
from models.learners.task import Fitted, Task
from models.methods.base import PAIRS, SPAN_FORM, Extractor, FeatureBlock, Method, Option
from models.methods.paper_features import SpanExtractor, band_size
from models.methods.published import Published
from models.methods.sides import AS_RECORDED, SIDES

_SPAN_S = 180
_GROUPS = {**LEAF_BANDS, "mu": LEAF_BANDS["alpha"], "amplitude": None}


class SomFeatures(SpanExtractor):
    """Per group and pair: the left and the right channel, then left minus right."""

    def spans(self) -> list[tuple[tuple[int, int] | None, int, int]]:
        """Every group covers the whole protocol."""
        return [(band, 0, _SPAN_S) for band in _GROUPS.values()]

    def _pairs_of(self, group: str) -> list[int]:
        return self.motor if group == "mu" else list(range(len(self.montage.pairs)))

    def blocks(self) -> list[FeatureBlock]:
        """Seven groups and their seven asymmetries."""
        return [
            FeatureBlock(name, pair, n_rows * band_size(band, _SPAN_S, literal=self.literal))
            for group, band in _GROUPS.items()
            for pair in self._pairs_of(group)
            for name, n_rows in ((group, 2), (f"{group}_asymmetry", 1))
        ]

    def assemble(self, values: list[Array]) -> Array:
        """Follow the order of ``blocks``."""
        parts = []
        for group, rows in zip(_GROUPS, values, strict=True):
            for pair in self._pairs_of(group):
                left, right = rows[2 * pair : 2 * pair + 2]
                parts += [left, right, left - right]
        return np.concatenate(parts)

    def parts(self) -> list[Array]:
        """Give none: they would leave the classes' means where they are."""
        return []


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Train the map; with ``weights=equal`` and ``start=random`` it sees no label."""
    options = extractor.options
    by_relevance, from_classes = options["weights"] == "relevance", options["start"] == "classes"
    return fit_map(task, by_relevance=by_relevance, from_classes=from_classes)


METHOD = Method(
    name="som",
    extractor=Published(SomFeatures, cumulative=True),
    fit=fit,
    pooling="last",
    options={
        **SPAN_FORM,
        **SIDES,
        "weights": Option("relevance", choices=("relevance", "equal")),
        "start": Option("classes", choices=("classes", "random")),
        "groups": Option(None, list),
        **PAIRS,
    },
    span_s=_SPAN_S,
    cheap=True,
    paper={"form": "literal", "weights": "equal", "start": "random", "sides": AS_RECORDED},
)
