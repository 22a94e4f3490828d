"""The networks in EDGEECG_IMPORTS, and damaged copies of them."""

import numpy as np
import pytest

import edgeecg
from edgeecg.errors import EdgeEcgError
from edgeecg.target.bench import bench
from edgeecg.target.verify import verify
from edgeecg.train.own.importing import Choices, import_model
from tests.compiler.mutants import TELLING_WORDS
from tests.compiler.oracle import assert_equals_micro
from tests.quantiser.checks import kinds, quantised
from tools.results import imports as measured

COUNT = 150


@pytest.mark.long
@pytest.mark.parametrize("name", measured.ONNX_FILES)
def test_an_onnx_file_gives_the_runtimes_labels_and_is_verified(name, imports, data, tmp_path):
    mitdb = data / "mitdb"
    bundle = measured.imported(imports / name, mitdb, tmp_path)
    assert measured.agreement(imports / name, bundle, [mitdb / "200"])["all"] >= 99
    recording = edgeecg.read(mitdb / "200", quiet=True)
    excerpt = edgeecg.Recording(recording.signal[: 8 * 360], 360)
    assert verify(excerpt, "cortex-m4", "minimal", bundle).failures == []
    assert name != "cnn.onnx" or bench(bundle.tflite, inputs=1).instructions <= 95_000


@pytest.mark.long
def test_the_keras_files(imports, data, tmp_path):
    mitdb, uneven = data / "mitdb", imports / "uneven_channels.keras"
    agreement = measured.agreement(
        uneven, measured.imported(uneven, mitdb, tmp_path), [mitdb / "200"]
    )
    assert min(agreement.values()) >= 97
    looped = measured.imported(imports / "long_lstm.keras", mitdb, tmp_path)
    assert bench(looped.tflite, inputs=1).flash_bytes <= 16 * 1024
    bundle = measured.imported(imports / "with_rr.keras", mitdb, tmp_path)
    for ours, in_float in measured.f1_scores(imports / "with_rr.keras", bundle, mitdb).values():
        assert ours > in_float - 2


@pytest.mark.parametrize("name", ["torch_cnn_float", "torch_resnet_float"])
def test_a_float_file_from_litert_torch_loses_its_transpositions(name, imports, windows):
    network = quantised(imports / f"{name}.tflite", windows)
    assert not {"TRANSPOSE", "MUL"} & set(kinds(network))
    assert_equals_micro(network.content, count=2)


def test_an_operators_code_is_the_larger_of_its_fields(imports):
    assert_equals_micro((imports / "torch_resnet_int8.tflite").read_bytes(), count=2)


@pytest.mark.parametrize("command", ["compile", "import --fs 180 --before 48 --scale zscore"])
def test_16_bit_activations_are_called_so(command, imports, cli, tmp_path):
    code, _, err = cli(*command.split(), imports / "int16x8.tflite", "--out", tmp_path / "out")
    assert (code, "int16x8" in err.partition(": tensor")[2], "float32" in err) == (2, True, False)


def damaged_copies(content, count, seed=0):
    random = np.random.default_rng(seed)
    # Weights seldom hold a small byte, and what describes them mostly does.
    places = np.flatnonzero(np.convolve(np.frombuffer(content, np.uint8) < 24, [1] * 8, "same") > 2)
    for at in random.choice(places, count):
        word = int(random.choice(TELLING_WORDS)).to_bytes(4, "little")
        new = (
            word
            if random.integers(3) == 0
            else bytes([(content[at] + random.integers(1, 4)) % 256])
        )
        yield content[:at] + new + content[at + len(new) :]


@pytest.mark.long
@pytest.mark.parametrize("name", ["torch_resnet_float.tflite", "gru.onnx", "cnn_qdq.onnx"])
def test_a_damaged_file_is_imported_or_refused(name, imports, windows, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "edgeecg.train.own.importing.sample_windows", lambda *_: (windows[:6], np.zeros((6, 0)))
    )
    path, refused = tmp_path / name, 0
    for content in damaged_copies((imports / name).read_bytes(), COUNT):
        path.write_bytes(content)
        try:
            import_model(path, tmp_path / "mine", Choices(180, "zscore", 48), ["any"])
        except EdgeEcgError:
            refused += 1
    assert 0 < refused < COUNT
