"""Builds ONNX files by hand, and holds a quantised network against its source."""

import numpy as np
import onnx
import onnxruntime
from onnx import helper

from edgeecg import Int8Model
from edgeecg.core.int8_model import every_tensor
from edgeecg.quantiser.running import run
from edgeecg.quantiser.scales import Grid
from edgeecg.quantiser.steps import quantise_graph
from edgeecg.target.verify.layers import check_layers
from edgeecg.train.own.model_file import open_model


def write_onnx(path, *steps, shape=(1, 1, 128), opset=20):
    """A step is an operator, its further inputs, and its attributes. Each reads the one before."""
    nodes, constants = [], []
    for number, (kind, arrays, attributes) in enumerate(steps):
        names = [f"c{number}_{at}" if x is not None else "" for at, x in enumerate(arrays)]
        for name, x in zip(names, map(np.asarray, arrays), strict=True):
            if name:
                x = x.astype(np.float32) if x.dtype.kind == "f" else x
                constants.append(onnx.numpy_helper.from_array(x, name))
        nodes.append(
            helper.make_node(kind, [f"t{number}", *names], [f"t{number + 1}"], **attributes)
        )
    ports = [
        [helper.make_tensor_value_info(f"t{number}", onnx.TensorProto.FLOAT, sizes)]
        for number, sizes in ((0, shape), (len(steps), [None, None]))
    ]
    domains = [helper.make_opsetid("", opset), helper.make_opsetid("com.example", 1)]
    graph = helper.make_graph(nodes, "net", *ports, constants)
    onnx.save(helper.make_model(graph, opset_imports=domains, ir_version=10), path)
    return path


def onnx_runtime(path, windows):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    # Its own int8 kernels would depend on the processor.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session = onnxruntime.InferenceSession(path, options)
    (port,) = session.get_inputs()
    rows = windows.reshape(len(windows), 1, *port.shape[1:])
    return np.array([session.run(None, {port.name: x})[0].ravel() for x in rows])


def quantised(path, windows):
    file = open_model(path)
    return quantise_graph(file.graph, [windows] if len(windows) else [], file.meaning)


def int8_outputs(content, windows):
    model = Int8Model(content)
    (x,), (y,) = model.graph.inputs, model.graph.outputs
    steps = Grid.of(x).steps(windows).reshape(len(windows), -1)
    outputs = every_tensor(model.graph, [steps])[y]
    assert (check := check_layers("", model.graph, steps, outputs)).ok, check.detail
    return y.dequantise(outputs)


def assert_same(network, windows, expected, share_of_sd):
    """In float but for rounding, and in int8 within so much of the outputs' own spread."""
    assert np.abs(run(network.exact, [windows]) - expected).max() <= 2e-4 * np.abs(expected).max()
    errors = int8_outputs(network.content, windows) - expected
    assert np.sqrt(np.mean(errors**2) / expected.var(axis=0).mean()) < share_of_sd


def kinds(network):
    return [op.kind for op in network.rounded.operators if op.kind != "RESHAPE"]
