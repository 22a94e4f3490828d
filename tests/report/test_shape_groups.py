import numpy as np
import pytest

from edgeecg.report.shape_groups import MOST_SHAPES, SHOWN_GROUPS, ShapeGroups

FS = 200
AROUND_S = np.arange(-FS // 2, FS // 2) / FS
HUMP = np.exp(-((AROUND_S / 0.04) ** 2))
SHAPES = [HUMP, -HUMP, HUMP * np.sin(30 * AROUND_S)]


def grouped(beats, marks=0, block=1000):
    signal = np.concatenate(beats)
    groups = ShapeGroups(FS // 2 + FS * np.arange(len(beats)) + marks, FS)
    for start in range(0, len(signal), block):
        groups.add(start, signal[start : start + block])
    return groups.finish()


@pytest.mark.parametrize("block", [37, 1000, 10**6])
def test_size_level_and_the_marks_place_make_no_other_shape(block):
    rng = np.random.default_rng(0)
    kinds = rng.permutation([0] * 30 + [1] * 20 + [2] * 5)
    beats = [
        SHAPES[kind] * rng.uniform(0.5, 2) + rng.normal(rng.normal(), 0.01, FS) for kind in kinds
    ]
    groups, shapes = grouped(beats, rng.integers(-4, 5, len(kinds)), block)
    assert groups.tolist() == kinds.tolist()
    assert [max(shape["mv"], key=abs) > 0 for shape in shapes[:2]] == [True, False]


def test_early_noise_shuts_out_no_shape():
    noise = list(np.random.default_rng(0).normal(size=(2 * MOST_SHAPES, FS)))
    groups, shapes = grouped([*noise, *[HUMP] * 5])
    assert np.flatnonzero(groups == 0).tolist() == list(range(len(noise), len(noise) + 5))
    assert len(shapes) == SHOWN_GROUPS + 1


def test_a_beat_in_a_gap_has_no_shape():
    groups, shapes = grouped([HUMP, HUMP * np.nan, HUMP])
    assert (groups.tolist(), shapes[1]) == ([0, 1, 0], {"mv": []})
