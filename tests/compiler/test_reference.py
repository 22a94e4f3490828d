"""The float network, which shares no arithmetic with the kernels."""

import numpy as np

from edgeecg import Int8Model
from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.load import load_graph
from tests.compiler.builder import Net
from tests.compiler.family import SequenceNet, random_model
from tests.compiler.oracle import flat_outputs


def test_a_dense_layer_by_hand():
    net = Net()
    x = net.input(1, 2)
    y = net.dense(x, 2, "RELU")
    _, weights, bias = net.steps[0].inputs
    x.scale, x.zero_point, y.scale, y.zero_point = 0.5, 1, 0.25, -3
    weights.scale, weights.data[:], bias.data[:] = [0.125, 1.0], [[1, 2], [-1, 0]], [1, 0]
    # The inputs are 2 and 1: 0.125 * (2 + 2 + 0.5) = 0.5625, and ReLU of -2.
    assert FloatNetwork(load_graph(net.finish(y)))([5, 3]).tolist() == [0.5625 / 0.25 - 3, -3]


def mean_error(content):
    model = Int8Model(content)
    batches = example_batches(model.graph, 2)
    exact = [FloatNetwork(model.graph)(*example) for example in zip(*batches, strict=True)]
    return np.abs(np.hstack(flat_outputs(model, batches)) - exact).mean()


def test_int8_stays_near_float_for_random_architectures():
    for seed in range(30):
        assert mean_error(random_model(seed)) < 1.5, seed


def test_int8_stays_near_float_for_each_block_of_sequence_networks():
    """One at a time, because RSQRT and products of matrices magnify the rounding before them."""
    for seed in range(120):
        net = SequenceNet(seed)
        blocks = net.blocks()
        output = blocks[seed % len(blocks)](net.input(net.pick(1, 2), 4, 9, 3))
        assert mean_error(net.finish(output)) < 1, seed
