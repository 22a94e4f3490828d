"""An operator is one file in ops/, and the generic steps know none by name."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from edgeecg import EdgeEcgError, Int8Model
from edgeecg.compiler import compile_model, ops
from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.compiler.folder import write_files
from edgeecg.compiler.quantisation import ACTIVATION_LIMITS
from tests.compiler.builder import Net
from tests.compiler.test_generated import run_sanitized

# `Convolution.of` must know which operators store their weights in another order.
WEIGHT_LAYOUTS = {"DEPTHWISE_CONV_2D", "FULLY_CONNECTED"}
SINE = """
import numpy as np

from edgeecg.compiler.ops.elementwise import tabulated


def _steps(operator, centred):
    return np.round(np.sin(centred * operator.inputs[0].scale) / operator.output.scale)


OPERATORS = {"SIN": tabulated(_steps, lambda op, x: np.sin(x))}
"""


@pytest.fixture
def add_family(tmp_path_factory, monkeypatch):
    """Acts as if a file with the given text were put into ops/."""

    def add(text):
        folder = tmp_path_factory.mktemp("ops")
        (folder / "added.py").write_text(text)
        monkeypatch.setattr(ops, "__path__", [*ops.__path__, str(folder)])
        ops.catalogue.cache_clear()

    yield add
    sys.modules.pop(f"{ops.__name__}.added", None)
    vars(ops).pop("added", None)
    ops.catalogue.cache_clear()


def test_one_file_adds_an_operator(add_family, program, tmp_path):
    net = Net()
    x, y = net.node((1, 256), 1 / 32, 5), net.node((1, 256), 1 / 64, -9)
    net.inputs.append(x)
    content = net.finish(net.step("SIN", [x], y))
    with pytest.raises(EdgeEcgError, match=r"SIN .* is not supported"):
        Int8Model(content)

    add_family(SINE)
    model, every = Int8Model(content), np.arange(-128, 128)
    exact = 64 * np.sin((every - 5) / 32) - 9
    np.testing.assert_array_equal(model.run([every])[0], np.round(exact))
    np.testing.assert_allclose(FloatNetwork(model.graph)(every), exact)
    write_files(tmp_path / "sine", compile_model(content, "sine"))
    process, expected = run_sanitized(program("cc"), tmp_path, {"sine": content})
    assert (process.stderr, process.stdout) == (b"", expected)


def test_two_families_cannot_define_one_operator(add_family):
    add_family(SINE.replace('"SIN"', '"TANH"'))
    with pytest.raises(ImportError, match="defines TANH"):
        ops.catalogue()


def test_no_operator_is_named_outside_ops():
    kinds = {*ops.catalogue().operators, *ops.catalogue().folds} - set(ACTIVATION_LIMITS)
    folder = Path(ops.__file__).parent
    for path in folder.parent.rglob("*.py"):
        if path.parent != folder:
            named = kinds & set(re.findall(r'"(\w+)"', path.read_text()))
            assert named == (WEIGHT_LAYOUTS if path.name == "convolution.py" else set()), path
