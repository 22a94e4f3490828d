"""`verify` covers the recorder, the totals, and saving and restoring."""

import shutil

import pytest

from edgeecg.core.pipeline import to_counts
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.models import choose_profile
from edgeecg.reference.recorder import coder
from edgeecg.target.export import export_library
from edgeecg.target.recipe import Recipe
from edgeecg.target.verify.emulated import Run
from edgeecg.target.verify.kept import Kept, keep_on_host, page_faults, totals_difference
from tests.signals import synthesize, write_csv

FS = 250
ECG = synthesize(70, FS)
RECIPE = Recipe(FS, profile=choose_profile("minimal", ["totals", "recorder"]))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    export_library(RECIPE, folder / "lib")
    return folder / "lib", write_csv(folder / "ecg.csv", ECG)


@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m0plus", "rv32imc"])
@pytest.mark.long
def test_the_stages_pass(cli, exported, target):
    code, out, _ = cli("verify", exported[1], "--library", exported[0], "--target", target)
    assert code == 0, out
    assert all(
        f"{sides}: {what}" in out for sides in ("= host", "= float") for what in ("pages", "totals")
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "check"),
    [
        ("coder.c", "3969", "3968", "pages"),
        ("keep_events.c", "recorder->findings++;", "", "pages"),
        ("sums.c", "(int32_t)n - 1", "(int32_t)n + 9", "totals"),
        (
            "saved.c",
            "    if (sound) {\n        edgeecg_copy(",
            "    if (!sound) {\n        edgeecg_copy(",
            "stages",
        ),
    ],
)
@pytest.mark.long
def test_a_fault_on_the_target_fails(cli, exported, tmp_path, file, old, new, check):
    library = shutil.copytree(exported[0], tmp_path / "lib")
    (path,) = library.rglob(file)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    code, out, _ = cli("verify", exported[1], "--library", library)
    assert code == 1
    assert any("FAILED" in line and check in line for line in out.splitlines()), out


@pytest.mark.parametrize("keep", ["all", "events"])
def test_what_the_host_kept_is_held_to_the_signal_and_the_events(keep, monkeypatch):
    run = Run(counts=to_counts(ECG.signal), recorder=RecorderSettings(keep), pressed=9000)
    kept = keep_on_host(run, FS, RECIPE.contents)

    def faults(events=kept.events, pages=kept.pages):
        other = Kept(events, pages, kept.totals)
        totals = totals_difference(other, FS, len(run.counts), RECIPE.contents)
        return " ".join([*page_faults(other, run, 1000), totals or ""])

    assert faults() == ""
    moved = kept.events.copy()
    moved["rr_ms"][(moved["kind"] == 2).nonzero()[0][20]] += 100
    assert "finding" in faults(events=moved)
    assert "the summary's" in faults(events=moved)
    assert "numbered" in faults(pages=kept.pages[run.recorder.page_bytes :])
    run.counts[8000] += 1
    assert "sample 8000" in faults()
    run.counts[8000] -= 1
    monkeypatch.setattr(coder, "ESCAPE", 12)  # as if the C had left the format
    assert faults()
