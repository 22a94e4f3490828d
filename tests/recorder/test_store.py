"""The recorder in a store that fills up, fails and loses its power."""

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.log_findings import Findings
from edgeecg.core.pipeline import to_counts
from edgeecg.core.rhythm import episodes_of
from tests.recorder.device import (
    ERASE,
    FS,
    SIGNAL,
    TRANSFER,
    Choices,
    Device,
    Flash,
    Radio,
    counts_of,
    log_of,
    pages_of,
)
from tests.signals import synthesize
from tests.target.libraries import planted

EVENTS = Choices(256 * 1024, 4096, 512, keep_events=True)
START_MS = 1_772_353_800_000


def cut_the_power(device, choices, cuts, seed):
    """Each run is cut in one of its first writes or erases, and the store wraps many times."""
    flash, rng = Flash(choices, seed), np.random.default_rng(seed)
    for cut in range(cuts):
        flash.power_for, pushed = rng.choice([0, 1, 2, rng.integers(24)]), 0
        newest = max((pages_of(page)["run"][0] for _, page in flash.written), default=-1)
        before = {page for _, page in flash.written}
        assert device.boot(flash, choices) == C.OK
        while flash.power_for >= 0:
            device.push(SIGNAL[pushed : pushed + 20])
            pushed += 20
        image = flash.image
        assert not flash.overwrites, f"cut {cut} led to a write without an erase"
        assert all(image[at : at + len(page)] == page for at, page in flash.written)
        stored = np.sort(pages_of(image), order="sequence")
        added = pages_of(b"".join(page for _, page in flash.written if page not in before))
        added = added[added["kind"] != C.PAGE_KIND_RESCUED]
        assert np.all(added["run"] > newest), f"after cut {cut}, a run took an earlier one's number"
        logged = stored[stored["kind"] != C.PAGE_KIND_RECENT]
        assert np.all(np.diff(logged["sequence"]) > 0)
        if not choices.keep_events:
            _check_all_but_the_last_page(image, choices, stored, added, pushed)
    return flash


def _check_all_but_the_last_page(image, choices, stored, added, pushed):
    assert np.all(np.diff(stored["run"]) >= 0)
    assert not len(added) or added["sequence"][-1] == stored["sequence"][-1]
    reached = added["stop"][-1] if len(added) else 0
    assert pushed - reached < 2 * choices.page_bytes  # at over 4 bits a sample
    if len(added):
        own = stored[stored["run"] == added["run"][0]]
        run = b"".join(image[at : at + choices.page_bytes] for at in own["offset"])
        np.testing.assert_array_equal(counts_of(log_of(run)), SIGNAL[:reached])


def test_a_thousand_power_cuts_lose_no_more_than_the_page_being_written(device):
    flash = cut_the_power(device, Choices(), 1000, seed=0)
    assert pages_of(flash.image)["sequence"].max() > 20 * Choices().bytes // 256


@pytest.mark.parametrize(
    "choices",
    [Choices(sector_bytes=256), Choices(32 * 1024, 4096), Choices(160 * 1024, 4096, 512, True)],
)
def test_so_do_cuts_in_other_stores(device, choices):
    assert cut_the_power(device, choices, 100, seed=1).written


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("!= EDGEECG_SLOT_BLANK", "== EDGEECG_SLOT_SOUND"),
        ("LOOK_AHEAD_SECTORS 2", "LOOK_AHEAD_SECTORS 0"),
        ("opening->run = edgeecg_page_run(header) + 1", "opening->run = edgeecg_page_run(header)"),
    ],
)
@pytest.mark.long
def test_the_cuts_catch_a_planted_fault(library, program, tmp_path, old, new):
    faulty = Device(program("gcc"), tmp_path, planted(library, "store.c", old, new))
    with pytest.raises(AssertionError):
        cut_the_power(faulty, Choices(), 200, seed=0)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_full_store_stops_or_loses_its_oldest(device, overwrite):
    choices, signal = Choices(overwrite=overwrite), SIGNAL[: 300 * FS]
    flash = Flash(choices)
    device.boot(flash, choices)
    device.push(signal)
    device.flush()
    log, status = log_of(flash.image), device.status()
    assert (status["capacity"], status["full"]) == (64, not overwrite)
    assert bool(status["lost_pages"]) != overwrite
    assert log.length > 40 * FS
    assert not log.warnings
    kept = signal[-log.length :] if overwrite else signal[: log.length]
    np.testing.assert_array_equal(counts_of(log), kept)

    before = flash.image
    device.boot(flash, choices)
    device.push(signal[: 10 * FS])
    assert (flash.image == before) != overwrite


def test_pages_over_a_radio_may_be_lost_repeated_and_out_of_order(device):
    radio, signal = Radio(), SIGNAL[: 60 * FS]
    assert device.boot(radio, Choices(run=7)) == C.OK
    device.push(signal)
    device.flush()
    lost = pages_of(radio.sent.pop(9))[0]
    log = log_of(b"noise".join([*radio.sent[::-1], radio.sent[3]]))
    expected = signal.astype(float)
    expected[lost["start"] : lost["stop"]] = np.nan
    np.testing.assert_array_equal(counts_of(log), expected)
    assert (lost["run"], lost["sequence"]) == (7, 9)
    assert "damaged or missing page" in log.warnings[0]


def test_a_restored_recorder_writes_what_an_unbroken_one_does(device):
    def image(resets):
        flash = Flash(EVENTS)
        device.boot(flash, EVENTS)
        for index, part in enumerate(np.array_split(SIGNAL[: 300 * FS], 61)):
            if resets and index:
                assert device.boot(flash, EVENTS, device.save()) == C.OK
            if index == 30:
                device.press()
            device.push(part)
        device.flush()
        return flash.image

    assert image(resets=True) == image(resets=False)


def test_an_older_state_goes_on_behind_what_was_stored_since(device):
    choices = Choices(64 * 1024)
    flash = Flash(choices)
    device.boot(flash, choices)
    device.tell_time(START_MS)
    device.push(SIGNAL[: 20 * FS])
    saved = device.save()
    device.push(SIGNAL[20 * FS : 40 * FS])
    assert device.boot(flash, choices, saved) == C.OK
    device.skip(23 * FS)
    device.tell_time(START_MS + 43_000)
    device.push(SIGNAL[43 * FS : 60 * FS])
    device.flush()
    counts = counts_of(log_of(flash.image))
    missing = np.flatnonzero(np.isnan(counts))
    assert 38 * FS < missing[0] <= 40 * FS
    assert missing[-1] + 1 == 43 * FS == missing[0] + len(missing)
    np.testing.assert_array_equal(np.delete(counts, missing), np.delete(SIGNAL[: 60 * FS], missing))


@pytest.mark.parametrize("raises_run", [False, True])
def test_an_episode_lasts_through_the_restores_of_a_radio(device, raises_run):
    radio, racing = Radio(), to_counts(synthesize(200, FS, rhythm="N", bpm=130).signal)
    device.boot(radio, Choices())
    for run, part in enumerate(np.split(racing, 8), 1):
        device.push(part)
        assert device.boot(radio, Choices(run=run * raises_run), device.save()) == C.OK
    findings = Findings.of(log_of(b"".join(radio.sent)))
    counts = counts_of(findings.log)
    is_stored = ~np.isnan(counts)
    np.testing.assert_array_equal(counts[is_stored], racing[: len(counts)][is_stored])
    assert is_stored.all() != raises_run
    (episode,) = episodes_of(findings.entries, FS)
    assert (episode.kind, round(episode.duration_s / 60)) == ("tachycardia", 3)


@pytest.mark.parametrize("choices", [Choices(64 * 1024), EVENTS])
def test_a_press_in_a_long_gap_is_stored_at_once(device, choices):
    flash = Flash(choices)
    device.boot(flash, choices)
    device.push(SIGNAL[: 20 * FS])
    device.skip(7200 * FS)
    device.press()
    assert Findings.of(log_of(flash.image)).buttons == [(7220 * FS, 0)]
    if choices.keep_events:
        device.push(SIGNAL)  # through the whole ring of recent pages
        np.testing.assert_array_equal(
            counts_of(log_of(flash.image))[7220 * FS :][: 15 * FS], SIGNAL[: 15 * FS]
        )


def test_a_power_cut_keeps_the_last_minutes_and_a_boot_loop_does_not_fill_the_log(device):
    flash, sizes = Flash(EVENTS), []
    device.boot(flash, EVENTS)
    device.push(SIGNAL[: 200 * FS])
    for _ in range(5):
        device.boot(flash, EVENTS)
        sizes.append(device.status()["pages"])
    assert sizes == sizes[:1] * 5
    device.push(SIGNAL[: 400 * FS])  # through the whole ring of recent pages
    findings = Findings.of(log_of(flash.image))
    beats = findings.analysis().beats["sample"]
    first_run = beats[beats < 200 * FS]
    assert np.diff([0, *first_run, 197 * FS]).max() < 2.5 * FS
    counts = counts_of(findings.log)
    np.testing.assert_array_equal(counts[80 * FS : 197 * FS], SIGNAL[80 * FS : 197 * FS])


@pytest.mark.parametrize(
    "wrong",
    [
        {"bytes": 1024},
        {"sector_bytes": 0},
        {"sector_bytes": 1000},
        {"page_bytes": 128},
        {"page_bytes": 384, "sector_bytes": 768},
        {"page_bytes": 2048, "sector_bytes": 4096},
        {"keep_events": True},
        {"keep_events": True, "bytes": 1 << 20, "page_bytes": 1024},
    ],
    ids=str,
)
def test_a_config_that_cannot_work_is_refused(device, wrong):
    choices = Choices(**wrong)
    assert device.boot(Flash(choices), choices) == C.ERROR_RECORDER
    assert device.press() == C.ERROR_RECORDER


def test_a_store_that_cannot_be_read_is_not_written_over(device):
    flash = Flash(Choices())
    flash.calls = flash.calls[0], TRANSFER(lambda *_: False), flash.calls[2]
    assert device.boot(flash, Choices()) == C.ERROR_STORE
    assert not flash.written


def test_a_sector_that_cannot_be_erased_is_passed_over(device):
    flash = Flash(Choices())
    flash.calls = *flash.calls[:2], ERASE(lambda _, at: at != 2048 and flash.erase(_, at))
    device.boot(flash, Choices())
    device.push(SIGNAL[: 30 * FS])
    assert device.status()["lost_pages"] == 1
    assert 0 < np.isnan(counts_of(log_of(flash.image))).sum() < 2 * FS
    assert not [at for at, _ in flash.written if 2048 <= at < 3072]
