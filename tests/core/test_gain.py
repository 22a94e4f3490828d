"""The same voltages give the same events, whatever front end measured them."""

import json

import numpy as np
import pytest

import edgeecg
from edgeecg.core.pipeline import Pipeline, join_events, to_counts
from edgeecg.models import select_models
from edgeecg.target.recipe import Recipe
from edgeecg.target.toolchain import find_toolchain
from edgeecg.target.verify.emulated import EmulatedCore
from tests.signals import synthesize, write_csv

FS = 360
ECG = synthesize(40, FS, rhythm="NNNVNNNSNN", noise_mv=0.03)


def events_and_signal(counts, gain):
    pipeline = Pipeline(FS, select_models(), ["conditioned"], round(1e6 / gain))
    events = join_events([pipeline.push(counts), pipeline.flush()])
    return events.tobytes(), pipeline.tap("conditioned").tobytes()


@pytest.mark.parametrize("gain", [20, 50, 100, 125, 200, 250, 400, 500, 800, 2000, 8000])
def test_counts_and_microvolts_of_one_voltage_agree(gain):
    signal_mv = np.round(ECG.signal * 5) / 5  # which each of these gains can hold
    in_counts = events_and_signal(to_counts(signal_mv, gain) + 1024, gain)
    assert in_counts == events_and_signal(to_counts(signal_mv), 1000)


@pytest.mark.long
@pytest.mark.parametrize("name", ["mitdb/222", "svdb/800"])
def test_so_do_a_records_own_counts(data, name):
    recording = edgeecg.read(data / name, quiet=True)
    plain, own = (edgeecg.analyze(recording, gain=gain) for gain in (1000, 200))
    assert (own.beats.tobytes(), own.events.tobytes()) == (
        plain.beats.tobytes(),
        plain.events.tobytes(),
    )


def test_analyze_gives_what_firmware_for_that_gain_does():
    stream = edgeecg.Stream(FS, gain=341)
    stream.push(ECG.signal)
    firmware = Recipe(FS, 341).host_events(np.rint(ECG.signal * 341).astype(np.int32))
    assert stream.events.tobytes() == firmware[: len(stream.events)].tobytes()
    assert stream.events.tobytes() != Recipe(FS).host_events(to_counts(ECG.signal)).tobytes()


@pytest.mark.long
@pytest.mark.parametrize("gain", [1, 62, 124, 126, 341, 20_000, 250_000])
def test_each_path_of_a_cortex_m4_gives_the_hosts_events_also_when_it_saturates(gain):
    recipe = Recipe(FS, gain, "minimal")
    counts = to_counts(ECG.signal[: 8 * FS] * (40 if gain == 1 else 1), gain)
    counts[5 * FS :: 97] = np.random.default_rng(0).integers(-(2**22), 2**22, 12)
    core = EmulatedCore(find_toolchain("cortex-m4"), recipe.library(), "size")
    assert core.run(counts, 500).events.tobytes() == recipe.host_events(counts).tobytes()


def test_the_command_takes_a_gain(cli, tmp_path):
    write_csv(tmp_path / "a.csv", ECG)
    command = ("analyze", tmp_path / "a.csv", "--out", tmp_path, "--json", "--gain")
    fine, coarse = (json.loads(cli(*command, gain).out) for gain in (1000, 5))
    assert coarse["summary"] != fine["summary"]
    for gain in ("0", "nan", "1e9"):
        code, _, err = cli(*command, gain)
        assert (code, "counts per millivolt is not supported" in err) == (2, True)
