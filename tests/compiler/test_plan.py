"""Fusion, the choice of kernels, and the memory plan."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeecg.compiler.copies import PADDING, copy_layers
from edgeecg.compiler.generate import plan_network
from edgeecg.compiler.layers import blank
from edgeecg.compiler.load import load_graph
from edgeecg.compiler.program import plan_program
from tests.compiler.builder import Net
from tests.compiler.edges import edge_model


def plan(content, optimize="speed"):
    return plan_network(content, "net", optimize).plan


def plain_plan(content):
    return plan_program(load_graph(content), None)


def kernels(content, optimize="speed"):
    return [layer.kernel for layer in plan(content, optimize).layers]


def test_the_arena_of_a_chain_holds_two_tensors():
    net = Net()
    x = net.input(1, 100)
    for _ in range(9):
        x = net.dense(x, 100)
    assert plain_plan(net.finish(x)).arena_bytes == 200


def test_a_skip_connection_stays_alive():
    net = Net()
    skip = x = net.dense(net.input(1, 100), 100)
    for _ in range(4):
        x = net.dense(x, 100)
    assert plain_plan(net.finish(net.binary("ADD", x, skip))).arena_bytes == 300


def test_pooling_fuses_through_an_activation_and_reshapes():
    net = Net()
    x = net.reshape(net.conv(net.input(1, 1, 35, 4), 8, (1, 4)), 1, 32, 8)
    x = net.reshape(net.activation("TANH", x), 1, 32, 1, 8)
    assert kernels(net.finish(net.pool("MAX_POOL_2D", x, (2, 1)))) == ["wide", "lookup"]


def test_a_tensor_that_is_also_an_output_is_not_fused_away():
    net = Net()
    x = net.conv(net.input(1, 1, 35, 4), 8, (1, 4))
    assert kernels(net.finish(x, net.pool("MAX_POOL_2D", x, (1, 2)))) == ["wide", "pool"]


def test_concatenating_computed_tensors_copies_nothing():
    net = Net()
    x = net.input(1, 8)
    joined = net.concatenate([net.dense(x, 4), net.dense(x, 8)], 1)
    assert "copy" not in kernels(net.finish(net.dense(joined, 4)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("largest_products", ["wide"]),
        ("dead_filters", ["wide"]),
        ("largest_sums", ["any_wide", "any_narrow"]),
        ("exact_halves", ["copy", "copy", "wide"]),
        ("weights_all_lowest", ["narrow"]),
        ("pooled_to_one_column", ["narrow"]),
        ("scales_above_one", ["copy", "copy", "any_wide"]),
        ("sums_that_wrap", ["conv", "pool"]),
        ("long_windows", ["slim", "slim", "slim", "any_narrow", "any_narrow"]),
        ("clipped_at_both_ends", ["lookup"]),
    ],
)
def test_tuned_kernels_take_only_what_they_can_do(name, expected):
    assert kernels(edge_model(name)) == expected


def test_taps_that_no_filter_weighs_take_no_flash():
    net = Net()
    y = net.dense(net.input(1, 100), 8)
    net.steps[-1].inputs[1].data[:, 20:60] = 0
    (layer,) = plan(net.finish(y)).layers
    assert layer.fields["weights"].size == 8 * 60


def test_upsampling_needs_no_table_as_long_as_its_input():
    net = Net()
    (layer,) = plan(net.finish(net.tile(net.input(1, 1000, 1, 8), [1, 1, 4, 1]))).layers
    assert len(layer.fields["runs"]) == 4


def test_a_broadcast_along_the_last_axis_needs_no_table_as_long_as_its_input():
    net = Net()
    copy, _ = plan(net.finish(net.binary("MUL", net.input(1, 500, 8), net.input(1, 500, 1)))).layers
    assert len(copy.fields["runs"]) == 8


def test_an_output_takes_the_place_of_an_input_that_is_done_with():
    net = Net()
    x = net.input(1, 30, 30, 8)
    for _ in range(4):
        x = net.binary("ADD", net.conv(x, 8, (3, 3), padding="SAME"), net.constant(8))
    assert plan(net.finish(x)).arena_bytes < 2 * 30 * 30 * 8


def test_an_input_beyond_64_kb_stays_on_the_tuned_kernels():
    net = Net()
    x = net.conv(net.input(1, 100, 100, 8), 8, (3, 3), depthwise=True)
    assert kernels(net.finish(net.conv(x, 4, (2, 2)))) == ["depthwise", "wide"]


def test_transposed_convolutions_and_constant_matrices_use_the_tuned_kernels():
    net = Net()
    x, matrix = net.input(1, 1, 32, 4), net.constant(4, 8, scale=0.005)
    matrix.zero_point = 0
    outputs = net.transposed_conv(x, 4, (1, 2), (1, 2), "SAME"), net.matmul(x, matrix)
    assert kernels(net.finish(*outputs)) == ["wide", "wide"]


@given(st.lists(st.integers(PADDING, 11), min_size=1, max_size=40))
def test_copies_write_each_element_once_from_its_origin(origins):
    source, written = blank(12), {}
    for layer in copy_layers("", [(source, 12)], np.array(origins), blank(len(origins)), 99):
        values = range(12) if layer.inputs == [source] else layer.inputs[0].buffer.data
        for start, step, to, to_step, length, count in layer.fields["runs"].tolist():
            for run, at in np.ndindex(count, length):
                written.setdefault(to + run * to_step + at, []).append(
                    values[start + run * step + at]
                )
    assert written == {
        at: [99 if origin == PADDING else origin] for at, origin in enumerate(origins)
    }
