"""Levenberg-Marquardt, against the textbook."""

import numpy as np

from models.learners.perceptron import Linearisation, Perceptron, fit_perceptron
from models.learners.task import Task


def test_the_rate_is_the_first_damping():
    x, rows = np.random.default_rng(0).normal(size=(40, 60)).astype(np.float32), np.arange(40)
    task = Task(x, rows % 2, rows, rows, 2, 0)
    heavy, light = (fit_perceptron(task, "lm", 1, rate, stop_early=False) for rate in (1e3, 0.1))
    assert light.curves["training"][0] < 0.7 * heavy.curves["training"][0]


def test_the_dual_step_is_the_textbook_levenberg_marquardt_step():
    rng = np.random.default_rng(0)
    net, inputs = Perceptron.random(6, 3, rng), np.c_[rng.normal(size=(9, 6)), np.ones(9)]
    targets, roots = np.eye(3)[rng.integers(3, size=9)], rng.uniform(0.5, 2, 9)

    def flat(each):
        return np.r_[each.hidden.ravel(), each.output.ravel()]

    def outputs(weights):
        hidden, output = np.split(weights, [net.hidden.size])
        moved = Perceptron(hidden.reshape(net.hidden.shape), output.reshape(net.output.shape))
        return (moved.forward(inputs)[1] * roots[:, None]).ravel()

    start = flat(net)
    jacobian = np.array(
        [(outputs(start + d) - outputs(start - d)) / 2e-6 for d in 1e-6 * np.eye(len(start))]
    ).T
    residuals = (targets * roots[:, None]).ravel() - outputs(start)
    expected = start + np.linalg.solve(
        jacobian.T @ jacobian + 0.1 * np.eye(len(start)), jacobian.T @ residuals
    )
    here = Linearisation(net, inputs, targets, roots)
    np.testing.assert_allclose(
        flat(here.damped_step(here.gram(inputs @ inputs.T), 0.1)), expected, atol=1e-6
    )
