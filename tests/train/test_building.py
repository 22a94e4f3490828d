"""Training as a build: what makes a bundle stale, the cached cuts, and the order of rebuilding."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from edgeecg.models import load_bundle
from edgeecg.models.bundle import SHIPPED, shipped_names
from edgeecg.models.embeddings import FORMER_EMBEDDINGS
from edgeecg.train.building import code_hash, ingredients
from edgeecg.train.building.build import Build
from edgeecg.train.building.ingredients import why_stale
from tests.signals import write_database
from tools import retrain


@pytest.mark.parametrize("name", retrain.KEPT_FRESH)
def test_no_shipped_bundle_is_stale(name):
    bundle = load_bundle(name)
    assert why_stale(bundle) == [], "run `python -m tools.retrain`"
    assert bundle.card["seed"] == 0


def test_the_shipped_bundles_come_from_these_databases(data):
    recorded = [load_bundle(name).card["build"]["data"] for name in retrain.KEPT_FRESH]
    present = ingredients.data_hashes({data / name for hashes in recorded for name in hashes})
    assert all(hashes.items() <= present.items() for hashes in recorded)


def test_every_bundle_but_a_former_embedding_can_be_rebuilt(tmp_path):
    assert sorted([*retrain.ORDER, *FORMER_EMBEDDINGS]) == shipped_names()
    for name in retrain.ORDER:
        arguments = retrain.arguments_for(name, tmp_path, tmp_path / "out")
        assert arguments[arguments.index("--data") + 1].startswith(str(tmp_path))
        assert arguments[arguments.index("--out") + 1] == str(tmp_path / "out")


def test_another_bundle_upstream_makes_it_stale(monkeypatch, tmp_path):
    for name in ("qrs-confirm", "wave-net"):
        shutil.copytree(SHIPPED / name, tmp_path / name)
    shutil.copytree(SHIPPED.parents[1] / "tests/released/bundles/beat-cnn", tmp_path / "beat-cnn")
    monkeypatch.setattr(ingredients, "SHIPPED", tmp_path)
    assert "beat-cnn has changed" in why_stale(load_bundle("af"))
    assert why_stale(load_bundle("wave-net")) == []


@pytest.mark.parametrize("name", sorted(set(retrain.KEPT_FRESH) - {"qrs-cnn"}))
def test_a_core_that_cuts_otherwise_makes_it_stale(monkeypatch, name):
    class Slower(ingredients.Pipeline):
        def __init__(self, fs, *arguments):
            super().__init__(fs * 0.99, *arguments)

    monkeypatch.setattr(ingredients, "Pipeline", Slower)
    assert why_stale(load_bundle(name)) == ["what the core cuts for it has changed"]


def test_other_data_and_a_card_without_hashes_make_it_stale(tmp_path):
    bundle = load_bundle("pvc-mlp")
    assert why_stale(bundle, tmp_path) == ["mitdb has changed"]
    assert why_stale(replace(bundle, card={**bundle.card, "build": None}))


@pytest.fixture
def edit(monkeypatch, tmp_path):
    """edit(file, old, new) changes a copy of the package, which the hashes then read."""
    package = tmp_path / "edgeecg"
    shutil.copytree(
        SHIPPED.parent, package, ignore=shutil.ignore_patterns("*.so", "*.keras", "__py*")
    )
    monkeypatch.setattr(code_hash, "ROOT", tmp_path)

    def forget():
        code_hash._read.cache_clear()
        code_hash._definition.cache_clear()

    def change(file, old, new):
        text = (package / file).read_text()
        assert old in text
        (package / file).write_text(text.replace(old, new))
        forget()

    yield change
    forget()


def test_the_trainers_code_makes_it_stale_and_its_wording_does_not(edit):
    def stale():
        return [name for name in ("beat-cnn", "pvc-mlp") if why_stale(load_bundle(name))]

    edit("train/fit.py", "Fit with AdamW", "Fits with AdamW")
    edit("train/fit.py", "WARM_UP_SHARE = 0.05", "# A comment.\nWARM_UP_SHARE = 5e-2")
    edit("train/pvc_mlp.py", "Give records with N and V beats", "Give others")
    assert stale() == []
    edit("train/data/simulated_rhythms.py", "DONORS = 40", "DONORS = 41")
    assert stale() == ["beat-cnn"]
    edit("train/card.py", 'facts["repeats"] = True', 'facts["repeats"] = False')
    assert stale() == ["beat-cnn", "pvc-mlp"]


CALLS = []


def cutter(folder, scale):
    CALLS.append(scale)
    return np.frombuffer((folder / "data").read_bytes(), np.uint8) * scale


def test_a_cut_is_kept_until_its_data_or_arguments_change(tmp_path):
    def cut(scale):
        build = Build("pvc-mlp", [tmp_path, None])
        values = build.cut(cutter, tmp_path, scale).tolist()
        return values, build.facts(load_bundle("pvc-mlp").tflite.read_bytes())["build"]["cut"]

    (tmp_path / "data").write_bytes(b"\1")
    first, again, doubled = cut(1), cut(1), cut(2)
    (tmp_path / "data").write_bytes(b"\3")
    assert (first[0], doubled[0], cut(1)[0], CALLS) == ([1], [2], [3], [1, 2, 1])
    assert first == again
    assert first[1] != doubled[1]


def test_a_single_recordings_hash_follows_its_labels(tmp_path):
    (tmp_path / "a.csv").write_text("1")
    before = ingredients.data_hashes([tmp_path / "a.csv"])
    (tmp_path / "a.labels.csv").write_text("2")
    assert ingredients.data_hashes([tmp_path / "a.csv"]) != before


def test_each_bundle_waits_for_those_that_it_is_trained_behind():
    done = []

    def work(name):
        assert {bundle.kind for bundle in ingredients.upstream(name).values()} <= set(done)
        done.append(name)

    retrain.in_order(retrain.ORDER[::-1], work, 3)
    assert sorted(done) == sorted(retrain.ORDER)


@pytest.mark.long
def test_the_command_gives_the_same_files_with_any_cache_and_threads(tmp_path):
    folder, files = write_database(tmp_path / "db", "ab", seconds=30), []
    for run, (cache, threads) in enumerate((("a", 1), ("a", 1), ("b", 4))):
        out = tmp_path / f"run{run}"
        command = ["train", "beat-cnn", "--data", folder, "--steps", "30", "--out", out]
        more = {"EDGEECG_CACHE": str(tmp_path / cache), "TF_NUM_INTRAOP_THREADS": str(threads)}
        subprocess.run(
            [sys.executable, "-m", "edgeecg", *command], env=os.environ | more, check=True
        )
        files.append({path.name: path.read_bytes() for path in out.iterdir()})
    assert files[0] == files[1] == files[2]
