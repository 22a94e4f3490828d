"""The command as users meet it, and that each of its checks can fail."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from edgeecg.core.pipeline import RHYTHM_SLOTS
from edgeecg.io import Recording
from edgeecg.target.library import library_files
from edgeecg.target.verify import core, stress, verify
from tests.signals import synthesize, write_csv
from tests.target.libraries import enrolled_gallery, planted

ECG = synthesize(20, 250)


@pytest.fixture(autouse=True)
def short_stress(monkeypatch):
    monkeypatch.setattr(stress, "SECONDS", 4)


@pytest.fixture
def record(tmp_path):
    write_csv(tmp_path / "walk.csv", ECG)
    return tmp_path / "walk.csv"


@pytest.fixture
def minimal(cli, record):
    return lambda *options: cli("verify", record, "--profile", "minimal", *options)


def result_of(outcome, code=0):
    assert outcome.code == code, outcome
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    ("target", "toolchain"),
    [
        ("cortex-m4", "auto"),
        pytest.param("cortex-m0plus", "auto", marks=pytest.mark.long),
        pytest.param("rv32imc", "auto", marks=pytest.mark.long),
        pytest.param("cortex-m33", "zig", marks=pytest.mark.long),
        pytest.param("cortex-m55", "auto", marks=pytest.mark.long),
    ],
)
def test_the_full_profile_is_exact_on_every_target(cli, record, program_for, target, toolchain):
    program_for(target)
    result = result_of(
        cli("verify", record, "--target", target, "--toolchain", toolchain, "--json")
    )
    assert (result["ok"], result["bit_exact"], result["beats"]) == (True, True, len(ECG.samples))
    assert result["toolchain"].startswith("zig") or toolchain == "auto"
    assert set(result["models"]) == {"confirm", "classify", "delineate", *RHYTHM_SLOTS}
    checked = {check["name"].removeprefix("host = float: ") for check in result["checks"]}
    assert checked >= {"signals", "beats", "labels", "wave limits", "classify network"}
    stages = {stage["name"]: stage for stage in result["stages"]}
    assert sum(stage["flash_bytes"] for stage in stages.values()) == result["flash_bytes"]
    by_stage = sum(stage["instructions_per_second"] for stage in stages.values())
    assert by_stage == pytest.approx(result["instructions_per_second"], abs=len(stages))
    helium = target == "cortex-m55"
    assert stages["classify network"]["instructions_per_second"] > (1_000 if helium else 5_000)
    assert ("more cycles than a scalar" in result["cycles_note"]) == helium
    assert result["noise_instructions_per_second"] > result["instructions_per_second"]


@pytest.mark.long
def test_a_build_for_size_is_exact_and_within_the_default_budgets(cli, record):
    options = ("--target", "cortex-m0plus", "--optimize", "size", "--json")
    assert result_of(cli("verify", record, *options))["bit_exact"]


@pytest.mark.long
def test_a_build_that_measures_every_beat_is_exact_and_pays_for_it(cli, record):
    result = result_of(cli("verify", record, "--every-beat", "--json"))
    assert (result["bit_exact"], result["every_beat"]) == (True, True)
    assert "host = float: repeated beats" not in {check["name"] for check in result["checks"]}
    stages = {stage["name"]: stage for stage in result["stages"]}
    assert stages["classify network"]["instructions_per_second"] > 10_000


@pytest.mark.long
def test_the_identity_profile_matches_against_a_gallery(cli, record, tmp_path):
    options = ("--profile", "identity", "--gallery", enrolled_gallery(tmp_path), "--json")
    result = result_of(cli("verify", record, *options))
    assert "host = float: identity" in {check["name"] for check in result["checks"]}


def test_a_chosen_model_replaces_the_default(cli, record):
    result = result_of(cli("verify", record, "--model", "pvc-mlp", "--seconds", 8, "--json"))
    assert result["seconds"] == 8
    assert set(result["models"]) == {"confirm", "pvc", "delineate", *RHYTHM_SLOTS}


@pytest.mark.parametrize(
    ("fs", "target"), [(100, "cortex-m0plus"), (200, "cortex-m4"), (511.68, "cortex-m0plus")]
)
@pytest.mark.long
def test_gaps_and_clipping_are_exact_too(fs, target):
    signal = synthesize(20, fs).signal
    for start_s, seconds in ((0, 0.5), (5, 0.02), (9, 2), (19.5, 1)):
        signal[int(start_s * fs) : int((start_s + seconds) * fs)] = np.nan
    signal[int(14 * fs) : int(16 * fs)] *= 500
    result = verify(Recording(signal, fs), target, "minimal", block=7)
    assert result.bit_exact
    assert result.ok, result.checks


@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m0plus"])
@pytest.mark.filterwarnings("ignore::edgeecg.errors.UnitWarning")
def test_steps_of_every_size_saturate_as_on_the_host(target):
    rng = np.random.default_rng(0)
    levels_mv = rng.choice([-1, 1], 400) * 10 ** rng.uniform(-1, 6, 400)
    signal = np.repeat(levels_mv, rng.integers(1, 12, 400))
    assert verify(Recording(signal, 250), target, "minimal").bit_exact


@pytest.mark.long
def test_the_plain_paths_agree_with_the_tuned_ones_on_the_target(monkeypatch):
    tuned = verify(Recording(ECG.signal, 250), profile="minimal").as_dict()
    plant(
        monkeypatch,
        "platform.h",
        "#include <stdint.h>",
        "#include <stdint.h>\n#define EDGEECG_PORTABLE",
    )
    plain = verify(Recording(ECG.signal, 250), profile="minimal").as_dict()
    assert (tuned["bit_exact"], plain["bit_exact"]) == (True, True)
    assert plain["instructions_per_second"] > 1.1 * tuned["instructions_per_second"]


def test_the_text_gives_the_verdict_and_the_report_is_written(minimal, tmp_path):
    outcome = minimal("--report", tmp_path / "proof.html")
    assert (outcome.code, outcome.out.splitlines()[-1]) == (0, "PASSED")
    assert "emulated cortex-m4 at 64 MHz" in outcome.out
    assert "walk" in (tmp_path / "proof.html").read_text()


def test_the_clock_scales_the_load_and_blocks_change_only_the_cost(minimal):
    usual = result_of(minimal("--json"))
    slow = result_of(minimal("--json", "--clock", "8MHz"))
    singly = result_of(minimal("--json", "--block", 1, "--clock", 16))
    assert slow["load_percent"] == pytest.approx(8 * usual["load_percent"], rel=0.01)
    assert singly["clock_hz"] == 16e6
    assert singly["instructions_per_second"] > usual["instructions_per_second"]
    assert 200 < singly["median_delay_ms"] == usual["median_delay_ms"] <= 400


BUDGETS = {
    "--max-instructions": ("instructions_per_second", "instructions"),
    "--max-load": ("worst_load_percent", "worst-case load"),
    "--max-call-ms": ("worst_call_ms", "worst call"),
    "--max-delay-ms": ("median_delay_ms", "median delay"),
    "--max-flash": ("flash_bytes", "flash"),
    "--max-ram": ("ram_bytes", "RAM"),
    "--max-stack": ("stack_bytes", "stack"),
}


@pytest.mark.long
def test_each_budget_holds_at_its_figure_and_fails_below_it(minimal):
    measured = result_of(minimal("--json", *(f"{option}=inf" for option in BUDGETS)))
    assert minimal(*(f"{option}={measured[key]}" for option, (key, _) in BUDGETS.items())).code == 0
    for option, (key, name) in BUDGETS.items():
        outcome = minimal(option, 0.999 * measured[key])
        assert (outcome.code, outcome.out.splitlines()[-1]) == (1, f"FAILED: {name}")


def plant(monkeypatch, file, old, new):
    """Changes the C that the target runs, and not the host's."""

    def faulty(*arguments, **options):
        return planted(library_files(*arguments, **options), file, old, new)

    monkeypatch.setattr(core, "library_files", faulty)


@pytest.mark.parametrize(
    ("file", "old", "new", "check", "words"),
    [
        ("condition.c", "(sums, 128,", "(sums, 127,", "stages", "conditioned["),
        ("locate.c", "(uint16_t)depth;", "(uint16_t)depth ^ 1;", "stages", "qrs[0, 4] is"),
        ("announce.c", "= beat->rr_ms;", "= beat->rr_ms + 1;", "events", "has rr_ms 1 on the"),
        ("announce.c", "= qrs->qr_uv;", "= qrs->qr_uv + !EDGEECG_TAPS;", "events", "has qr_uv"),
        ("stream.c", "ecg->running = false;", "return EDGEECG_OK;", "stages", "the target lacks"),
    ],
    ids=["rounding", "stage table", "event", "only without taps", "no flush"],
)
def test_a_fault_on_the_target_is_named(minimal, monkeypatch, file, old, new, check, words):
    plant(monkeypatch, file, old, new)
    result = result_of(minimal("--json"), code=1)
    assert (result["ok"], result["bit_exact"]) == (False, False)
    (found,) = (c for c in result["checks"] if c["name"] == f"target = host: {check}")
    assert not found["ok"]
    assert words in found["detail"]


def test_a_flat_line_is_not_checked(cli, tmp_path):
    flat, page = tmp_path / "flat.csv", tmp_path / "proof.html"
    write_csv(flat, replace(ECG, signal=0 * ECG.signal[:1500]))
    result = result_of(cli("verify", flat, "--unit", "mV", "--json"))
    idle = [check for check in result["checks"] if check["name"].endswith(("network", "beats"))]
    idle = [check for check in idle if "ventricular" not in check["name"]]  # it watches silence
    assert len(idle) == 7
    for check in idle:
        assert check["detail"].startswith("not checked")
        assert (check["checked"], check["name"] in result["not_checked"]) == (False, True)
    out = cli("verify", flat, "--unit", "mV", "--report", page).out
    assert out.count("not checked") == len(result["not_checked"])
    assert out.splitlines()[-1].startswith("NOT CHECKED")
    assert "Firmware not checked" in page.read_text()
    assert "Firmware verified" not in page.read_text()


@pytest.mark.long
def test_many_calls_fit_in_two_gigabytes_of_addresses():
    script = """if True:
        import gc, resource
        resource.setrlimit(resource.RLIMIT_AS, (2_000_000 << 10,) * 2)
        import unicorn
        from edgeecg.io import Recording, synthetic
        from edgeecg.target.verify import stress, verify
        gc.disable()
        stress.SECONDS = 1
        for _ in range(4):
            assert verify(Recording(synthetic.synthesize(3).signal, 250), profile="minimal").ok
        assert not [each for each in gc.get_objects() if issubclass(type(each), unicorn.Uc)]
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_crash_is_a_failed_check(minimal, monkeypatch):
    plant(monkeypatch, "locate.c", "qrs->tick = r;", "*(volatile uint32_t *)16 = r;")
    result = result_of(minimal("--json"), code=1)
    assert "wrote to unmapped address 0x10" in result["checks"][0]["detail"]
    assert (result["bit_exact"], result["flash_bytes"]) == (False, None)
    assert minimal().out.endswith("FAILED: target runs\n")


def test_a_fault_in_host_and_target_alike_is_caught_by_the_reference(minimal, monkeypatch):
    from edgeecg.reference import stream as pipeline

    exact = pipeline.filter_energy
    monkeypatch.setattr(pipeline, "filter_energy", lambda signal: exact(1.03 * signal))
    result = result_of(minimal("--json"), code=1)
    assert result["bit_exact"]
    assert [c["name"] for c in result["checks"] if not c["ok"]] == ["host = float: signals"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--target", "z80"), "cortex-m0plus, cortex-m4, cortex-m33, cortex-m55, rv32imc"),
        (("--target", "rv32imc", "--toolchain", "gcc"), "--toolchain zig"),
        (("--toolchain", "tcc"), "unknown toolchain"),
        (("--optimize", "both"), "speed or size"),
        (("--profile", "huge"), "unknown profile"),
        (("--seconds", 0), "--seconds must be at least 1"),
        (("--seconds", "nan"), "--seconds must be at least 1"),
        (("--block", 0), "--block must be"),
        (("--clock", "fast"), "64MHz"),
        (("--clock", "0"), "--clock must be"),
        (("--max-flash", "4 furlongs"), "48KB"),
        (("--max-ram", "-1"), "--max-ram must be above 0"),
        (("--fs", 50), "100 to 2000 Hz"),
        (("--lead", "V9"), "V9"),
        (("--model", "absent"), "does not exist"),
        (("--gallery", "people"), "--profile identity"),
        (("--board", "microbit", "--max-flash", "1KB"), "--max-flash does not apply with --board"),
        (("--port", "loop://", "--profile", "full"), "--profile does not apply with --port"),
    ],
)
def test_bad_usage_is_one_line_and_no_output(cli, record, options, words):
    code, out, err = cli("verify", record, *options)
    assert (code, out) == (2, "")
    assert err.splitlines()[-1].startswith("error: ")
    assert words in err.splitlines()[-1]


def test_the_report_never_replaces_the_recording(minimal, record):
    before = record.read_bytes()
    assert minimal("--report", record).code == 2
    assert record.read_bytes() == before


def test_a_recording_without_signal_is_refused(cli, tmp_path):
    write_csv(tmp_path / "brief.csv", replace(ECG, signal=ECG.signal[:100]))
    code, _, err = cli("verify", tmp_path / "brief.csv")
    assert (code, "0.40 s of signal" in err) == (2, True)


@pytest.mark.parametrize(("name", "seconds"), [("mitdb/119", 60), ("ludb/1", 10)])
@pytest.mark.long
def test_real_records_pass(cli, data, name, seconds):
    result = result_of(cli("verify", data / name, "--json"))
    assert (result["ok"], result["seconds"]) == (True, seconds)
