"""What int8 loses: its repair, and its report."""

import numpy as np
import pytest

from edgeecg.errors import EdgeEcgError
from edgeecg.quantiser import steps
from edgeecg.train.own.importing import Choices, import_model
from edgeecg.train.own.losses import ClassAgreement, Comparison
from edgeecg.train.own.sources import find_records
from tests.quantiser.checks import int8_outputs, onnx_runtime, quantised, write_onnx
from tests.quantiser.test_onnx import FLATTEN, normal

UNEVEN = np.array([1000, 1, 1, 0.01])[:, None]
BETWEEN = {
    "relu": [("Relu", [], {}), ("MaxPool", [], {"kernel_shape": [3], "pads": [1, 1]})],
    "leaky": [("LeakyRelu", [], {"alpha": 0.3}), ("Pad", [[0, 0, 1, 0, 0, -1]], {})],
    "depthwise": [("Conv", [normal(4, 1, 3)], {"group": 4, "pads": [1, 1]}), ("Relu", [], {})],
    "no way through": [("Elu", [], {})],
}


def uneven(path, between):
    first = "Conv", [normal(4, 1, 8) * UNEVEN[:, None]], {"strides": [8]}
    weights = (normal(2, 4, 16, seed=3) / UNEVEN.clip(1)).reshape(2, -1)
    return write_onnx(path, first, *BETWEEN[between], FLATTEN, ("Gemm", [weights], {"transB": 1}))


@pytest.mark.parametrize("between", list(BETWEEN)[:-1])
def test_uneven_channels_are_evened_out(between, windows, tmp_path, monkeypatch):
    def error():
        errors = int8_outputs(quantised(path, windows).content, windows) - expected
        return errors.std() / expected.std()

    expected = onnx_runtime(path := uneven(tmp_path / "a.onnx", between), windows)
    assert error() < 0.05
    monkeypatch.setattr(steps, "equalise", lambda graph, extremes: None)
    assert error() > 0.3


def test_a_ruined_network_is_an_error_that_names_the_layer(database, tmp_path):
    choices = Choices(180, "zscore", every=0.2, labels=["a", "b"])
    path, out = uneven(tmp_path / "a.onnx", "no way through"), tmp_path / "mine"
    with pytest.raises(EdgeEcgError, match=r"int8 ruins .* of [ab]\. Most is lost at .* Else try"):
        import_model(path, out, choices, find_records(database))
    assert not out.exists()


@pytest.mark.parametrize(
    ("rare", "error", "ruined"),
    [
        ((100, 0), 0.01, True),
        ((100, 70), 0.01, False),
        ((100, 70), 0.6, True),
        ((5, 0), 0.6, False),
        ((0, None), 0.6, False),
    ],
)
def test_each_class_is_judged_however_rare(rare, error, ruined):
    classes = {"N": ClassAgreement(1900, 100), "V": ClassAgreement(*rare)}
    assert bool(Comparison(2000, 95, error, 1, 1, [], classes).ruin(0.004)) == ruined


def test_values_are_judged_by_their_spread():
    assert [bool(Comparison(99, None, e, 1, 1, []).ruin(0.01)) for e in (0.2, 0.9)] == [False, True]


def test_a_series_from_pytorch_gets_a_label_for_each_channel(database, tmp_path):
    path = write_onnx(tmp_path / "a.onnx", ("Conv", [[[[1.0]], [[-1.0]]]], {}))
    choices = Choices(180, "zscore", every=1, labels=["up", "down"])
    bundle = import_model(path, tmp_path / "mine", choices, find_records(database)).bundle
    assert bundle.own.output_names[:3] == ("up_0", "down_0", "up_1")
    (row,) = int8_outputs(bundle.tflite, np.ones((1, 128)))
    np.testing.assert_allclose(row[:4], [1, -1, 1, -1], atol=0.1)
