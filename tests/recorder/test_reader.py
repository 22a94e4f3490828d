"""Whatever has happened to a log, it gives its signal and findings, or a one-line error."""

import zlib
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeecg
from edgeecg.constants import C
from edgeecg.core.log_findings import Findings
from tests.io.test_any_bytes import check, thorough
from tests.recorder.device import FS, SIGNAL, counts_of, log_of, pages_of
from tests.recorder.logs import recorded

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PAGE = 256
START = datetime(2026, 3, 1, tzinfo=UTC)
COUNTS = SIGNAL[: 20 * FS]
LOGS = {
    keep: recorded([COUNTS], FS, "full", [FS], START, keep=keep, page=PAGE)
    for keep in ("all", "events")
}
edits = st.lists(
    st.tuples(
        st.integers(0, 30), st.integers(2, 40) | st.integers(0, PAGE - 5), st.binary(max_size=6)
    ),
    max_size=5,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file.ecglog"


def sealed(page):
    return bytes(page[: PAGE - 4]) + zlib.adler32(page[: PAGE - 4]).to_bytes(4, "little")


def split(image):
    return [bytearray(image[at : at + PAGE]) for at in range(0, len(image), PAGE)]


@thorough
@given(st.sampled_from(list(LOGS)), edits, st.booleans(), st.integers(0, 9000), st.binary())
def test_any_bytes_in_a_log(path, keep, changes, reseal, cut, more):
    pages = split(LOGS[keep])
    for page, at, new in changes:
        pages[page % len(pages)][at : at + len(new)] = new
    image = b"".join(map(sealed if reseal else bytes, pages))
    image = image[: len(image) - cut % len(image)] + more
    check(path, image, None)
    with suppress(edgeecg.EdgeEcgError):
        findings = Findings.of(log_of(image))
        analysis = findings.analysis()
        assert np.all(np.diff(analysis.beats["sample"]) > 0)
        assert len(findings.clock_at([0])) == 1
        assert edgeecg.summarise(analysis).as_dict()


@settings(thorough, max_examples=thorough.max_examples // 2)
@given(st.binary(min_size=PAGE, max_size=PAGE))
def test_any_bytes_behind_a_sound_header(path, noise):
    image = sealed(LOGS["all"][: C.PAGE_HEADER_BYTES] + noise)
    check(path, image, None)
    assert len(Findings.of(log_of(image)).analysis().beats) < 8 * PAGE


@pytest.mark.parametrize("index", [0, 7, -1])
def test_a_damaged_page_is_skipped_with_a_warning(path, capsys, index):
    pages = split(LOGS["all"])
    lost = pages_of(bytes(pages[index]))[0]
    pages[index][100] ^= 1
    path.write_bytes(b"".join(pages))
    signal = edgeecg.read(path).signal
    assert "1 damaged or missing page" in capsys.readouterr().err
    expected = COUNTS / 1000
    expected[lost["start"] : lost["stop"]] = np.nan
    np.testing.assert_array_equal(signal, expected if index == 7 else expected[~np.isnan(expected)])


def test_joined_logs_follow_each_other():
    later = SIGNAL[-30 * FS :]
    log = log_of(LOGS["all"] + recorded([later], FS, page=PAGE))
    assert "joins 2 logs" in log.warnings[0]
    counts = counts_of(log)
    np.testing.assert_array_equal(counts[~np.isnan(counts)], np.r_[COUNTS, later])


def test_a_later_version_is_refused_by_name(path):
    page = split(LOGS["all"])[0]
    page[C.PAGE_VERSION_AT] += 1
    path.write_bytes(sealed(page))
    with pytest.raises(edgeecg.EdgeEcgError, match=r"format version 2.*Upgrade"):
        edgeecg.read(path)


def test_an_erased_flash_is_said_to_hold_no_page(path):
    path.write_bytes(b"\xff" * 4096)
    with pytest.raises(edgeecg.EdgeEcgError, match="no sound page"):
        edgeecg.read(path)
