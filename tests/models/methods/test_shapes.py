"""The papers' sizes and layers."""

import numpy as np
import pytest
import torch

from dsp.montage import EPOC, Montage
from models.learners.perceptron import Perceptron
from models.learners.task import Task
from models.methods import fft_cnn, find_method, lstm, stats_cnn
from tests.support.signals import seconds_in, synthetic


def extractor(name, *options):
    method = find_method(name)
    return method.extractor(Montage(EPOC), method.settings(options))


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("lstm", ["form=literal"], 29_160),
        ("lstm", ["form=literal", "pairs=FC5,AF3,P7,T7,F7,F3"], 25_200),
        ("som", ["form=literal"], 521_640),
        ("mlp-lm", ["form=literal"], 716),
        ("fft-cnn", [], 2156 + 24 * 14),
        ("stats-cnn", [], 24),
    ],
)
def test_feature_sizes(name, options, size):
    features = extractor(name, "sides=as-recorded", *options)
    example = [
        e for second in seconds_in(synthetic(180)) if (e := features.push(second)) is not None
    ][-1]
    assert len(example) == sum(block.size for block in features.blocks())
    assert len(example[features.columns()]) == size


def test_the_fft_part_and_the_fourteen_groups():
    assert (
        sum(block.size for block in extractor("fft-cnn").blocks() if block.group == "fft") == 2156
    )
    assert len({block.group for block in extractor("som").blocks()}) == 14


def test_the_statistics_in_the_papers_order():
    """A slow rhythm at C3's stand-in, theta between the eyes, and alpha at the back."""
    eeg, times = synthetic(20), np.arange(2560) / 128
    for sites, hz, sign in (
        ("FC5", 2, 1),
        ("FC6", 2, -1),
        ("F7", 6, 1),
        ("F8", 6, -1),
        ("O1 O2", 10, 1),
    ):
        eeg[[EPOC.index(site) for site in sites.split()]] += (
            sign * 35 * np.sin(2 * np.pi * hz * times)
        )
    features = extractor("stats-cnn", "paper=yes")
    f = [features.push(second) for second in seconds_in(eeg)][-1][features.columns()]
    assert sorted(features.columns()) == list(range(24))
    assert f[:12].reshape(3, 4).argmax(axis=1).tolist() == [0, 1, 2]
    assert (f[12], f[13] < 0) == (pytest.approx(70 / 2**0.5, rel=0.15), True)
    assert f[20] < f[21] < f[22]


def test_the_paper_normalises_once_before_the_last_layer():
    kinds = [type(layer).__name__ for layer in stats_cnn.network(2, normalise_each=False)]
    assert kinds[-3:] == ["BatchNorm1d", "ReLU", "Linear"]
    assert kinds.count("BatchNorm1d") == 1


def test_the_relu_layer_is_pytorchs_lstm_but_for_its_tanh(monkeypatch):
    torch.manual_seed(0)
    layer, steps = torch.nn.LSTM(5, 4, batch_first=True), torch.randn(3, 6, 5)
    assert lstm._relu_states(layer, steps).min() == 0 > layer(steps)[0].min()
    monkeypatch.setattr(torch.Tensor, "relu", torch.Tensor.tanh)
    torch.testing.assert_close(lstm._relu_states(layer, steps), layer(steps)[0])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("random-forest", {"n_estimators": 10, "min_samples_split": 5}),
        ("decision-tree", {"criterion": "entropy"}),
        ("perceptron", {"alpha": 0.1, "hidden_layer_sizes": (200,), "max_iter": 200}),
        ("knn", {"n_neighbors": 5}),
    ],
)
def test_the_comparators_with_the_papers_settings(name, expected):
    x, people = np.random.default_rng(0).normal(size=(8, 24)).astype(np.float32), np.arange(8)
    fitted = find_method(name).fit(
        Task(x, people % 2, people, people, 2, 0), extractor(name, "paper=yes")
    )
    assert expected.items() <= fitted.estimator.get_params().items()


def test_an_option_overrules_the_papers_in_any_order():
    settings = find_method("fft-cnn").settings(["epochs=3", "paper=yes"])
    assert (settings["epochs"], settings["blocks"], "paper" in settings) == (3, 4, False)


def weight_shapes(network, kind):
    return [tuple(layer.weight.shape) for layer in network.modules() if isinstance(layer, kind)]


def test_layer_shapes():
    assert weight_shapes(stats_cnn.network(2), torch.nn.Conv1d) == [(20, 1, 5), (12, 20, 3)]
    assert weight_shapes(stats_cnn.network(2), torch.nn.Linear) == [(2, 48)]
    assert weight_shapes(fft_cnn.network(2492, 4, 2), torch.nn.Conv1d) == [
        (8, 1, 2),
        (8, 8, 2),
        (8, 8, 2),
        (16, 8, 2),
    ]
    assert weight_shapes(fft_cnn.network(2492, 4, 2), torch.nn.Linear) == [(30, 144), (2, 30)]
    recurrent = lstm.network([1980] * 12 + [2700] * 2, 3)
    assert (recurrent.first.input_size, recurrent.dropout.p, recurrent.output.out_features) == (
        2700,
        0.2,
        3,
    )
    perceptron = Perceptron.random(716, 2, np.random.default_rng(0))
    assert perceptron.hidden.shape == (717, 38)
    assert perceptron.hidden.size + perceptron.output.size == 27_324
