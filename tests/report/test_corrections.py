"""Correcting beats in the page, and the labels that it saves."""

from dataclasses import replace

import numpy as np
import pytest

from edgeecg.io.beat_labels import read_labels
from edgeecg.io.recording import open_recording
from tests.analyses import true_analysis, with_findings
from tests.report.pages import await_text, click_strip, go_to, report_of
from tests.signals import synthesize, write_csv
from tools.browser import opened

pytestmark = pytest.mark.long
FS = 250
ECG = synthesize(40, FS, rhythm="NNNV")
TIMES = ECG.samples / FS
ASKS_FIRST = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"


def saved(page, folder):
    """As `train` and `evaluate` find it, beside its recording."""
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(folder / download.value.suggested_filename)
    recording = write_csv(folder / "walk.csv", ECG)
    return read_labels(recording, open_recording(recording))


def label(page, seconds, button):
    click_strip(page, seconds)
    await_text(page, "#chosen", f"0:{seconds:05.2f}"[:5])
    page.click(button)


def test_a_beat_is_relabelled_removed_or_added_and_each_can_be_undone(browser, tmp_path):
    analysis = true_analysis(ECG)
    missed = replace(analysis, beats=np.delete(analysis.beats, 5))
    with opened(browser, report_of(tmp_path, ECG, missed)) as page:
        go_to(page, 0)
        assert not page.evaluate(ASKS_FIRST)
        label(page, TIMES[1], "#relabel >> text=S")
        label(page, TIMES[2], "#remove")
        label(page, TIMES[5] + 0.02, "#relabel >> text=F")
        await_text(page, "#changes", "3 change(s), not saved")
        assert page.evaluate(ASKS_FIRST)

        reference, labels = saved(page, tmp_path), ECG.labels.copy()
        labels[[1, 5]] = "S", "F"
        assert reference.labels.tolist() == np.delete(labels, 2).tolist()
        np.testing.assert_allclose(reference.samples, np.delete(ECG.samples, 2), atol=1)
        assert not page.evaluate(ASKS_FIRST)

        page.click("#undo")
        page.keyboard.press("Control+z")
        page.click("#undo")
        assert page.evaluate(ASKS_FIRST)
        reference = saved(page, tmp_path)
    assert reference.labels.tolist() == missed.beats["label"].tolist()
    assert reference.samples.tolist() == missed.beats["sample"].tolist()


def test_one_shape_is_relabelled_at_once(browser, tmp_path):
    analysis = true_analysis(ECG)
    analysis.beats["label"][1::12] = "V"
    with opened(browser, report_of(tmp_path, ECG, analysis)) as page:
        counts = [np.sum(ECG.labels == "V"), len(ECG.labels[1::12])]
        assert page.locator(".group small").all_inner_texts() == [f"V: {n}" for n in counts]
        page.select_option(".group select >> nth=1", label="N, normal")
        await_text(page, "#changes", "1 change(s)")
        assert saved(page, tmp_path).labels.tolist() == ECG.labels.tolist()
        page.click("#undo")
        await_text(page, ".group small >> nth=1", f"V: {counts[1]}")


def test_waves_of_fibrillation_are_saved_as_no_beats(browser, tmp_path):
    analysis = with_findings(true_analysis(ECG), ("vf", 10, 20))
    with opened(browser, report_of(tmp_path, ECG, analysis)) as page:
        reference = saved(page, tmp_path)
    assert reference.samples.tolist() == ECG.samples[(TIMES < 10) | (TIMES > 20)].tolist()
    np.testing.assert_allclose(reference.vf_spans, [(10 * FS, 20 * FS)], atol=FS)
