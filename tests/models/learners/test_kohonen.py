"""The map, against the textbook."""

import numpy as np

from models.learners.kohonen import fit_map, train_map
from models.learners.task import Task


def test_the_map_on_a_gram_matrix_is_kohonens_rule():
    x, orders = np.random.default_rng(0).normal(size=(8, 5)), [np.arange(8)] * 3
    units = x[:2].copy()
    for epoch, order in enumerate(orders):
        for example in x[order]:
            winner = np.linalg.norm(units - example, axis=1).argmin()
            units[winner] += 0.05 * 0.9**epoch * (example - units[winner])
    np.testing.assert_allclose(train_map(x @ x.T, np.eye(8)[:2], orders)[0] @ x, units)


def test_a_seed_shows_the_examples_in_the_orders_of_the_first_release():
    x, people = np.random.default_rng(0).normal(size=(8, 5)), np.arange(8)
    fitted = fit_map(Task(x, people % 2, people, people, 2, seed=7), by_relevance=False)
    rng = np.random.default_rng(7)
    orders = [rng.permutation(8) for _ in range(100)]
    errors = train_map(x @ x.T, np.eye(2)[people % 2].T / 4, orders)[1]
    np.testing.assert_allclose(fitted.curves["training"], np.array(errors) / 5)
