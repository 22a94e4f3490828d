"""Each comparison with the float reference fails when the C's side is falsified."""

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.pipeline import join_events, to_counts
from edgeecg.target.library import choose_contents
from edgeecg.target.verify import agreement
from edgeecg.target.verify.core import run_on_host
from tests.signals import synthesize
from tests.target.libraries import enrolled_gallery

FS = 250
COUNTS = to_counts(synthesize(50, FS, rhythm="NNNNNNNNVVNNNNNNVNVNVNVNNNN", noise_mv=0.03).signal)


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """failures(change) falsifies the host's events and taps, and names the checks that fail."""
    contents = choose_contents("identity", None, enrolled_gallery(tmp_path_factory.mktemp("ids")))
    events, taps = run_on_host(COUNTS, FS, contents)
    run = agreement.reference_pipeline.run
    once = []

    def run_once(*arguments):
        once[:] = once or [run(*arguments)]
        return once[0]

    def compare(change):
        ours = join_events([events]), {name: rows.copy() for name, rows in taps.items()}
        change(*ours)
        checks = agreement.compare_with_reference(COUNTS, FS, contents, *ours).checks
        return {check.name.removeprefix("host = float: ") for check in checks if not check.ok}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(agreement.reference_pipeline, "run", run_once)
        yield compare


def test_nothing_fails_unprovoked(failures):
    assert failures(lambda events, taps: None) == set()


@pytest.mark.parametrize(
    ("kind", "field", "error", "check"),
    [
        (C.EVENT_BEAT, "sample", 4, "beats"),
        (C.EVENT_BEAT, "label", 1, "labels"),
        (C.EVENT_BEAT, "waves", 5, "wave limits"),
        (C.EVENT_QUALITY, "quality", 1, "quality"),
        (C.EVENT_HEART_RATE, "heart_rate_bpm", 3, "heart rates"),
        (C.EVENT_EPISODE, "episode_beats", 1, "episodes"),
        (C.EVENT_IDENTITY, "person", 1, "identity"),
    ],
)
def test_falsified_events_fail(failures, kind, field, error, check):
    def change(events, taps):
        events[field][events["kind"] == kind] += error

    assert failures(change) == {check}


@pytest.mark.parametrize(
    ("tap", "check"),
    [
        *((signal, "signals") for signal in agreement.SIGNALS),
        ("classify_input", "classify network"),
        ("classify_output", "classify network"),
        ("delineate_output", "delineate network"),
        ("embed_input", "embed network"),
    ],
)
def test_a_falsified_stage_fails(failures, tap, check):
    def change(events, taps):
        taps[tap] = np.roll(taps[tap], 1, axis=-1)

    assert failures(change) == {check}
