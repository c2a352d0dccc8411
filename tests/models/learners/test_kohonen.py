"""The map, against the textbook."""

import numpy as np

from models.learners.kohonen import train_map


def test_the_map_on_a_gram_matrix_is_kohonens_rule():
    x, orders = np.random.default_rng(0).normal(size=(8, 5)), [np.arange(8)] * 3
    units = x[:2].copy()
    for epoch, order in enumerate(orders):
        for example in x[order]:
            winner = np.linalg.norm(units - example, axis=1).argmin()
            units[winner] += 0.05 * 0.9**epoch * (example - units[winner])
    np.testing.assert_allclose(train_map(x @ x.T, np.eye(8)[:2], orders)[0] @ x, units)
