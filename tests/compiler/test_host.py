"""Int8Model against TensorFlow Lite Micro, and as an interface."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from edgeecg import EdgeEcgError, Int8Model
from edgeecg.compiler.checks import SUPPORTED
from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.load import load_graph
from edgeecg.models.bundle import INT8_MODEL, SHIPPED
from tests.compiler.builder import Net
from tests.compiler.edges import EDGES, edge_model, tiled
from tests.compiler.family import ACTIVATIONS, FUNCTIONS, VARIED_SEEDS, random_model, sequence_model
from tests.compiler.oracle import assert_equals_micro, flat_outputs, litert_outputs, micro_outputs

SHIPPED_MODELS = sorted(SHIPPED.glob(f"*/{INT8_MODEL}"))
NOT_IN_MICRO = ["GELU", "RELU_N1_TO_1"]


@pytest.mark.parametrize("seed", range(70))
def test_random_architectures_equal_micro(seed):
    assert_equals_micro(random_model(seed))


@pytest.mark.parametrize("seed", range(50))
def test_random_sequence_architectures_equal_micro(seed):
    assert_equals_micro(sequence_model(seed), count=6)


def test_the_family_is_varied_and_its_outputs_are_alive():
    models = [Int8Model(f(seed)) for f in (random_model, sequence_model) for seed in range(40)]
    kinds = {operator.kind for model in models for operator in model.graph.operators}
    only_from_keras = {"BATCH_TO_SPACE_ND", "SPACE_TO_BATCH_ND", "DEQUANTIZE"}
    tested_below = {"EXPAND_DIMS", "PACK", "PADV2", "SLICE", "SQUEEZE"}
    assert set(SUPPORTED) - kinds == only_from_keras | tested_below | {"TILE", *NOT_IN_MICRO}
    last = [flat_outputs(model, example_batches(model.graph, 8))[-1] for model in models]
    assert sum(len(np.unique(rows, axis=0)) >= 4 for rows in last) >= 64


def test_the_varied_seeds_have_every_operator_of_the_first_thirty():
    def kinds(seeds):
        return {op.kind for seed in seeds for op in load_graph(sequence_model(seed)).operators}

    assert kinds(VARIED_SEEDS) == kinds(range(30))


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_equal_micro(name):
    assert_equals_micro(edge_model(name), count=40)


def test_the_relatives_of_reshape_equal_micro():
    net = Net()
    x = net.input(1, 4, 3)
    wide = net.step("EXPAND_DIMS", [x, net.integers([-2])], net.like(x, (1, 4, 1, 3)))
    slim = net.step("SQUEEZE", [wide], net.like(x, (4, 3)), "SqueezeOptions")
    packed = net.like(x, (4, 2, 3))
    net.step("PACK", [slim, slim], packed, "PackOptions", Axis=1, ValuesCount=2)
    bounds = [net.integers([1, 0, 1]), net.integers([2, -1, 2])]
    part = net.step("SLICE", [packed, *bounds], net.like(x, (2, 2, 2)))
    value = net.like(x, (1,))
    value.data = np.int8([77])
    widths = net.integers([[0, 1], [1, 0], [2, 1]])
    padded = net.step("PADV2", [part, widths, value], net.like(x, (3, 3, 5)))
    assert_equals_micro(net.finish(padded))


@pytest.mark.parametrize("kind", ACTIVATIONS + FUNCTIONS + NOT_IN_MICRO)
def test_activations_equal_the_oracle_on_every_value_at_many_scales(kind):
    net = Net(5)
    inputs = [net.input(1, 256, scale=scale) for scale in np.geomspace(1e-3, 1, 40)]
    content = net.finish(*(net.activation(kind, x) for x in inputs))
    batches = [np.arange(-128, 128, dtype=np.int8)[np.newaxis]] * len(inputs)
    got = flat_outputs(Int8Model(content), batches)
    oracle = litert_outputs if kind in NOT_IN_MICRO else micro_outputs
    np.testing.assert_array_equal(got, oracle(content, batches, len(inputs)))


def test_tile_which_micro_lacks_equals_litert():
    assert_equals_micro(tiled(Net()), oracle=litert_outputs)


def test_a_split_that_the_converter_left_in_float_equals_micro():
    net = Net()
    x = net.input(1, 256, 3)
    parts = net.split(net.outer_output(x, "float32"), -1, 3)
    for part in parts:
        part.dtype = "float32"
    same, other = net.like(x, parts[0].shape), net.fresh(parts[0].shape, x.scale)
    other.scale = 2 * x.scale  # every other value is a tie
    outputs = [net.step("QUANTIZE", [parts[0]], y) for y in (same, other)]
    assert_equals_micro(net.finish(*outputs, parts[2]))


MANY_OUTPUTS = {
    "dense": lambda net: net.dense(net.input(1, 1000, 4), 32),
    "dense per tensor": lambda net: net.dense(net.input(1, 1000, 4), 32, per_channel=False),
    "conv": lambda net: net.conv(net.input(1, 1, 1000, 2), 32, (1, 2), per_channel=False),
    "add": lambda net: net.binary("ADD", net.input(1, 20_000), net.input(1, 20_000)),
    "mul": lambda net: net.binary("MUL", net.input(1, 20_000), net.input(1, 20_000)),
    "matmul": lambda net: net.matmul(net.input(1, 150, 4), net.input(1, 4, 150)),
    "prelu": lambda net: net.pairwise(
        "PRELU", net.input(1, 20_000), net.constant(1, 20_000, scale=0.01)
    ),
}


@pytest.mark.parametrize("name", MANY_OUTPUTS)
def test_multipliers_have_the_oracles_precision(name):
    """A scale taken in float32 rather than float64 changes about three outputs in a million."""
    for seed in range(20):
        net = Net(seed)
        assert_equals_micro(net.finish(MANY_OUTPUTS[name](net)), count=8)


@pytest.mark.parametrize("name", ["two_level", "beat_cnn", "dense"])
def test_benchmark_networks_equal_micro(peer_models, name):
    assert_equals_micro((peer_models / f"{name}.tflite").read_bytes(), count=500)


@pytest.mark.parametrize("path", SHIPPED_MODELS, ids=lambda path: path.parent.name)
def test_shipped_networks_equal_micro(path):
    count = 2000 if Int8Model(path).macs < 100_000 else 100
    outputs = assert_equals_micro(path.read_bytes(), count)
    assert len(np.unique(outputs[0])) > 8


def test_the_comparison_notices_one_changed_weight(small_model):
    content = small_model.read_bytes()
    weights = load_graph(content).operators[0].inputs[1].data.tobytes()
    changed = content.replace(weights, bytes([weights[0] ^ 8]) + weights[1:])
    batches = example_batches(load_graph(content), 8)
    got = flat_outputs(Int8Model(changed), batches)[0]
    assert (got != micro_outputs(content, batches, 1)[0]).any()


def test_batches_take_any_equivalent_layout(small_model):
    model = Int8Model(small_model)
    (batch,) = example_batches(model.graph, 6)
    expected = model.run(batch[:, 0])
    assert (expected.shape, expected.dtype) == ((6, 5), np.int8)
    for same in (batch, batch[:, 0, 0], np.asfortranarray(batch), batch.tolist()):
        np.testing.assert_array_equal(model.run(same), expected)
    np.testing.assert_array_equal(model.run(batch[::-2]), expected[::-2])
    assert model.run(batch[:0]).shape == (0, 5)


@pytest.mark.parametrize(
    ("batches", "cause"),
    [
        ([], "one for each of: 't0'"),
        ([np.zeros((1, 34, 2), np.float32)], "is float32, not int8"),
        ([np.full((1, 34, 2), 200)], "is int64, not int8"),
        ([np.zeros((1, 2, 34), np.int8)], r"Give \(1, 1, 34, 2\)"),
        ([np.zeros((3, 33, 2), np.int8)], r"the shape \(3, 33, 2\)"),
        ([np.int8(0)], r"the shape \(\)"),
    ],
)
def test_wrong_batches_are_refused(small_model, batches, cause):
    with pytest.raises(EdgeEcgError, match=cause):
        Int8Model(small_model).run(*batches)


def test_batches_of_different_lengths_are_refused():
    model = Int8Model(edge_model("window_shorter_than_a_read"))
    first, second = example_batches(model.graph, 3)
    with pytest.raises(EdgeEcgError, match=r"\[3, 2\] examples"):
        model.run(first, second[:2])


def test_threads_can_share_a_model(small_model):
    model = Int8Model(small_model)
    batches = [example_batches(model.graph, 3000, seed)[0] for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(model.run, batches))
    np.testing.assert_array_equal(together, [model.run(batch) for batch in batches])


def test_sizes_are_those_of_the_file(small_model):
    model = Int8Model(small_model)
    assert model.macs == 32 * 6 * 3 * 2 + 96 * 5
    assert model.weight_bytes == 6 * 3 * 2 + 96 * 5 + 4 * (6 + 5)
