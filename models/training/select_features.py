"""The SOM paper's search for significant variables, over every combination of its 14 groups.

Squared distances add over groups and pairs. So each block's distances are worked out once from
its people-by-people Gram matrix, and a combination is only a sum.
"""

import msgspec
import numpy as np

from dsp.units import Array, Index
from models.methods.base import Options
from models.training.choose_sides import with_sides_chosen
from models.training.examples import Dataset
from models.training.scaler import Scaler

_AT_ONCE = 2048


class FeatureChoice(msgspec.Struct, frozen=True):
    """The best groups, and the best pairs for them. The search flatters its own accuracies."""

    groups: list[str]
    pairs: list[str]
    channels: list[str]
    n_combinations: int
    n_pair_sets: int
    accuracy_in_search: float
    accuracy_of_each_group_alone: dict[str, float]  # the best separated first

    def options(self) -> Options:
        """Return the options with which to train."""
        return {"pairs": self.pairs, "groups": self.groups}


def distances_to_classes(gram: Array, y: Index, groups: Index, n_classes: int) -> Array:
    """Return (n_people, n_classes) squared distances to class means that leave the person out.

    Each mean's own sampling error is subtracted, or the smaller class would always seem farther.
    """
    distances = np.empty((len(y), n_classes))
    for label in range(n_classes):
        members = (y == label) & (groups[:, None] != groups)
        counts = np.maximum(members.sum(axis=1), 1)
        mixtures = members / counts[:, None]
        products = mixtures @ gram
        norms = (products * mixtures).sum(axis=1)
        error = (mixtures @ gram.diagonal() - norms) / np.maximum(counts - 1, 1)
        distances[:, label] = gram.diagonal() - 2 * products.diagonal() + norms - error
    return distances


def _score_subsets(distances: Array, y: Index) -> tuple[Array, Array, Array]:
    """Score every subset of the parts of (n_parts, n_people, n_classes).

    Returns the subsets as rows of 0 and 1, their separation and their balanced accuracy.
    Separation is the mean margin over its spread: unlike accuracy, it does not tie or jump.
    """
    n_parts, n_people, n_classes = distances.shape
    # Row r holds the bits of r + 1, so part p stands alone in row 2**p - 1.
    subsets = (np.arange(1, 2**n_parts)[:, None] >> np.arange(n_parts) & 1).astype(float)
    weights = 1 / (np.bincount(y)[y] * n_classes)
    own = np.eye(n_classes, dtype=bool)[y]
    separation = []
    accuracy = []
    for start in range(0, len(subsets), _AT_ONCE):
        summed = np.tensordot(subsets[start : start + _AT_ONCE], distances, axes=1)
        margins = np.where(own, np.inf, summed).min(axis=2) - summed[:, np.arange(n_people), y]
        mean = margins @ weights
        separation.append(mean / (np.sqrt((margins - mean[:, None]) ** 2 @ weights) + 1e-9))
        accuracy.append((margins > 0) @ weights)
    return subsets, np.concatenate(separation), np.concatenate(accuracy)


def select_features(data: Dataset) -> FeatureChoice:
    """Search the groups, then the pairs for the best groups."""
    options = with_sides_chosen(data, data.options | {"pairs": None, "groups": None})
    blocks = data.method.extractor(data.montage, options).chosen_blocks()
    groups = list(dict.fromkeys(block.group for _, block in blocks))
    pairs = data.montage.pair_names
    wholes = [np.array([examples[-1] for examples in case.recordings]) for case in data.cases]
    scaler = Scaler.of(np.concatenate(wholes))
    x = np.array([scaler(own).mean(axis=0) for own in wholes])
    distances = np.zeros((len(groups), len(pairs), len(x), len(data.labels)))
    for start, block in blocks:
        part = x[:, start : start + block.size].astype(np.float64)
        distances[groups.index(block.group), block.pair] = distances_to_classes(
            part @ part.T, data.y, data.groups, len(data.labels)
        )
    subsets, separation, accuracy = _score_subsets(distances.sum(axis=1), data.y)
    best_groups = subsets[separation.argmax()] > 0
    by_pair = distances[best_groups].sum(axis=0)
    pair_sets, pair_separation, pair_accuracy = _score_subsets(by_pair, data.y)
    pair_separation[pair_sets @ np.abs(by_pair).sum(axis=(1, 2)) == 0] = -np.inf  # mu has one pair
    best = pair_separation.argmax()
    singles = sorted(
        ((separation[2**at - 1], accuracy[2**at - 1], name) for at, name in enumerate(groups)),
        reverse=True,
    )
    best_pairs = [name for name, chosen in zip(pairs, pair_sets[best], strict=True) if chosen]
    return FeatureChoice(
        groups=[name for name, chosen in zip(groups, best_groups, strict=True) if chosen],
        pairs=best_pairs,
        channels=data.channels_of(best_pairs),
        n_combinations=len(subsets) - len(groups),
        n_pair_sets=len(pair_sets),
        accuracy_in_search=round(float(pair_accuracy[best]), 4),
        accuracy_of_each_group_alone={name: round(float(value), 4) for _, value, name in singles},
    )
