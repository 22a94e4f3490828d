"""The cost of one inference, beside CMSIS-NN."""

import os
from collections.abc import Mapping
from pathlib import Path
from statistics import geometric_mean

from edgeecg.models import load_bundle
from edgeecg.target.bench import Bench, bench
from edgeecg.target.toolchain import find_toolchain
from tools.results import Folders, table

TITLE = "Cost of one inference"

# Instructions of CMSIS-NN (commit 99f736a6, arm-none-eabi-gcc 12.2, -O3), kernel calls only.
CMSIS_NN = {
    "cortex-m4": {"two_level": 101_333, "beat_cnn": 387_361, "dense": 6_447},
    "cortex-m0plus": {"two_level": 205_323, "beat_cnn": 1_095_761, "dense": 15_624},
}
# The same on Cortex-M4, without the layers that it lacks: MEAN, LOGISTIC and copies.
CMSIS_NN_ZOO = {
    "kws": 7_682_568,
    "resnet": 29_724_725,
    "person_detect": 23_026_701,
    "micro_speech": 1_473_428,
    "tinycardia_afib": 31_464_717,
    "keras_plain": 287_143,
    "keras_resnet": 1_006_157,
    "keras_tcn": 875_110,
    "keras_separable": 382_563,
}
# And on Cortex-M55 with Helium, as the better of clang 14 and gcc 12.
CMSIS_NN_HELIUM = {
    "kws": 1_743_858,
    "resnet": 4_554_642,
    "person_detect": 6_185_780,
    "micro_speech": 834_525,
    "keras_plain": 71_249,
    "keras_resnet": 176_070,
    "keras_tcn": 178_887,
    "keras_separable": 118_372,
    "beat-cnn-2b1c88d": 15_300,
    "wave-net": 18_751,
}
MICRO_ARENAS = {"kws": 24_272, "resnet": 55_984, "micro_speech": 7_584}  # bytes
SHIPPED = ("qrs-confirm", "beat-cnn", "wave-net", "ventricular", "af", "verdict", "id-embedding")
TARGETS = ("cortex-m4", "cortex-m55", "cortex-m0plus", "rv32imc")
INPUTS = 16  # on a Cortex-M0+, the count depends on them
_RELEASED = Path(__file__).resolve().parents[2] / "tests" / "released" / "bundles"


def network_file(zoo: Path, name: str) -> Path:
    """Of the zoo, of a shipped bundle, or of one with the layers that a release had."""
    if (path := zoo / f"{name}.tflite").exists():
        return path
    return load_bundle(name if name in SHIPPED else _RELEASED / name).path / "model.tflite"


def measure(folders: Folders) -> str:
    if "EDGEECG_ZOO" not in os.environ:
        raise SystemExit("set EDGEECG_ZOO, as docs/development.md describes")
    zoo = Path(os.environ["EDGEECG_ZOO"])
    public = {name: network_file(zoo, name) for name in CMSIS_NN_ZOO | CMSIS_NN_HELIUM}
    small = {name: folders.models / f"{name}.tflite" for name in CMSIS_NN[TARGETS[0]]}
    arenas = "; ".join(
        f"`{name}` {_exact(public[name], TARGETS[0]).ram_bytes:,} against {arena:,}"
        for name, arena in MICRO_ARENAS.items()
    )
    return f"""
Instructions for one inference, counted on emulated processors and built by
{find_toolchain(TARGETS[0]).name}. Every output equals the host's, which the tests hold equal to
TensorFlow Lite Micro. CMSIS-NN's counts were recorded at its commit 99f736a6 with `-O3`. They cover
its kernel calls alone, and leave out the layers that it lacks (`MEAN`, `LOGISTIC` and copies). Ours
cover the whole inference.

Public networks (`kws` spots spoken words), common Keras layers, and the layers of two of our own
networks, of which `beat-cnn-2b1c88d` is an earlier classifier. On the Cortex-M55
both use Helium, and CMSIS-NN has the better of clang 14 and gcc 12. A vector instruction takes more
cycles than a scalar one, so the two processors' columns do not compare as times.

{_comparison(public, {"cortex-m4": CMSIS_NN_ZOO, "cortex-m55": CMSIS_NN_HELIUM}, inputs=2)}

RAM in bytes, with the stack, inputs and outputs, against TensorFlow Lite Micro's arena: {arenas}.

Three small networks of the kind that a wearable runs, made for this comparison:

{_comparison(small, CMSIS_NN, INPUTS)}

The shipped networks, each compiled alone. Flash and RAM are in bytes, on a Cortex-M4.

{table(["Network", "MACs", *TARGETS, "Flash", "Flash, for size", "RAM"], map(_shipped, SHIPPED))}
"""


def _exact(path: Path, target: str, optimize: str = "speed", inputs: int = 1) -> Bench:
    result = bench(path, target, optimize=optimize, inputs=inputs)
    if not result.bit_exact:
        raise SystemExit(f"{path} on {target}: {result.first_difference}")
    return result


def _shipped(name: str) -> list[object]:
    path = load_bundle(name).path / "model.tflite"
    results = [_exact(path, target, inputs=INPUTS) for target in TARGETS]
    fast, small = results[0], _exact(path, TARGETS[0], "size")
    counts = (result.instructions for result in results)
    return [name, fast.macs, *counts, fast.flash_bytes, small.flash_bytes, fast.ram_bytes]


def _comparison(
    files: Mapping[str, Path], baselines: Mapping[str, Mapping[str, int]], inputs: int
) -> str:
    rows: dict[str, list[object]] = {name: [name] for name in files}
    columns, means = ["Network"], list[object](["**geometric mean**"])
    for target, theirs in baselines.items():
        ours = {name: _exact(files[name], target, inputs=inputs).instructions for name in theirs}
        ratios = {name: theirs[name] / ours[name] for name in theirs}
        for name, row in rows.items():
            row += [each.get(name, "") for each in (theirs, ours, ratios)]
        columns += [f"CMSIS-NN, {target}", "edgeecg", "Times fewer"]
        means += ["", "", geometric_mean(ratios.values())]
    return table(columns, [*rows.values(), means])
