"""A user's own network in the float reference, on the targets, and in firmware."""

import re
from pathlib import Path

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.answers import answers_of
from edgeecg.core.pipeline import join_events, to_counts
from edgeecg.device.firmware import build_firmware
from edgeecg.device.link.connection import connect
from edgeecg.device.qemu import emulate
from edgeecg.device.replay import verify_on_port
from edgeecg.errors import EdgeEcgError
from edgeecg.target.export import export_library
from edgeecg.target.library import choose_contents, library_files
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify import verify
from edgeecg.target.verify.agreement import check_steps
from edgeecg.target.verify.core import run_on_host
from edgeecg.target.verify.emulated import EmulatedCore
from tests.device.rigs import run
from tests.own_networks import imported
from tests.signals import synthesize, write_csv
from tests.target.libraries import planted

FS = 250
ECG = synthesize(14, FS, rhythm="NNNVNNSN")
WITH_RR = {"other": 5, "rr": "before,after,mean,before_ratio,after_ratio"}


def both_sides(bundle, profile="minimal", signal=ECG.signal, fs=FS):
    counts, contents = to_counts(signal), choose_contents(profile, bundle, None)
    return *run_on_host(counts, fs, contents), counts, fs, contents


def failed(events, taps, *inputs):
    checks = check_steps(*inputs, events, taps)
    return [check.name for check in checks if not check.ok]


@pytest.mark.parametrize(
    ("fs", "profile", "design"),
    [
        (250, "full", {"labels": "N,S,V", "fs": 360, "length": 700, "before": 90}),
        (128, "minimal", {"labels": "V", "last": "LOGISTIC", "before": 99, "scale": "minmax"}),
        (500, "minimal", {"fs": 33.3, "length": 200, "before": 0, "last": None, "scale": "mv"}),
        (511.68, "minimal", {"fs": 256, "length": 512, "other": 3, "other_input": 0.5}),
        (100, "minimal", {"labels": "x", "outputs": 50, "last": None, "values": True, "fs": 1000}),
        (250, "full", {"labels": "N,S,V", "before": 30, "band": (0.5, 40), **WITH_RR}),
        (128, "minimal", {"fs": 360, "length": 2000, "before": 9, "band": (0.04, 170), **WITH_RR}),
        (500, "minimal", {"labels": "N,V", "fs": 500, "before": 9, "band": (20, 30), **WITH_RR}),
        (511.68, "minimal", {"fs": 33.3, "length": 200, "before": 0, "band": (1, 16)}),
    ],
)
def test_the_c_follows_the_reference_through_gaps_and_steps(fs, profile, design, tmp_path):
    signal = synthesize(20, fs, rhythm="NNNVNNSN").signal
    signal[int(5 * fs) :][:2] = signal[int(9 * fs) : int(10 * fs)] = np.nan
    signal[int(17.3 * fs) :] += 700
    sides = both_sides(imported(tmp_path, **design), profile, signal, fs)
    assert len(sides[1]["own_input"]) > 3
    assert failed(*sides) == []


@pytest.fixture(scope="module")
def sliding(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("own"), "calm,é */ \\ ??/,c" + "x" * 60, fs=360)


@pytest.fixture(scope="module")
def sides(sliding):
    return both_sides(sliding)


@pytest.mark.parametrize(
    ("tap", "fault"),
    [
        ("own_scaled", lambda x: np.roll(x, 1)),
        ("own_scaled", lambda x: x * 1.02),
        ("own_scaled", lambda x: x[100:]),
        ("own_input", lambda x: x + 2),
    ],
    ids=["late", "gain", "a window short", "zero point"],
)
def test_a_falsified_stage_fails(sides, tap, fault):
    events, taps, *rest = sides
    assert failed(events, taps, *rest) == []
    assert failed(events, {**taps, tap: fault(taps[tap])}, *rest) == ["own network"]


@pytest.mark.parametrize("field", ["sample", "answer_label", "confidence", "answer_values"])
def test_one_falsified_answer_fails(sides, field):
    events = join_events([sides[0]])
    events[field][np.flatnonzero(events["kind"] == C.EVENT_ANSWER)[3]] ^= 2
    assert failed(events, *sides[1:]) == ["answers"]


@pytest.fixture(scope="module")
def pair(sliding, tmp_path_factory):
    return [sliding, imported(tmp_path_factory.mktemp("own"), before=30, band=(1, 30), **WITH_RR)]


def test_a_falsified_interval_or_answer_of_a_second_network_fails(pair):
    events, taps, *rest = both_sides(pair)
    assert failed(events, taps, *rest) == []
    assert failed(events, {**taps, "own_rr": taps["own_rr"] + 1}, *rest) == ["intervals"]
    events["confidence"][np.flatnonzero(events["kind"] == C.EVENT_BEAT_ANSWER)[3]] ^= 2
    assert failed(events, taps, *rest) == ["beat answers"]


@pytest.mark.long
@pytest.mark.parametrize(("target", "toolchain"), [("cortex-m0plus", "gcc"), ("rv32imc", "zig")])
def test_an_export_of_two_networks_is_verified(pair, target, toolchain, cli, tmp_path):
    models = [word for bundle in pair for word in ("--model", bundle.path)]
    assert (
        cli("export", "--fs", FS, "--profile", "minimal", *models, "--out", tmp_path / "a").code
        == 0
    )
    record = write_csv(tmp_path / "a.csv", synthesize(6, FS))
    options = "--library", tmp_path / "a", "--target", target, "--toolchain", toolchain
    code, out, _ = cli("verify", record, *options, *models[2:])
    assert (code, "own_beat network" in out) == (0, True)


def test_one_falsified_label_of_a_beat_fails(tmp_path):
    events, *rest = both_sides(imported(tmp_path, "N,V", before=30))
    events["label"][np.flatnonzero(events["kind"] == C.EVENT_BEAT)[5]] ^= C.LABEL_V
    assert failed(events, *rest) == ["labels"]


@pytest.mark.long
def test_verify_passes_and_catches_a_fault_in_the_targets_c(tmp_path, monkeypatch):
    bundle = imported(tmp_path, "N,S,V", fs=360, before=30)
    arguments = edgeecg.Recording(ECG.signal[: 6 * FS], FS), "cortex-m0plus", "minimal", bundle
    result = verify(*arguments)
    assert result.failures == []
    assert {"own", "own network"} <= {stage.name for stage in result.stages}

    def faulty(*arguments, **options):
        return planted(library_files(*arguments, **options), "track.c", "= 2 * to;", "= to;")

    monkeypatch.setattr("edgeecg.target.verify.core.library_files", faulty)
    assert "own_scaled[" in verify(*arguments).checks[0].detail


@pytest.mark.long
def test_the_worst_case_holds_every_window_of_a_long_recording(tmp_path, monkeypatch, capsys):
    """Neither the recording nor the built-in signals of the usual length fill this window."""
    monkeypatch.setattr("edgeecg.target.verify.stress.SECONDS", 2)
    bundle = imported(tmp_path, fs=FS, length=3 * FS, every=0.25)
    recording = edgeecg.Recording(ECG.signal[: 2 * FS], FS)
    result = verify(recording, "cortex-m4", "minimal", bundle).as_dict()
    assert result["ok"]
    assert "gives your network no window" in capsys.readouterr().err

    core = EmulatedCore(find_toolchain("cortex-m4"), library_files(FS, "minimal", bundle), "size")
    calls = core.run(to_counts(ECG.signal[: 8 * FS]), result["block"]).calls[-51:-1]  # 4 s
    steady_percent = 100 * sum(call.cycles for call in calls) / 4 / result["clock_hz"]
    # The flush weighs on so short a run.
    assert steady_percent <= result["worst_load_percent"] < 1.15 * steady_percent
    assert result["worst_call_instructions"] >= max(call.instructions for call in calls)


def test_without_a_network_the_stage_costs_nothing():
    program = EmulatedCore(
        find_toolchain("cortex-m4"), library_files(FS, "minimal"), "size"
    ).program
    assert [source for source in program.flash_by_source if "/own/" in source] == []
    assert [symbol.name for symbol in program.symbols if "own" in symbol.name] == []


@pytest.mark.long
def test_the_self_test_of_an_export_runs_the_longest_window(program, tmp_path):
    bundle = imported(tmp_path, "é */ \\ ??/,b", fs=50, length=1500, other=2, other_input=1)
    export_library(Recipe(2000, 341, "minimal", bundle), tmp_path / "library")
    source = tmp_path / "library/src"
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "edgeecg_self_test.h"\nstatic edgeecg_t ecg;\n'
        'int main(void) { printf("%d %s", edgeecg_self_test(&ecg), edgeecg_own_labels[0]);\n'
        "  edgeecg_own_other_input[0] = edgeecg_own_other_input[1] = -128;\n"
        '  printf(" %d", edgeecg_self_test(&ecg)); return 0; }\n'
    )
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", f"-I{source}"]
    run(program("gcc"), *flags, "-c", *source.rglob("*.c"), cwd=tmp_path)

    def output_of(compiler, *arguments):
        run(program(compiler), *arguments, *tmp_path.glob("*.o"), "-o", "main", cwd=tmp_path)
        return run(tmp_path / "main")

    assert output_of("gcc", *flags, "main.c") == "1 é */ \\ ??/ 0"
    printed = output_of("gcc", *flags, "library/examples/plain/main.c")
    assert re.search(r"answer at sample \d+: [éb].*, first value", printed)
    stand_in = ["-include", Path(__file__).parent / "arduino/Arduino.h", "-fsyntax-only", "-xc++"]
    run(program("g++"), *flags[2:], *stand_in, tmp_path / "library/examples/AD8232/AD8232.ino")


@pytest.mark.long
def test_a_board_describes_its_network_and_answers_as_the_host_does(sliding, program, tmp_path):
    program("qemu-system-arm")
    firmware = build_firmware("microbit", FS, profile="minimal", model=sliding)
    rescaled = imported(tmp_path, ",".join(sliding.own.labels), fs=361)
    assert rescaled.sha256 == sliding.sha256
    with emulate(firmware.board, firmware.elf) as port:
        with connect(port) as device:
            session = device.start_replay(1000 * FS, 1000)
            device.replay(to_counts(ECG.signal), 0)
            device.stop()
            answers = answers_of(session.take_events()[1], device.own(), FS)
        assert verify_on_port(ECG.signal[: 3 * FS], FS, port, model=sliding).ok
        with pytest.raises(EdgeEcgError, match="device's own model"):
            verify_on_port(ECG.signal, FS, port, model=rescaled)
    expected = edgeecg.analyze(ECG.signal, FS, "minimal", sliding).answers
    assert len(answers) == 14
    assert answers.to_pandas().equals(expected.to_pandas())
