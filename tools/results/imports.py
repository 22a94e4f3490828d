"""Networks from PyTorch and awkward ones, imported, against their own frameworks."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import edgeecg
from edgeecg.evaluate.database import evaluate
from edgeecg.evaluate.ec57 import Confusion, score
from edgeecg.io.database import list_records, read_reference
from edgeecg.models import Bundle
from edgeecg.progress import track
from edgeecg.quantiser.scales import Grid
from edgeecg.target.bench import bench
from edgeecg.train.fit import keras_module
from edgeecg.train.own.dataset import Dataset
from edgeecg.train.own.importing import Choices, import_model
from edgeecg.train.own.sources import find_records
from tools.results import Folders, table

TITLE = "Networks from PyTorch, and awkward ones"

ONNX_FILES = ("cnn.onnx", "cnn_qdq.onnx", "resnet.onnx", "lstm.onnx", "gru.onnx")
WITH_RR = "with_rr.keras"
KERAS_FILES = ("long_lstm.keras", "uneven_channels.keras", WITH_RR)
FS, BEFORE, CALIBRATION = 180, 48, ("106", "223")
MITDB_HZ = 360


def measure(folders: Folders) -> str:
    folder, mitdb = Path(os.environ["EDGEECG_IMPORTS"]), folders.data / "mitdb"
    records, rows = list_records(mitdb, "DS2"), []
    with tempfile.TemporaryDirectory() as out:
        for name in track((*ONNX_FILES, *KERAS_FILES), "importing"):
            bundle = imported(folder / name, mitdb, Path(out))
            same, cost = agreement(folder / name, bundle, records), bench(bundle.tflite)
            shares = [same.get(key, "") for key in ("all", "N", "S", "V")]
            rows.append([f"`{name}`", *shares, cost.instructions, cost.flash_bytes])
        scores = f1_scores(folder / WITH_RR, bundle, mitdb)
    return (
        f"Each is calibrated on MIT-BIH records {' and '.join(CALIBRATION)}. The table has the "
        "percentage of DS2's windows to which int8 gives the label of ONNX Runtime or Keras, and "
        "the cost of an inference on an emulated Cortex-M4. `long_lstm` has random weights, so its "
        "two classes are nearly tied. The others learnt from MIT-BIH records that their files do "
        "not name, so these figures compare int8 with float and say nothing of new people.\n\n"
        + table(["File", "All", "N", "S", "V", "Instructions", "Flash bytes"], rows)
        + f"\n\nOn DS2, `{WITH_RR}` has a V F1 of {scores['V'][0]:.1f} and an S F1 of "
        f"{scores['S'][0]:.1f} in the core. Keras, on the same windows and intervals, has "
        f"{scores['V'][1]:.1f} and {scores['S'][1]:.1f}."
    )


def imported(path: Path, mitdb: Path, out: Path) -> Bundle:
    labels, rr = ("NSV", ("before_ratio", "after_ratio")) if path.name == WITH_RR else ("NV", ())
    choices = Choices(FS, "zscore", BEFORE, labels=list(labels), rr=rr)
    return import_model(path, out, choices, find_records(mitdb, CALIBRATION)).bundle


def agreement(path: Path, bundle: Bundle, records: Sequence[Path]) -> dict[str, float]:
    """In percent, of all windows and of those to which the framework gives each label."""
    assert bundle.own
    run, model, labels = _framework(path), edgeecg.Int8Model(bundle.tflite), bundle.own.labels
    cut = _windows(bundle, records)
    inputs = [cut.windows] if cut.rr is None else [cut.windows, cut.rr]
    steps = [Grid.of(port).steps(x) for port, x in zip(model.graph.inputs, inputs, strict=True)]
    wanted = run(inputs).argmax(axis=1)
    same = model.run_int8(*steps).argmax(axis=1) == wanted
    shares = {label: same[wanted == at] for at, label in enumerate(labels)} | {"all": same}
    return {key: 100 * float(each.mean()) for key, each in shares.items()}


def _windows(bundle: Bundle, records: Sequence[Path]) -> Dataset:
    assert bundle.own
    return edgeecg.dataset(records, **bundle.own.window.as_dict())


def _framework(path: Path) -> Callable[[list[np.ndarray]], np.ndarray]:
    if path.suffix == ".keras":
        model = keras_module().saving.load_model(path, compile=False)

        def predict(inputs: list[np.ndarray]) -> np.ndarray:
            given = [inputs[0][..., np.newaxis], *inputs[1:]]
            return np.asarray(model.predict(given if inputs[1:] else given[0], 2048, verbose=0))

        return predict
    from onnxruntime import InferenceSession

    session = InferenceSession(path)
    return lambda inputs: np.vstack([session.run(None, {"x": x[None, None]})[0] for x in inputs[0]])


def f1_scores(path: Path, bundle: Bundle, mitdb: Path) -> dict[str, tuple[float, float]]:
    """On DS2: of the core, and of the float network on the same windows and intervals."""
    run, in_float = _framework(path), Confusion()
    for record in list_records(mitdb, "DS2"):
        cut = _windows(bundle, [record])
        labels = np.array(list("NSV"))[run([cut.windows, np.asarray(cut.rr)]).argmax(axis=1)]
        beats = np.rec.fromarrays([cut.samples, labels], dtype=[("sample", int), ("label", "U1")])
        in_float += score(read_reference(record), beats, MITDB_HZ)
    ours, theirs = evaluate(mitdb, ["DS2"], model=bundle).gross.summary(), in_float.summary()
    return {label: (ours[label]["f1"], theirs[label]["f1"]) for label in "VS"}
