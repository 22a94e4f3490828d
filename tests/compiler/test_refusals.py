"""Files that cannot be compiled get one line with the culprit's name."""

import numpy as np
import pytest

from edgeecg import EdgeEcgError, Int8Model
from edgeecg.compiler.examples import example_batches
from tests.compiler.builder import Net
from tests.compiler.family import random_model, sequence_model
from tests.compiler.mutants import mutants


def refusal(content):
    with pytest.raises(EdgeEcgError) as raised:
        Int8Model(content)
    assert "\n" not in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize(
    ("tensor", "changes", "cause"),
    [
        ("input", {"dtype": "float32"}, "tensor 'input' is float32, not int8. Quantise"),
        ("input", {"dtype": "uint8"}, "tensor 'input' is uint8"),
        ("input", {"scale": None}, "tensor 'input' does not have one scale"),
        ("input", {"scale": np.nan}, "tensor 'input' has scale nan"),
        ("input", {"zero_point": 300}, "zero point 300"),
        ("input", {"shape": (1, 1, 0, 2)}, "tensor 'input' has the empty shape"),
        ("input", {"shape": (1, 1, -9, 2)}, "tensor 'input' has the shape [1, 1, -9, 2]"),
        ("input", {"shape": (1, 1, 2**30, 2)}, "tensor 'input' has 2,147,483,648 elements"),
        ("input", {"shape": (1, 1, 9, 3)}, "operator CONV_2D (output 'output') does not fit"),
        ("output", {"shape": (1, 1, 9, 4)}, "gives the shape [1, 1, 7, 4], not [1, 1, 9, 4]"),
        ("output", {"dtype": "int16"}, "tensor 'output' of operator CONV_2D is int16"),
        ("output", {"scale": 1e-30}, "CONV_2D (output 'output') has scales too far apart"),
        ("weights", {"dtype": "float32"}, "tensor 'weights' of operator CONV_2D is float32"),
        ("weights", {"shape": (4, 1, 4, 2)}, "'weights' holds 24 bytes where its shape needs 32"),
        ("weights", {"data": None}, "reads tensor 'weights', which has no value"),
        ("weights", {"zero_point": 3}, "tensor 'weights' has a zero point"),
        ("weights", {"scale": [0.1, 0.2]}, "tensor 'weights' has neither one scale nor"),
        ("weights", {"scale": [-1.0]}, "tensor 'weights' has a scale that is negative"),
        ("bias", {"shape": (3,), "data": np.zeros(3, np.int32)}, "'bias' is not 4 int32 values"),
    ],
)
def test_a_bad_tensor_is_named(tensor, changes, cause):
    net = Net()
    output = net.conv(net.input(1, 1, 9, 2), 4, (1, 3))
    names = ["input", "weights", "bias", "output"]
    nodes = dict(zip(names, [*net.steps[0].inputs, output], strict=True))
    for name, node in nodes.items():
        node.name = name
    vars(nodes[tensor]).update(changes)
    assert cause in refusal(net.finish(output))


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("StrideW", 0, "does not fit its options"),
        ("DilationWFactor", 2**31 - 1, "does not fit its options"),
        ("Padding", 7, "does not fit its options"),
        ("FusedActivationFunction", 4, "has the fused activation TANH"),
    ],
)
def test_a_bad_option_names_the_operator(option, value, cause):
    net = Net()
    output = net.conv(net.input(1, 1, 9, 2), 4, (1, 3), padding="SAME")
    net.steps[0].options[option] = value
    assert f"operator CONV_2D (output '{output.name}') {cause}" in refusal(net.finish(output))


@pytest.mark.parametrize("kind", ["GATHER", "CUMSUM", "LSTM"])
def test_an_unsupported_operator_is_named(kind):
    net = Net()
    output = net.activation(kind, net.input(1, 4))
    assert f"operator {kind} (output 't1') is not supported. Replace" in refusal(net.finish(output))


def test_every_unsupported_operator_is_named_once_and_the_file_is_not_called_damaged():
    net = Net()
    net.step("CALL_ONCE", [], [])
    x = net.step("VAR_HANDLE", [], net.node((1, 4), dtype="float32"))
    for kind in ("SIN", "RELU", "SVDF", "SIN", "WHILE"):
        x = net.step(kind, [x, None, None, x], net.node((1, 4), dtype="float32"))
    message = refusal(net.finish(x))
    assert (
        "operators CALL_ONCE, VAR_HANDLE (output 't0'), SIN (output 't1'), SVDF (output 't3') and "
        "WHILE (output 't5') are not supported."
    ) in message
    assert "unroll=True" in message
    assert "damaged" not in message


def test_an_absent_operand_is_damage():
    net = Net()
    x = net.input(1, 4)
    output = net.binary("ADD", x, x)
    net.steps[0].inputs[0] = None
    assert "lacks an input, so the file is damaged" in refusal(net.finish(output))


def test_an_unsupported_operator_in_float_is_named_rather_than_its_tensors():
    net = Net()
    output = net.activation("FLOAT_ELU", net.input(1, 4))
    net.steps[1].kind = "SIN"
    assert "operator SIN" in refusal(net.finish(output))


def test_an_output_that_is_computed_in_float_is_refused():
    net = Net()
    net.activation("FLOAT_ELU", net.input(1, 4))
    assert "tensor 't2' is float32" in refusal(net.finish(net.steps[1].output))


def test_a_broken_order_is_refused():
    net = Net()
    middle = net.activation("RELU", net.input(1, 4))
    output = net.activation("RELU", middle)
    net.steps.reverse()
    assert "reads tensor 't1', which has no value by then" in refusal(net.finish(output))
    net.steps = [net.steps[1]] * 2
    assert "tensor 't1' is defined twice" in refusal(net.finish(middle))
    net.steps = []
    assert "nothing computes the output tensor 't2'" in refusal(net.finish(output))


def test_concatenation_does_not_rescale():
    net = Net()
    parts = [net.input(1, 4), net.input(1, 4)]
    output = net.like(parts[0], (1, 8))
    net.step("CONCATENATION", parts, output, "ConcatenationOptions", Axis=1)
    assert "its input tensor 't1' differ in scale" in refusal(net.finish(output))


def test_what_is_no_model_is_refused(tmp_path):
    assert "is empty" in refusal(b"")
    assert "not a .tflite file" in refusal(b"PK\x03\x04 a Keras archive")
    assert "No such file" in refusal(tmp_path / "absent.tflite")
    assert "is a folder" in refusal(tmp_path)


def test_every_truncation_is_refused(small_model):
    content = small_model.read_bytes()
    for length in range(8, len(content) - 16, 7):
        assert "damaged" in refusal(content[:length])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("family", "count"), [(random_model, 20), (sequence_model, 8)])
def test_random_damage_is_refused_or_runs(family, count):
    refused = []
    for content in (mutant for seed in range(24) for mutant in mutants(seed, count, family)):
        try:
            model = Int8Model(content)
        except EdgeEcgError as error:
            refused.append(str(error))
        else:
            model.run(*example_batches(model.graph, 1))
    assert 0.31 < len(refused) / (24 * count) < 0.94
    assert not [message for message in refused if "\n" in message]
