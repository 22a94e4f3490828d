"""The drivers, under sanitizers, against register-level models of their chips."""

import os
import random
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import wfdb

import edgeecg
from edgeecg.constants import C
from edgeecg.device.boards import load_board
from edgeecg.device.front_ends import choose_front_end
from edgeecg.sources import CSRC
from edgeecg.target.toolchain import WARNING_FLAGS
from tests.csrc.front_ends.models import MODELS, Ads1292r, Max30003
from tests.device.rigs import SANITIZERS, run

FS = 125
START_US = 2**32 - 700_000  # the clock wraps early on
both = pytest.mark.parametrize("chip", MODELS)


def ramp(seconds):
    """Each sample tells when it was taken."""
    return seconds - 2.5


class Driver:
    def __init__(self, process, model, fs):
        self._process, self.model, self._fs = process, model, fs
        self.counts, self.errors, self.failing_transfers = [], [], ()
        self.transfers, self.reset_pin = 0, []

    @property
    def millivolts(self):
        return np.array(self.counts, float) * self.nanovolts_per_count / 1e6

    def call(self, letter):
        now_us = (START_US + round(self.model.now * 1e6)) % 2**32
        self._say(f"{letter} {now_us} {self.model.data_ready:d}")
        while (words := self._process.stdout.readline().split())[0] != "=":
            if words[0] == "T":
                answer = self.model.transfer(bytes.fromhex(words[1]))
                self._say(f"{self.transfers not in self.failing_transfers:d} {answer.hex()}")
                self.transfers += 1
            elif words[0] == "R":
                self.reset_pin.append((self.model.now, words[1] == "low", self.transfers))
            elif words[0] == "W":
                self.model.advance(self.model.now + int(words[1]) / 1e6)
            else:
                self.counts += [int(words[1])] if words[0] == "S" else [np.nan] * int(words[1])
        self.nanovolts_per_count = int(words[2])
        self.errors.append(int(words[1]))
        return self.errors[-1]

    def run(self, seconds, away=(0, 0), every=None):
        """Starts, and polls as often as the chip's header asks, but not while `away`."""
        every = every or (8 if isinstance(self.model, Max30003) else 0.25)
        self.call("s")
        for at in np.arange(1, seconds * self._fs / every) * every / self._fs:
            if not away[0] <= at < away[1]:
                self.model.advance(float(at))
                self.call("p")
        return self

    def _say(self, line):
        print(line, file=self._process.stdin, flush=True)


@pytest.fixture(scope="module")
def bench(program, tmp_path_factory):
    path, drivers = tmp_path_factory.mktemp("front-ends") / "bench", CSRC / "front_ends"
    sources = (Path(__file__).with_name("bench.c"), *drivers.glob("*.c"))
    flags = (SANITIZERS, "-fno-sanitize-recover=all", *WARNING_FLAGS, f"-I{drivers}")
    run(program("gcc"), *flags, *sources, "-o", path)
    return path


@pytest.fixture
def driver(bench):
    """driver(chip, **faults) is that chip's driver, wired to a model that measures `ramp`."""
    with ExitStack() as stack:

        def driver(chip, fs=FS, gain=0, signal=ramp, **faults):
            process = subprocess.Popen(
                [bench, chip, str(round(1000 * fs)), str(gain)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"},
                text=True,
            )
            return Driver(stack.enter_context(process), MODELS[chip](signal, **faults), fs)

        yield driver


def gaps(driver, seconds, fs=FS):
    """Each gap's start and end after the first samples. Fails if a sample is out of its time."""
    millivolts = driver.millivolts
    times = np.arange(len(millivolts)) / fs
    assert seconds - 10 / fs < len(millivolts) / fs <= seconds + 2 / fs
    assert np.nanmax(np.abs(millivolts - ramp(times))) < 2.5 / fs + 0.002
    edges = np.flatnonzero(np.diff(np.isnan(millivolts), prepend=True))
    assert edges[0] / fs < 0.2
    return (edges[1:] / fs).tolist()


@pytest.mark.parametrize(
    ("chip", "fs", "gain"),
    [
        *[("max30003", *pair) for pair in ((125, 20), (128, 40), (200, 80), (250, 160))],
        *[("max30003", fs, 0) for fs in (256, 500, 512)],
        *[("ads1292r", *pair) for pair in ((125, 1), (250, 2), (500, 3), (1000, 4), (2000, 0))],
        *[("ads1292r", 125, gain) for gain in (8, 12)],
    ],
)
def test_each_rate_and_gain_reaches_the_chip_and_the_build(chip, fs, gain, driver):
    used = driver(chip, fs, gain).run(0.25)
    assert (used.model.rate, used.model.gain) == (fs, gain or {"max30003": 20, "ads1292r": 6}[chip])
    assert used.millivolts[-1] == pytest.approx(ramp(0.25), rel=0.03)
    assert not any(used.errors)
    built = choose_front_end(chip, load_board("pico"), fs, None, gain or None)
    assert used.nanovolts_per_count == round(1e6 / built.counts_per_mv)


@both
@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"fs": 360}, C.FRONT_END_RATE),
        ({"fs": 0}, C.FRONT_END_RATE),
        ({"gain": 7}, C.FRONT_END_GAIN),
    ],
)
def test_what_the_chip_lacks_is_refused_untouched(chip, options, error, driver):
    refused = driver(chip, **options)
    assert [refused.call("s"), refused.call("p")] == [error, C.FRONT_END_ARGUMENT]
    assert not refused.transfers


@pytest.mark.parametrize(
    ("chip", "change", "error"),
    [
        ("max30003", {"info": 0x521000}, C.FRONT_END_ID),  # a MAX30001
        ("ads1292r", {"info": 0x52}, C.FRONT_END_ID),  # an ADS1291
        *[(chip, {"faults": {"low_bus": (0, 9)}}, C.FRONT_END_ID) for chip in MODELS],
        *[(chip, {"faults": {"high_bus": (0, 9)}}, C.FRONT_END_ID) for chip in MODELS],
        ("max30003", {"stuck": {0x14: 0x300000}}, C.FRONT_END_SETTINGS),
        ("ads1292r", {"stuck": {0x02: 0x80}}, C.FRONT_END_SETTINGS),
    ],
)
def test_a_wrong_or_broken_chip_is_named_and_gives_one_long_gap(chip, change, error, driver):
    broken = driver(chip)
    vars(broken.model).update(change)
    assert set(broken.run(1.5, every=4).errors) == {error}
    assert np.isnan(broken.counts).all()
    assert len(broken.counts) == pytest.approx(1.5 * FS, abs=5)


@both
def test_a_failure_of_any_transfer_of_the_start_is_reported(chip, driver):
    failing = driver(chip)
    assert failing.call("s") == C.FRONT_END_OK
    for index in range(failing.transfers):
        failing.failing_transfers = [failing.transfers + index]
        assert failing.call("s") == C.FRONT_END_BUS


@both
def test_without_a_fault_there_is_no_gap(chip, driver):
    assert gaps(driver(chip).run(4), 4) == []


@pytest.mark.parametrize(
    ("chip", "fault", "gap", "within"),
    [
        ("max30003", "lead_off", (1.115, 1.3), 0.13),  # it flags all that its FIFO holds
        ("ads1292r", "lead_off", (1, 1.3), 0.02),
        ("max30003", "overload", (1, 1.76), 0.02),  # fast recovery outlasts it
        ("ads1292r", "overload", (1, 1.3), 0.02),
        ("max30003", "no_clock", (1, 1.4), 0.1),
        ("max30003", "low_bus", (1, 1.35), 0.05),
        ("max30003", "high_bus", (1, 1.4), 0.1),
        *[("ads1292r", fault, (1, 1.3), 0.02) for fault in ("low_bus", "high_bus")],
        *[(chip, "power_loss", (1, 2.15), 0.1) for chip in MODELS],  # and is set up again
    ],
)
def test_a_fault_becomes_a_gap_of_its_length(chip, fault, gap, within, driver):
    faulty = driver(chip, **{fault: (1, 1.3)}).run(3)
    assert gaps(faulty, 3) == pytest.approx(gap, abs=within)
    assert set(faulty.errors) == {0, C.FRONT_END_SILENT * (fault == "power_loss")}
    assert not faulty.errors[-1]


@both
@pytest.mark.parametrize("until", [1.4, 3.5])
def test_samples_that_nobody_fetched_become_a_gap(chip, until, driver):
    late = driver(chip).run(4, away=(1, until))
    assert gaps(late, 4) == pytest.approx((1, until), abs=0.07)
    assert not any(late.errors)


def test_an_ads1292r_gets_its_reset_pulse_after_powering_up(driver):
    started = driver("ads1292r")
    assert started.call("s") == C.FRONT_END_OK
    (fell_s, was_low, transfers), (rose_s, stays_low, _) = started.reset_pin
    assert (was_low, stays_low, transfers) == (True, False, 0)
    assert fell_s >= 0.032
    assert 1 / 128e3 < rose_s - fell_s < 2**8 / 128e3  # any longer would power it down


def test_an_ads1292r_whose_power_has_only_just_come_back_is_reset_again(driver):
    assert gaps(driver("ads1292r", power_loss=(1, 1.98)).run(3), 3) == pytest.approx(
        (1, 2.17), abs=0.05
    )


def test_a_full_fifo_loses_nothing(driver):
    assert gaps(driver("max30003").run(2, away=(1.001, 1.245), every=1), 2) == []


def test_an_overflow_while_the_fifo_is_read_is_noticed(driver):
    racing = driver("max30003")
    transfer = racing.model.transfer

    def stall_once(data):
        if data[0] == 0x43 and 1 < racing.model.now < 1.1:
            racing.model.advance(1.5)
        return transfer(data)

    racing.model.transfer = stall_once
    assert gaps(racing.run(3), 3) == pytest.approx((1, 1.5), abs=0.07)


@both
def test_a_failing_bus_costs_only_its_samples(chip, driver):
    failing = driver(chip)
    failing.failing_transfers = range(150, 153)
    start, end = gaps(failing.run(3), 3)
    assert end - start < 0.1


def test_a_max30003_without_a_clock_is_silent(driver):
    stopped = driver("max30003", no_clock=(0, 9)).run(1.5)
    assert (stopped.errors[0], stopped.errors[-1]) == (0, C.FRONT_END_SILENT)
    assert len(stopped.counts) == pytest.approx(1.5 * FS, abs=9)


@pytest.mark.parametrize("clock_error", [-0.015, 0.015])
def test_an_ads1292rs_own_clock_and_late_polls_make_no_gap(clock_error, driver, monkeypatch):
    monkeypatch.setattr(Ads1292r, "clock_error", clock_error)
    drifting, lateness = driver("ads1292r").run(0.5), random.Random(1)
    for _ in range(500):
        late = lateness.choice([0, 0.1, 0.2, 0.55])
        drifting.model.advance(drifting.model.next_sample + late / FS)
        drifting.call("p")
    steps = np.diff(drifting.millivolts[-500:]) * FS * (1 + clock_error)
    assert steps == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("chip", "fs"), [("max30003", 256), ("ads1292r", 250)])
def test_a_real_record_with_every_fault_gives_its_beats(chip, fs, driver, data):
    seconds, record = 45, data / "mitdb" / "119"
    ecg = edgeecg.read(record, quiet=True)
    faults = {"lead_off": (8, 9), "overload": (16, 17), "power_loss": (24, 25)}

    def signal(at):
        index, part = divmod(at * ecg.fs, 1)
        return 20 + float(np.dot([1 - part, part], ecg.signal[int(index) :][:2]))

    fed = driver(chip, fs, signal=signal, **faults)
    fed.run(seconds, away=(32, 33), every=16 if chip == "max30003" else 1)
    beats = edgeecg.analyze(fed.millivolts, fs).beats
    marks = wfdb.rdann(str(record), "atr", sampto=seconds * 360)
    truth = {at / 360: label for at, label in zip(marks.sample, marks.symbol, strict=True)}
    clear = {at: label for at, label in truth.items() if label in "NV" and 2.5 < at % 8 < 7.5}
    clear = {at: label for at, label in clear.items() if at < seconds - 1}
    times = beats["sample"] / fs
    nearest = [np.argmin(np.abs(times - at)) for at in clear]
    assert len(clear) > 25
    assert times[nearest] == pytest.approx(list(clear), abs=0.05)
    assert beats["label"][nearest].tolist() == list(clear.values())
    assert all(min(abs(at - true) for true in truth) < 0.05 for at in times)
    assert np.isnan(fed.millivolts[[round(at * fs) for at in (8.7, 16.7, 24.7, 32.7)]]).all()
