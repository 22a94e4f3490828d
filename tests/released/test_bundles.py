"""The releases' bundles, galleries and firmware images give the answers that they gave."""

import json
import re
import shutil

import pytest
from edgeecg.target.image import load_image

from edgeecg.models import load_bundle, save_bundle
from tests.released import HERE, SECOND, expected
from tests.released.decisions import decisions

DECIDED = expected("decisions") | expected("decisions", SECOND)
KINDS = {"own-beats": "own", f"beat-cnn-{SECOND}": "beat-cnn"}  # the others are named for theirs
names = pytest.mark.parametrize("name", DECIDED)


@names
def test_a_bundle_opens_whole_and_decides_as_it_did(name):
    bundle = load_bundle(HERE / "bundles" / name)
    assert bundle.kind == KINDS.get(name, name)
    assert {path.name for path in bundle.path.iterdir()} == {"card.json", *bundle.card["files"]}
    assert decisions(name) == DECIDED[name]


@names
def test_its_answers_depend_on_its_input(name):
    """Or else the test above would pass with any."""
    *_, answers = DECIDED[name].values()
    assert len(set(map(str, answers))) > 1


@pytest.mark.long
def test_the_float_models_load():
    pytest.importorskip("tensorflow")
    from edgeecg.train.card import load_float_model

    for name in DECIDED:
        bundle = load_bundle(HERE / "bundles" / name)
        if bundle.kind not in ("svm", "own"):
            model = load_float_model(bundle, bundle.kind)
            assert model.count_params() == bundle.card["parameters"], name


@pytest.mark.parametrize(
    ("gallery", "options"),
    [("default", []), ("own-model", ["--model", HERE / "bundles/id-embedding"])],
)
def test_a_gallery_knows_its_people(gallery, options, cli):
    people = ["one", "two", "three"]
    records = [HERE / "records" / name for name in (*people, "stranger")]
    path = HERE / "galleries" / f"{gallery}.json"
    outcome = cli("identify", *records, "--gallery", path, *options, "--json")
    matches = [json.loads(line) for line in outcome.out.splitlines()]
    assert [match["accepted"] and match["best"] for match in matches] == [*people, False]


@pytest.mark.parametrize("name", ["pvc-mlp", "af", "verdict", "ventricular"])
def test_another_network_in_a_bundle_is_caught(name, tmp_path):
    bundles = shutil.copytree(HERE / "bundles", tmp_path / "bundles")
    other = {"model.tflite": load_bundle(name).tflite.read_bytes()}
    save_bundle(bundles / name, name, other, {})
    assert decisions(name, bundles) != DECIDED[name]


@pytest.mark.parametrize("name", ["own", "own-beats"])
def test_another_scaling_of_an_imported_network_is_caught(name, tmp_path):
    bundles = shutil.copytree(HERE / "bundles", tmp_path / "bundles")
    card = bundles / name / "card.json"
    card.write_text(re.sub(r'"(zscore|minmax)"', '"mv"', card.read_text()))
    assert decisions(name, bundles) != DECIDED[name]


def misread_fields(name):
    info, released = load_image(HERE / name).info.as_dict(), expected("images", SECOND)[name]
    return [field for field, value in released.items() if info.get(field) != value]


@pytest.mark.parametrize("name", expected("images", SECOND))
def test_an_image_describes_itself_as_it_did(name):
    assert misread_fields(name) == []


def test_a_mark_that_is_no_longer_read_is_caught(monkeypatch):
    name = f"microbit-{SECOND}.bin"
    kind = type(load_image(HERE / name).info)
    unpack = kind.unpack
    monkeypatch.setattr(kind, "unpack", lambda data: unpack(data.replace(b"REPEAT1", b"OWNNET1")))
    assert misread_fields(name) == ["repeats"]
