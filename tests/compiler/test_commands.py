"""edgeecg compile and edgeecg bench."""

import json

import pytest

from edgeecg.compiler import generate
from edgeecg.models import save_bundle


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_compile_writes_what_it_lists(cli, small_model, tmp_path):
    outcome = cli("compile", small_model, "--out", tmp_path / "c", "--optimize", "size", "--json")
    result = json.loads(outcome.out)
    kernels = {
        f"nn/{name}.h" for name in ("arithmetic", "conv", "dense", "helium", "layers", "model")
    }
    assert files_in(tmp_path / "c") == {"small.c", "small.h", "nn/platform.h"} | kernels
    assert len(result["files"]) == 9
    assert result["arena_bytes"] == 16 * 6
    assert "#define SMALL_ARENA_BYTES 96\n" in (tmp_path / "c/small.h").read_text()


def test_compile_shares_a_folder_and_replaces_only_its_own_files(cli, small_model, tmp_path):
    (tmp_path / "main.c").write_text("mine")
    for name in ("first", "second", "first"):
        assert cli("compile", small_model, "--out", tmp_path, "--name", name).code == 0
    before = files_in(tmp_path)
    assert {"first.c", "second.c"} <= before
    outcome = cli("compile", small_model, "--out", tmp_path, "--name", "main")
    assert (outcome.code, "main.c exists" in outcome.err) == (2, True)
    assert (files_in(tmp_path), (tmp_path / "main.c").read_text()) == (before, "mine")


def test_a_bundles_model_is_named_after_the_bundle(cli, small_model, tmp_path):
    bundle = save_bundle(tmp_path / "my-net", "x", {"model.tflite": small_model.read_bytes()}, {})
    assert "my_net_run()" in cli("compile", bundle.tflite, "--out", tmp_path / "c").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["compile", "cut.tflite", "--out", "c"], "cut.tflite: "),
        (["compile", "absent.tflite", "--out", "c"], "cannot read absent.tflite"),
        (["compile", "small.tflite", "--out", "c", "--optimize", "O3"], "speed, size"),
        (["compile", "small.tflite", "--out", "c", "--name", "1"], "cannot name a model"),
        (["compile", "small.tflite", "--out", "cut.tflite"], "is a file, not a folder"),
        (["bench", "cut.tflite"], "damaged"),
        (["bench", "small.tflite", "--target", "avr"], "cortex-m4"),
    ],
)
def test_bad_input_leaves_nothing(cli, small_model, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.tflite").write_bytes(small_model.read_bytes()[:900])
    code, out, err = cli(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert {path.name for path in tmp_path.iterdir()} == {"small.tflite", "cut.tflite"}


def test_bench_accounts_for_its_cost_and_size_trades_against_speed(cli, small_model):
    speed, size = (
        json.loads(cli("bench", small_model, "--optimize", goal, "--inputs", 2, "--json").out)
        for goal in ("speed", "size")
    )
    for result in (speed, size):
        assert result["bit_exact"] is True
        assert 0 < result["instructions"] - sum(x["instructions"] for x in result["layers"]) < 60
        assert sum(layer["macs"] for layer in result["layers"]) == result["macs"]
        assert result["ram_bytes"] > result["arena_bytes"] + 68 + 5
    assert speed["instructions"] < size["instructions"] / 2
    assert size["flash_bytes"] < speed["flash_bytes"]
    assert size["ram_bytes"] < speed["ram_bytes"]


def test_bench_on_helium_says_what_its_instructions_cost(cli, small_model, program_for):
    code, out, _ = cli("bench", small_model, "--target", program_for("cortex-m55"), "--inputs", 2)
    assert code == 0
    assert "(estimated) A Helium vector instruction takes more cycles" in " ".join(out.split())


def test_bench_names_the_first_difference_of_a_faulty_kernel(cli, small_model, monkeypatch):
    def truncating(headers, read=generate._with_includes):
        faulty = ("return halves - (halves >> 1);", "return halves >> 1;")
        return {name: text.replace(*faulty) for name, text in read(headers).items()}

    monkeypatch.setattr(generate, "_with_includes", truncating)
    code, out, _ = cli("bench", small_model, "--optimize", "size", "--inputs", 2)
    assert code == 1
    assert "NO: for input 0, element" in out
    assert "CONV_2D + MAX_POOL_2D" in out
