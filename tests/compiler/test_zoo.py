"""Networks as users bring them: public ones, and common Keras layers."""

from statistics import geometric_mean

import numpy as np
import pytest
import tflite

from edgeecg import Int8Model
from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.generate import plan_network, render
from edgeecg.target.toolchain import GCC, find_toolchain
from tests.compiler.oracle import assert_equals_micro, flat_outputs, litert_outputs
from tests.compiler.test_refusals import refusal
from tests.compiler.test_targets import DISTINCT_TARGETS, assert_equals_host, checked_cost
from tools.results.kernels import CMSIS_NN_HELIUM, CMSIS_NN_ZOO, MICRO_ARENAS, network_file

FLOAT = "tinyrhythm"
NOT_FOR_MICRO = ["keras_gelu", "keras_tcn_any_batch", "keras_unet_upsample"]
# The others bring no further kernel, and take long to emulate.
EMULATED = [
    "keras_attention_pool",
    "keras_gru_unroll",
    "keras_layernorm",
    "keras_prelu",
    "keras_unet_transpose",
    "keras_unet_upsample",
    "mnist_lstm",
]


@pytest.fixture(scope="module")
def contents(zoo):
    found = {path.stem: path.read_bytes() for path in sorted(zoo.glob("*.tflite"))}
    assert len(found) > 20
    del found[FLOAT]
    return found


def before_the_dense_layer(content):
    """The file with that layer's input as its output, or as it is if it has none."""
    changed = bytearray(content)
    model = tflite.Model.GetRootAs(changed)
    graph = model.Subgraphs(0)
    for operator in map(graph.Operators, range(graph.OperatorsLength())):
        code = model.OperatorCodes(operator.OpcodeIndex()).BuiltinCode()
        if code == tflite.BuiltinOperator.FULLY_CONNECTED:
            graph.OutputsAsNumpy()[0] = operator.Inputs(0)
    return bytes(changed)


def test_the_zoo_equals_micro(contents):
    for name in contents.keys() - NOT_FOR_MICRO:
        (output,) = assert_equals_micro(contents[name], count=6)
        assert len(np.unique(output)) > 2, name


@pytest.mark.parametrize("name", NOT_FOR_MICRO)
def test_what_micro_cannot_run_equals_litert(contents, name):
    """LiteRT rounds a dense layer otherwise than Micro, so only from there on may they differ."""
    assert_equals_micro(before_the_dense_layer(contents[name]), 40, oracle=litert_outputs)
    model = Int8Model(contents[name])
    batches = example_batches(model.graph, 40)
    (got,), (expected,) = flat_outputs(model, batches), litert_outputs(contents[name], batches, 1)
    np.testing.assert_allclose(got.astype(int), expected, atol=2)


def test_the_zoo_stays_near_its_float_meaning(contents):
    for name, content in contents.items():
        model = Int8Model(content)
        example = [batch[1:] for batch in example_batches(model.graph, 2)]
        error = np.hstack(flat_outputs(model, example)) - FloatNetwork(model.graph)(*example)
        assert np.abs(error).mean() < 3, name


def test_the_float_network_is_told_how_to_quantise(zoo):
    assert "is float32, not int8. Quantise" in refusal(zoo / f"{FLOAT}.tflite")


@pytest.mark.long
def test_the_zoo_needs_fewer_instructions_than_cmsis_nn_and_less_ram_than_micro(contents, program):
    program(GCC)
    ratios = []
    for name, baseline in CMSIS_NN_ZOO.items():
        instructions, ram_bytes = checked_cost(contents[name], "cortex-m4", 1)
        assert ram_bytes <= MICRO_ARENAS.get(name, np.inf), name
        ratios.append(baseline / instructions)
    assert min(ratios) >= 1.6
    assert geometric_mean(ratios) >= 2.8


@pytest.mark.long
def test_so_it_does_with_helium(zoo, program, program_for):
    program(GCC)
    target = program_for("cortex-m55")
    ratios = [
        baseline / checked_cost(network_file(zoo, name), target, 1)[0]
        for name, baseline in CMSIS_NN_HELIUM.items()
    ]
    assert min(ratios) >= 1.8
    assert geometric_mean(ratios) >= 2.4


@pytest.fixture(scope="module")
def compiled(contents):
    networks = [plan_network(contents[name], name, "speed") for name in EMULATED]
    return networks, render(networks, "zoo")


@pytest.mark.parametrize("target", DISTINCT_TARGETS)
@pytest.mark.long
def test_the_zoo_gives_the_hosts_bits(contents, compiled, program_for, target):
    program_for(target)
    networks, files = compiled
    assert_equals_host(
        networks, [contents[name] for name in EMULATED], files, find_toolchain(target)
    )
