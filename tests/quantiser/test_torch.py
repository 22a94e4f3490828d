"""Networks as PyTorch's two exporters write them, against ONNX Runtime."""

import numpy as np
import pytest

from edgeecg.target.bench import bench
from tests.compiler.oracle import assert_equals_micro
from tests.quantiser.checks import assert_same, int8_outputs, kinds, onnx_runtime, quantised

pytestmark = pytest.mark.long

# Random weights give outputs that hardly vary, so int8's error is a large share of that.
NETWORKS = {
    "convolutions": 0.2,
    "pools": 0.1,
    "activations": 0.1,
    "normalisations": 0.2,
    "blocks": 0.15,
    "u_net": 0.15,
    "as_image": 0.05,
    "lstm": 0.2,
    "lstm_both_ways": 0.1,
    "gru": 0.1,
    "gru_both_ways": 0.1,
    "rnn": 0.1,
    "transformer": 0.2,
    "transformer_norm_first": 0.25,
}
# Attention changes between its heads and its steps. The U-Net's linear upsampling is a product
# along time, and its output has its channels first.
TRANSPOSITIONS = {"transformer": 4, "transformer_norm_first": 4, "u_net": 3}


def exported(name, folder, windows, **options):
    from tests.quantiser.torch_networks import export  # slow to import

    return export(name, folder / "net.onnx", windows, **options)


@pytest.mark.parametrize("dynamo", [False, True])
@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_means_the_same_and_keeps_its_channels_last(name, dynamo, windows, tmp_path):
    open_batch = list(NETWORKS).index(name) % 2 == dynamo
    path = exported(name, tmp_path, windows, dynamo=dynamo, open_batch=open_batch)
    network = quantised(path, windows)
    assert_same(network, windows, onnx_runtime(path, windows), NETWORKS[name])
    assert kinds(network).count("TRANSPOSE") <= TRANSPOSITIONS.get(name, 0)


@pytest.mark.parametrize("name", ["convolutions", "pools", "lstm", "as_image"])
def test_micro_runs_what_needs_none_of_our_operators(name, windows, tmp_path):
    assert_equals_micro(quantised(exported(name, tmp_path, windows), windows).content, count=3)


@pytest.mark.parametrize("target", ["cortex-m0plus", "cortex-m4", "rv32imc"])
@pytest.mark.parametrize("name", ["gru_both_ways", "normalisations", "activations"])
def test_our_operators_give_the_same_bits_on_a_target(name, target, windows, tmp_path):
    network = quantised(exported(name, tmp_path, windows), windows)
    (tmp_path / "net.tflite").write_bytes(network.content)
    assert bench(tmp_path / "net.tflite", target, inputs=3).bit_exact


@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize("name", ["blocks", "gru", "transformer", "pools"])
def test_a_quantised_file_keeps_its_answers(name, per_channel, windows, tmp_path):
    from onnxruntime import quantization

    class Examples:
        rows = iter(windows[::4, None, None])

        def get_next(self):
            return next(({"x": x} for x in self.rows), None)

    path, kind = tmp_path / "qdq.onnx", quantization.QuantType
    quantization.quantize_static(
        exported(name, tmp_path, windows),
        path,
        Examples(),
        per_channel=per_channel,
        activation_type=kind.QUInt8 if per_channel else kind.QInt8,
    )
    expected = onnx_runtime(path, windows)
    errors = int8_outputs(quantised(path, windows).content, windows) - expected
    assert np.sqrt(np.mean(errors**2) / expected.var(axis=0).mean()) < NETWORKS[name]
