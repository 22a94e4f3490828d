import json
import os
import shutil

import pytest

from edgeecg import Int8Model
from edgeecg.atomic_write import staged, write_atomically
from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.models import load_bundle, save_bundle, select_models
from edgeecg.models.bundle import SHIPPED, check_destination, shipped_names
from edgeecg.models.profiles import SLOT_OF_KIND
from edgeecg.reference.features import FEATURES, for_card


@pytest.fixture
def bundle(tmp_path):
    return shutil.copytree(SHIPPED / "pvc-mlp", tmp_path / "mine")


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_card_credits_its_data_and_says_how_to_retrain(name):
    card = load_bundle(name).card
    assert card["command"].startswith(f"edgeecg train {card['kind']} ")
    assert any("PhysioNet" in credit for credit in card["credits"])
    assert '"/' not in json.dumps(card)


def rewrite_card(bundle, **changes):
    card = bundle / "card.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda b: (b / "model.tflite").write_bytes(b"x"), "model.tflite does not match"),
        (lambda b: (b / "model.keras").unlink(), "model.keras is missing"),
        (lambda b: (b / "card.json").write_text("{"), "not JSON"),
        (lambda b: (b / "card.json").write_text("[]"), "no valid 'format_version'"),
        (lambda b: (b / "card.json").unlink(), "has no card.json"),
        (lambda b: rewrite_card(b, format_version=99), "Upgrade edgeecg"),
        (lambda b: rewrite_card(b, files={"../mine/card.json": ""}), "is missing"),
        (lambda b: rewrite_card(b, kind="toaster"), "no place for"),
        (shutil.rmtree, "does not exist"),
    ],
)
def test_a_damaged_bundle_names_the_damage(bundle, damage, cause):
    damage(bundle)
    with pytest.raises(EdgeEcgError, match=cause):
        select_models("full", bundle)


def test_a_bundle_replaces_the_default_that_does_its_job(bundle):
    others = {"delineate", "ventricular", "af", "verdict"}
    assert set(select_models("full")) == {"confirm", "classify", *others}
    assert set(select_models("full", bundle)) == {"confirm", "pvc", *others}
    assert select_models("minimal") == {}


@pytest.mark.parametrize(
    ("profile", "model", "cause"),
    [
        ("huge", None, "minimal, full, identity"),
        ("minimal", "pvc-mlp", "Use --profile full"),
        ("full", ["pvc-mlp", "beat-cnn"], "same job"),
    ],
)
def test_an_impossible_choice_is_refused(profile, model, cause):
    with pytest.raises(EdgeEcgError, match=cause):
        select_models(profile, model)


def test_saving_replaces_a_bundle_but_nothing_else(bundle):
    assert save_bundle(bundle, "svm", {"a": b"1"}, {}).file("a").read_bytes() == b"1"
    (bundle / "notes.txt").write_text("mine")
    with pytest.raises(EdgeEcgError, match=r"notes\.txt"):
        save_bundle(bundle, "svm", {"a": b"2"}, {})
    assert sorted(path.name for path in bundle.iterdir()) == ["a", "card.json", "notes.txt"]


def test_a_failed_write_leaves_the_old_file_and_no_part(tmp_path):
    def fail_halfway():
        with staged(tmp_path / "a") as fresh:
            fresh.write_text("half")
            raise KeyboardInterrupt

    write_atomically(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("attempt", [check_destination, lambda path: write_atomically(path, "new")])
def test_a_place_that_cannot_be_written_is_named_before_any_work(attempt, tmp_path, monkeypatch):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(EdgeEcgError, match="notes is a file, not a folder"):
        attempt(tmp_path / "notes" / "deeper" / "out")
    # Permissions do not bind root, so the refusal is simulated.
    monkeypatch.setattr(os, "access", lambda path, mode: mode == os.F_OK and path.exists())
    with pytest.raises(EdgeEcgError, match="cannot write in"):
        attempt(tmp_path / "deeper" / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]


def test_a_missing_extra_gives_the_install_command():
    with pytest.raises(EdgeEcgError, match=r"pip install .*'tensorflow>="):
        import_extra("no_such_module", "train")


@pytest.mark.parametrize("kind", [kind for kind, slot in SLOT_OF_KIND.items() if slot in FEATURES])
def test_a_shipped_card_names_the_features_that_the_core_cuts(kind):
    bundle, slot = load_bundle(kind), SLOT_OF_KIND[kind]
    names = [feature["name"] for feature in bundle.card["features"]]
    assert bundle.card["features"] == for_card(slot)
    assert len(set(names)) == len(names)
    with_means = 2 if slot == "delineate" else 1
    assert with_means * len(names) == Int8Model(bundle.tflite).graph.inputs[-1].size
