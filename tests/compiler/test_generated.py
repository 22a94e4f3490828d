"""The generated C as a user meets it: built by the host's compiler, here with sanitizers."""

import struct
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from edgeecg import EdgeEcgError, Int8Model
from edgeecg.compiler import compile_model, compile_models
from edgeecg.compiler.examples import example_batches
from edgeecg.compiler.folder import write_files
from edgeecg.compiler.names import check_name, name_from
from edgeecg.target.toolchain import WARNING_FLAGS
from tests.compiler.builder import Net
from tests.compiler.edges import EDGES, edge_model
from tests.compiler.family import VARIED_SEEDS, random_model, sequence_model
from tests.compiler.mutants import mutants
from tests.compiler.oracle import flat_outputs

RUNNER = Path(__file__).with_name("runner.c")
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def run_sanitized(compiler, folder, contents):
    """Build the C under `folder` and run each model. Gives the process and the host's outputs."""
    includes = [f'#include "{header}"\n' for header in folder.glob("*/*.h")]
    (folder / "models.h").write_text("".join(includes))
    listed = "-DMODELS=" + ",".join(f"&{name}_model" for name in contents)
    sources = [RUNNER, *folder.glob("*/*.c")]
    flags = ["-std=c99", "-pedantic", *WARNING_FLAGS, *SANITIZE, listed, f"-I{folder}"]
    subprocess.run([compiler, *flags, *sources, "-o", folder / "run"], check=True)
    given, expected = b"", b""
    for model in map(Int8Model, contents.values()):
        batches = example_batches(model.graph, 1)
        given += b"".join(struct.pack("I", batch.size) + batch.tobytes() for batch in batches)
        given += b"".join(struct.pack("I", tensor.size) for tensor in model.graph.outputs)
        expected += np.hstack(flat_outputs(model, batches)).tobytes()
    environment = {"ASAN_OPTIONS": "detect_leaks=0"}
    return subprocess.run(
        folder / "run", input=given, capture_output=True, env=environment
    ), expected


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_damaged_and_extreme_models_stay_in_bounds(program, tmp_path, optimize):
    contents = {name: edge_model(name) for name in EDGES}
    for content in (mutant for seed in range(30, 50) for mutant in mutants(seed, 4)):
        with suppress(EdgeEcgError):
            Int8Model(content)
            contents[f"mutant{len(contents)}"] = content
    assert len(contents) > len(EDGES) + 10
    write_files(tmp_path / "all", compile_models(contents, "all", optimize))
    process, expected = run_sanitized(program("cc"), tmp_path, contents)
    assert (process.stderr, process.stdout) == (b"", expected)


@pytest.mark.long
def test_damaged_sequence_models_stay_in_bounds(program, tmp_path):
    contents = {}
    for seed in VARIED_SEEDS:
        for content in (sequence_model(seed), *mutants(seed, 3, sequence_model)):
            with suppress(EdgeEcgError):
                Int8Model(content)
                contents[f"model{len(contents)}"] = content
    assert len(contents) > len(VARIED_SEEDS) + 3
    write_files(tmp_path / "all", compile_models(contents, "all"))
    process, expected = run_sanitized(program("cc"), tmp_path, contents)
    assert (process.stderr, process.stdout) == (b"", expected)


def test_the_sanitizer_sees_an_arena_that_is_too_small(program, tmp_path, small_model):
    files = compile_model(small_model, "small")
    files["small.c"] = files["small.c"].replace("= SMALL_ARENA_BYTES", "= SMALL_ARENA_BYTES - 4")
    write_files(tmp_path / "small", files)
    process, _ = run_sanitized(program("cc"), tmp_path, {"small": small_model})
    assert b"heap-buffer-overflow" in process.stderr


def test_models_compiled_apart_link_into_one_program(program, tmp_path):
    contents = {name: random_model(seed) for seed, name in enumerate(["one", "two", "three"])}
    write_files(tmp_path / "a", compile_model(contents["one"], "one"))
    write_files(tmp_path / "a", compile_model(contents["two"], "two", "size"))
    write_files(tmp_path / "b", compile_model(contents["three"], "three"))
    process, expected = run_sanitized(program("cc"), tmp_path, contents)
    assert (process.stderr, process.stdout) == (b"", expected)


def test_the_steps_of_an_unrolled_layer_share_their_weights(program, tmp_path):
    net = Net()
    outputs = [net.dense(row, 8) for row in net.unpack(net.input(1, 3, 16), 1)]
    for step in net.steps[2:]:
        step.inputs[1:] = net.steps[1].inputs[1:]
    files = compile_model(net.finish(*outputs), "net")
    assert files["net.c"].count("_weights[") == 1
    write_files(tmp_path / "net", files)
    process, expected = run_sanitized(program("cc"), tmp_path, {"net": net.finish(*outputs)})
    assert (process.stderr, process.stdout) == (b"", expected)


def test_dense_layers_share_one_table_of_distances():
    net = Net()
    files = compile_model(net.finish(net.dense(net.dense(net.input(1, 64), 32), 8)), "net")
    assert files["net.c"].count("static const uint16_t") == 1


def test_a_tensors_name_stays_inside_its_comment(program, tmp_path):
    net = Net()
    x = net.input(1, 4)
    x.name = "*/\n#error escaped\n/* ??/ \\\n{{ 1 }} é"
    write_files(tmp_path, compile_model(net.finish(net.dense(x, 2)), "net"))
    for language in ("c", "c++"):
        command = [program("clang"), "-fsyntax-only", *WARNING_FLAGS, "-x", language, "net.h"]
        assert subprocess.run(command, cwd=tmp_path).returncode == 0


def test_the_same_file_gives_the_same_text(small_model):
    assert compile_model(small_model, "net") == compile_model(small_model.read_bytes(), "net")


@pytest.mark.parametrize("name", ["", "2fast", "a-b", "a\n", "../a", "stdint", "edgeecg_nn", "é"])
def test_names_that_c_cannot_take_are_refused(name):
    with pytest.raises(EdgeEcgError, match="--name"):
        check_name(name)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("my net-2.tflite", "my_net_2"),
        ("3.tflite", "model_3"),
        ("math.x", "model_math"),
        ("é", "model"),
    ],
)
def test_any_file_name_gives_a_valid_name(file, name):
    assert name_from(Path(file)) == name
