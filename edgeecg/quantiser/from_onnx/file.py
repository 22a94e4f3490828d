"""Opens an ONNX file, with its weights."""

from functools import partial
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError
from onnx.external_data_helper import ExternalDataInfo, uses_external_data
from onnx.inliner import inline_local_functions

from edgeecg.compiler.graph import Graph, ModelError, damaged
from edgeecg.compiler.load import MAX_FILE_BYTES
from edgeecg.quantiser.from_onnx.lowering import lower_model
from edgeecg.quantiser.from_onnx.reference import run_file
from edgeecg.quantiser.steps import Meaning

_LONGEST_CAUSE = 200


def read_onnx(path: Path) -> tuple[Graph, Meaning]:
    model = _load(path)
    graph = lower_model(str(path), model)
    return graph, partial(run_file, model, graph)


def _load(path: Path) -> onnx.ModelProto:
    try:
        model = onnx.load(path, format="protobuf", load_external_data=False)
        _check_weights(model, path.parent)
        onnx.load_external_data_for_model(model, str(path.parent))
        onnx.checker.check_model(model)
        return inline_local_functions(model)
    except ModelError:
        raise
    except DecodeError as error:
        raise damaged("it cannot be read as ONNX") from error
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE].rstrip(".")
        raise damaged(f"ONNX finds it invalid ({cause})") from error


def _check_weights(model: onnx.ModelProto, folder: Path) -> None:
    outside = filter(uses_external_data, model.graph.initializer)
    for name in {ExternalDataInfo(tensor).location for tensor in outside}:
        if not (folder / name).is_file():
            raise ModelError(f"its weights are in {name!r}, which is not beside it. Copy that too.")
        if (folder / name).stat().st_size > MAX_FILE_BYTES:
            raise ModelError(
                f"its weights take over {MAX_FILE_BYTES >> 20} MB. Give a smaller one."
            )
