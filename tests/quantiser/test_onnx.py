"""ONNX files that are written by hand: rare options, refusals and damage."""

import sys

import numpy as np
import onnx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from edgeecg.errors import EdgeEcgError
from edgeecg.quantiser import steps
from edgeecg.quantiser.from_onnx import arithmetic
from edgeecg.quantiser.scales import Grid
from tests.quantiser.checks import (
    assert_same,
    int8_outputs,
    kinds,
    onnx_runtime,
    quantised,
    write_onnx,
)

FLATTEN = ("Flatten", [], {})
OPTIONS = ("--fs", 180, "--before", 48, "--scale", "zscore")


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 0.4, shape)


def stem(channels=4):
    return "Conv", [normal(channels, 1, 8), normal(channels)], {"strides": [8]}


def refusal(path, windows):
    with pytest.raises(EdgeEcgError) as caught:
        quantised(path, windows)
    return str(caught.value)


@st.composite
def sliding_layers(draw):
    kind = draw(st.sampled_from(["Conv", "ConvTranspose", "MaxPool", "AveragePool"]))
    taps, stride = draw(st.integers(1, 5)), draw(st.integers(1, 4))
    options = {"strides": [stride], "kernel_shape": [taps]}
    options["pads"] = [draw(st.integers(0, taps - 1)) for _ in "ab"]
    if kind != "ConvTranspose" and taps >= stride and draw(st.booleans()):
        options["auto_pad"] = draw(st.sampled_from(["SAME_UPPER", "SAME_LOWER", "VALID"]))
        del options["pads"]
    if kind.endswith("Pool"):
        options["ceil_mode"] = "pads" in options and draw(st.booleans())
        counting = {"count_include_pad": draw(st.booleans())} if kind == "AveragePool" else {}
        return kind, [], options | counting
    options["group"] = groups = draw(st.sampled_from([1, 2, 4]))
    options["dilations"] = [draw(st.integers(1, 3)) if "pads" in options else 1]
    if kind == "Conv":
        return kind, [normal(8, 4 // groups, taps), normal(8)], options
    options["output_padding"] = [draw(st.integers(0, stride - 1))]
    return kind, [normal(4, 8 // groups, taps), normal(8)], options


@settings(max_examples=120, deadline=None, derandomize=True)
@given(layer=sliding_layers())
def test_every_way_to_slide_a_window(layer, windows, tmp_path_factory):
    path = write_onnx(tmp_path_factory.getbasetemp() / "slide.onnx", stem(), layer, FLATTEN)
    network, few = quantised(path, windows[:24]), windows[:24]
    assert_same(network, few, onnx_runtime(path, few), 0.06)
    assert kinds(network)[:-1].count("TRANSPOSE") == 0


@settings(max_examples=100, deadline=None, derandomize=True)
@given(data=st.data())
def test_any_chain_of_movements_leads_to_the_right_weights(data, windows, tmp_path_factory):
    layers, x = [stem(6)], np.empty((1, 6, 16))
    for _ in range(data.draw(st.integers(1, 5))):
        axis = data.draw(st.integers(0, x.ndim - 1))
        order = data.draw(st.permutations(range(x.ndim)))
        divisor = data.draw(st.sampled_from([n for n in (1, 2, 3, 4) if x.size % n == 0]))
        picks = data.draw(
            st.lists(st.integers(-x.shape[axis], x.shape[axis] - 1), min_size=1, max_size=4)
        )
        wider = [(1, 2) if at == axis else (0, 0) for at in range(x.ndim)]
        shape = [1 + (at == axis) for at in range(x.ndim)]
        layer, x = data.draw(
            st.sampled_from(
                [
                    (("Transpose", [], {"perm": order}), x.transpose(order)),
                    (("Reshape", [[divisor, 1, -1]], {}), x.reshape(divisor, 1, -1)),
                    (("Reshape", [[1, -1, divisor]], {}), x.reshape(1, -1, divisor)),
                    (("Gather", [picks], {"axis": axis}), x.take(picks, axis)),
                    (
                        ("Slice", [[-1], [-99], [axis], [-2]], {}),
                        np.flip(x, axis).compress(np.arange(x.shape[axis])[:98] % 2 == 0, axis),
                    ),
                    (("Pad", [np.transpose(wider).ravel()], {}), np.pad(x, wider)),
                    (("Tile", [shape], {}), np.tile(x, shape)),
                    (("Mul", [1 + normal(*x.shape[axis:])], {}), x),
                    (("Add", [normal(*x.shape[axis:])], {}), x),
                    (("Relu", [], {}), x),
                    (("Softmax", [], {"axis": axis}), x),
                    (("ReduceMax", [[axis]], {}), x.max(axis, keepdims=True)),
                    (("MatMul", [normal(x.shape[-1], 4)], {}), np.empty((*x.shape[:-1], 4))),
                ]
            )
        )
        layers.append(layer)
    last = ("Reshape", [[1, -1]], {}), ("MatMul", [normal(x.size, 3)], {})
    path, few = (
        write_onnx(tmp_path_factory.getbasetemp() / "move.onnx", *layers, *last),
        windows[:24],
    )
    expected = onnx_runtime(path, few)
    assume(expected.std(axis=0).min() > 0.05)
    assert_same(quantised(path, few), few, expected, 0.3)


@pytest.mark.parametrize(
    ("kind", "gates", "options"),
    [
        ("GRU", 3, {"direction": "reverse"}),
        ("GRU", 3, {"linear_before_reset": 1}),
        ("LSTM", 4, {"direction": "reverse"}),
        ("RNN", 1, {}),
    ],
)
def test_a_recurrent_layer_stays_one_loop(kind, gates, options, windows, tmp_path):
    weights = [normal(1, 5 * gates, 4), normal(1, 5 * gates, 5, seed=1), normal(1, 10 * gates)]
    layers = ("Transpose", [], {"perm": [2, 0, 1]}), (kind, weights, options | {"hidden_size": 5})
    path = write_onnx(tmp_path / "a.onnx", stem(), *layers, FLATTEN)
    network = quantised(path, windows)
    assert_same(network, windows, onnx_runtime(path, windows), 0.06)
    assert len(kinds(network)) <= 4


@pytest.mark.parametrize(
    ("layer", "opset"),
    [
        (("LayerNormalization", [1 + normal(4, 16), normal(4, 16)], {"axis": 1}), 20),
        (("InstanceNormalization", [1 + normal(4), normal(4)], {"epsilon": 0.5}), 20),
        (("GroupNormalization", [1 + normal(4), normal(4)], {"num_groups": 2}), 21),
        (("Softmax", [], {"axis": 2}), 11),
        (("LogSoftmax", [], {"axis": 1}), 20),
        (("Clip", [-0.5, 2.0], {}), 20),
        (("Pow", [2.0], {}), 20),
        (("Div", [2 + normal(4, 1)], {}), 20),
        (("Max", [0.25], {}), 20),
        (("ReduceMin", [[2]], {}), 20),
        (("ReduceL2", [], {"axes": [1], "keepdims": 0}), 13),
        (("Pad", [[0, 0, 1, 0, 0, 2], 20.0], {}), 20),
        (("Pad", [[2, 3], None, [-1]], {"mode": "edge"}), 20),
        (("Resize", [None, [1.0, 1, 1.5]], {"mode": "linear"}), 20),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else None,
)
def test_one_layer(layer, opset, windows, tmp_path):
    path = write_onnx(tmp_path / "a.onnx", stem(), layer, FLATTEN, opset=opset)
    assert_same(quantised(path, windows), windows, onnx_runtime(path, windows), 0.15)


def test_a_quantised_file_needs_no_data_and_keeps_its_scales(windows, tmp_path):
    def rounded(scale, zero_point):
        return [(kind, [scale, zero_point], {}) for kind in ("QuantizeLinear", "DequantizeLinear")]

    layers = *rounded(0.05, np.int8(3)), stem(), FLATTEN, *rounded(0.03, np.uint8(0))
    path = write_onnx(tmp_path / "a.onnx", *layers)
    network = quantised(path, [])
    assert Grid.of(network.rounded.inputs[0]) == (np.float32(0.05), 3)
    assert np.abs(int8_outputs(network.content, windows) - onnx_runtime(path, windows)).max() < 0.07


def test_a_refusal_lists_all_that_is_unsupported(windows, tmp_path):
    layers = [
        stem(),
        ("CumSum", [2], {}),
        ("MaxPool", [], {"kernel_shape": [2], "dilations": [2]}),
        ("CumSum", [1], {}),
        ("Transpose", [], {"perm": [2, 0, 1]}),
        ("GRU", [normal(1, 6, 4), normal(1, 6, 2), None, None, normal(1, 1, 2)], {"clip": 1.0}),
        ("Secret", [], {"domain": "com.example"}),
        ("Hardmax", [], {}),
        FLATTEN,
    ]
    assert (
        "CumSum (at 't2' and 1 more); MaxPool with dilation (at 't3'); GRU with clipping and an "
        "initial state other than zero (at 't6'); com.example.Secret (at 't7'); Hardmax (at 't8')."
    ) in refusal(write_onnx(tmp_path / "a.onnx", *layers), windows)


def test_a_wrong_lowering_is_caught_before_quantising(windows, tmp_path, monkeypatch):
    path = write_onnx(tmp_path / "a.onnx", stem(), ("Elu", [], {"alpha": 0.9}), FLATTEN)
    quantised(path, windows)
    monkeypatch.setattr(arithmetic, "_tabulated", lambda node: node.builder.add("ELU", [node.x]))
    assert "differ from the file's own" in refusal(path, windows)


def test_a_wrong_rearrangement_is_caught_too(windows, tmp_path, monkeypatch):
    def slightly_wrong(graph, extremes):
        next(op for op in graph.operators if op.kind == "CONV_2D").inputs[1].data[0] *= 1.01

    monkeypatch.setattr(steps, "equalise", slightly_wrong)
    assert "differ from" in refusal(write_onnx(tmp_path / "a.onnx", stem(), FLATTEN), windows)


@pytest.mark.parametrize(
    ("shape", "weight", "cause"),
    [
        ((1, 1, "length"), 1, "fixed length"),
        ((8, 1, 128), 1, "batch of one"),
        ((1, 1, 128), np.nan, "not a number"),
    ],
)
def test_import_names_what_is_wrong(shape, weight, cause, database, cli, tmp_path):
    path = write_onnx(
        tmp_path / "a.onnx", ("Conv", [np.full((1, 1, 9), float(weight))], {}), FLATTEN, shape=shape
    )
    code, _, err = cli("import", path, *OPTIONS, "--data", database, "--out", tmp_path / "mine")
    assert (code, (tmp_path / "mine").exists()) == (2, False)
    assert cause in err.splitlines()[-1]


def test_weights_in_a_file_of_their_own(windows, tmp_path):
    path = write_onnx(tmp_path / "a.onnx", stem(), FLATTEN)
    whole = quantised(path, windows).content
    onnx.save(onnx.load(path), path, save_as_external_data=True, location="w", size_threshold=0)
    assert quantised(path, windows).content == whole
    (tmp_path / "w").write_bytes(b"cut")
    assert "damaged" in refusal(path, windows)
    (tmp_path / "w").unlink()
    assert "'w', which is not beside it" in refusal(path, windows)


def test_a_pickle_is_never_opened_and_gets_the_lines_that_export_it(cli, tmp_path):
    (tmp_path / "a.pt").write_bytes(b"cos\nmkdir\n(S'%s'\ntR." % bytes(tmp_path / "ran"))
    code, _, err = cli("import", tmp_path / "a.pt", *OPTIONS, "--out", tmp_path / "mine")
    assert (code, (tmp_path / "ran").exists()) == (2, False)
    assert "model.eval()" in err
    assert "torch.onnx.export(model" in err


def test_it_takes_the_onnx_package_alone(database, cli, tmp_path, monkeypatch):
    path = write_onnx(tmp_path / "a.onnx", stem(), FLATTEN, ("Gemm", [normal(64, 2)], {}))
    for module in ("tensorflow", "keras", "ai_edge_litert", "torch", "onnxruntime"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("edgeecg.cli.commands.import_model._costs", lambda bundle: [])
    command = (
        "import",
        path,
        *OPTIONS,
        "--labels",
        "N,V",
        "--data",
        database,
        "--out",
        tmp_path / "a",
    )
    assert "of V" in cli(*command).out
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert "'onnx' extra" in cli(*command).err
