"""The whole core, with the shipped models, under AddressSanitizer and UBSan."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.pipeline import to_counts
from edgeecg.models import choose_profile
from edgeecg.target.library import library_files
from tests.own_networks import imported
from tests.rhythm_signals import fast, fibrillating, irregular, silent
from tests.signals import synthesize
from tests.target.libraries import enrolled_gallery, planted

FLAGS = ["-std=c99", "-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
PLAIN = "-DEDGEECG_PORTABLE"


@pytest.fixture
def exercise(tmp_path, program):
    """Builds exercise.c against a library, and runs it."""

    def run(library, rounds, *flags):
        for name, text in library.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        sources = [name for name in library if name.endswith(".c")]
        driver = Path(__file__).with_name("exercise.c")
        build = [program("gcc"), *FLAGS, *flags, "-I.", driver, *sources, "-o", "exercise"]
        subprocess.run(build, cwd=tmp_path, check=True)
        heart = synthesize(90, 250, rhythm=[("N" * 25 + "VNSNNVVN" + "NV" * 5 + "VVVN--N", 70)] * 2)
        others = (
            fast("V", 170, 8, 22, 25),
            fibrillating(5, 20, 22),
            silent(9, 18, 20),
            irregular(1, 50, 50),
        )
        to_counts(np.concatenate([ecg.signal for ecg in (heart, *others)])).tofile(tmp_path / "ecg")
        command = ["./exercise", "ecg", "1", str(rounds)]
        # Leak checking needs ptrace, which containers forbid, and the core has no heap.
        environment = {"ASAN_OPTIONS": "detect_leaks=0"}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
        )

    return run


@pytest.mark.parametrize(
    ("profile", "model", "rounds", "kinds"),
    [
        ("minimal", None, 300, ("found", "beat", "quality")),
        ("full", "pvc-mlp", 40, ("beat", "heart_rate", "episode")),
        (
            "full",
            None,
            120,
            ("beat", "heart_rate", "episode", "verdict", "af", "vt", "vf", "asystole"),
        ),
        ("identity", None, 60, ("beat", "episode", "identity")),
    ],
)
@pytest.mark.long
def test_hostile_input_trips_no_sanitizer(exercise, tmp_path, profile, model, rounds, kinds):
    gallery = enrolled_gallery(tmp_path) if profile == "identity" else None
    chosen = choose_profile(profile, ["totals", "recorder"] if gallery else None)
    done = exercise(library_files(250, chosen, model, gallery=gallery), rounds)
    assert (done.returncode, done.stderr) == (0, "")
    names = (*C.family("EVENT_"), *C.family("EPISODE_"))
    seen = dict(zip(names, map(int, done.stdout.split()), strict=True))
    assert all(seen[kind] > 10 for kind in kinds), seen


@pytest.mark.long
def test_nor_does_it_in_the_plain_c_which_gives_as_many_events(exercise):
    library = library_files(250, "minimal")
    plain, tuned = exercise(library, 150, PLAIN), exercise(library, 150)
    assert (plain.returncode, plain.stderr, plain.stdout) == (0, "", tuned.stdout)


@pytest.mark.parametrize(
    ("design", "kind"),
    [
        ({"labels": "N,V", "fs": 360, "before": 20}, "beat"),
        ({"fs": 10, "length": 250, "before": 9, "scale": "mv", "last": None}, "answer"),
        ({"fs": 2000, "length": 9000, "every": 3, "scale": "minmax"}, "answer"),
        ({"before": 20, "band": (30, 49), "other": 2, "rr": "after_ratio,mean"}, "answer"),
    ],
)
@pytest.mark.long
def test_nor_does_it_in_the_stage_of_an_own_network(exercise, tmp_path, design, kind):
    done = exercise(library_files(250, "minimal", imported(tmp_path, **design)), 25)
    assert (done.returncode, done.stderr) == (0, "")
    assert int(done.stdout.split()[list(C.family("EVENT_")).index(kind)]) > 10


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        (
            "condition.c",
            "change = change < 0 ? -gain->limit : gain->limit;",
            "",
            "signed integer overflow",
        ),
        ("resample.c", "resampler->sum = sum;", "", "same(&whole, &in_blocks)"),
        (
            "history.h",
            "(int32_t)(later - earlier)",
            "later < earlier ? -1 : (int32_t)(later - earlier)",
            "same(&whole, &near_wrap)",
        ),
    ],
    ids=["overflow", "blocks", "wrap"],
)
@pytest.mark.long
def test_a_planted_fault_is_caught(exercise, file, old, new, complaint):
    done = exercise(planted(library_files(250, "minimal"), file, old, new), 50, PLAIN)
    assert done.returncode != 0
    assert complaint in done.stderr
