"""The papers' sizes and layers."""

import numpy as np
import pytest
import torch

from dsp.montage import EPOC, Montage
from models.learners.perceptron import Perceptron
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
    features = extractor(name, *options)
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
