"""Splitting by person."""

import numpy as np

from dsp.units import Index


def split_groups(y: Index, group: Index, n_folds: int, seed: int) -> list[tuple[Index, Index]]:
    """Return (training rows, test rows) with each group on one side, and classes spread evenly.

    ``n_folds`` of 0 leaves one group out at a time. A fold whose training side would lack a class
    is left out.
    """
    groups, first = np.unique(group, return_index=True)
    shuffled = np.random.default_rng(seed).permutation(len(groups))
    dealt = groups[shuffled[np.argsort(y[first][shuffled], kind="stable")]]
    count = len(groups) if n_folds == 0 else min(n_folds, len(groups))
    folds = []
    for fold in range(count):
        tested = np.isin(group, dealt[fold::count])
        if set(y[~tested]) == set(y):
            folds.append((np.flatnonzero(~tested), np.flatnonzero(tested)))
    return folds
