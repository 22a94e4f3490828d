"""A gallery of the release's default embedding brings that embedding, with no option."""

import json
import shutil

import pytest

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.gallery import Calibration, Gallery, check_model, load_gallery
from edgeecg.core.identity import Wearer, enroll, identity_models
from edgeecg.core.pipeline import Pipeline, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.io import read
from edgeecg.io.gallery_file import read_gallery, updating
from edgeecg.models import load_bundle
from edgeecg.models.embeddings import DEFAULT_EMBEDDING, FORMER_EMBEDDINGS
from edgeecg.target.recipe import Recipe
from tests.released import HERE

FORMER = "id-embedding-v1"


@pytest.fixture
def old(tmp_path):
    path = shutil.copy(HERE / "galleries/default.json", tmp_path / "people.json")
    path.chmod(0o600)
    return path


def recording(name):
    return read(HERE / "records" / name, quiet=True)


def wearer(name, model=None):
    ecg = recording(name)
    return Wearer(iter([ecg.signal]), ecg.fs, identity_models(model))


def test_every_embedding_that_was_the_default_is_shipped():
    """After retraining, copy the old bundle to a new name in FORMER_EMBEDDINGS, and add a hash."""
    bundles = map(load_bundle, (*FORMER_EMBEDDINGS, DEFAULT_EMBEDDING))
    assert [bundle.sha256[:16] for bundle in bundles] == [
        "798d1e3aa5787b93",
        "c07b27db79c3cfff",
        "9845d219fd1a15b4",
    ]


@pytest.mark.parametrize("name", ["one", "two", "three", "stranger"])
def test_the_default_models_give_the_former_ones_match(name, old, models):
    match = wearer(name).match(load_gallery(old, models["embed"]))
    assert match == wearer(name, FORMER).match(load_gallery(old, load_bundle(FORMER)))
    assert (match.best if match.accepted else "stranger") == name
    assert match.threshold == pytest.approx(Calibration(0.07468, 0.37219).threshold(0.02, 3), 0.01)


def test_a_pipeline_and_a_gallery_of_stored_templates_choose_it_too(old, models):
    ecg = recording("two")
    gallery = Gallery(read_gallery(old).people, Calibration.of(load_bundle(FORMER)))
    pipeline = Pipeline(ecg.fs, models, gallery=gallery)
    last = events_of(pipeline.push_mv(ecg.signal), C.EVENT_IDENTITY)[-1]
    assert (gallery.names[last["person"]], last["accepted"]) == ("two", 1)


@pytest.mark.parametrize("name", ["one", "stranger"], ids=["known", "new"])
def test_enrolment_keeps_to_the_gallerys_embedding(name, old, models, tmp_path):
    explicit = shutil.copy(old, tmp_path / "explicit.json")
    enroll(old, name, [wearer(name)], models["embed"])
    enroll(explicit, name, [wearer(name, FORMER)], load_bundle(FORMER))
    assert old.read_bytes() == explicit.read_bytes()
    assert wearer(name).match(load_gallery(old, models["embed"])).best == name


def test_a_new_gallery_takes_todays_embedding(cli, models, tmp_path):
    outcome = cli("enroll", "a", HERE / "records/one", "--gallery", tmp_path / "new", "--json")
    assert json.loads(outcome.out)["model_sha256"] == models["embed"].sha256


def test_a_template_of_todays_embedding_is_kept_out(old):
    before = old.read_bytes()
    with pytest.raises(EdgeEcgError, match="another model"), updating(old) as stored:
        stored.people["new"] = wearer("stranger").template()
    assert old.read_bytes() == before


def test_a_users_own_embedding_is_never_replaced(old):
    with pytest.raises(EdgeEcgError, match="another model"):
        check_model(old, read_gallery(old), load_bundle(HERE / "bundles/id-embedding"))


def test_firmware_is_made_with_it(old):
    ecg = recording("three")
    recipe = Recipe(ecg.fs, profile="identity", gallery=old)
    assert recipe.bundles["embed"].sha256 == read_gallery(old).model_sha256
    last = events_of(recipe.host_events(to_counts(ecg.signal)), C.EVENT_IDENTITY)[-1]
    assert (last["person"], last["accepted"]) == (2, 1)


@pytest.mark.parametrize("former", FORMER_EMBEDDINGS)
def test_a_gallery_of_any_former_default_is_used_with_no_option(cli, former, tmp_path):
    gallery = ("--gallery", tmp_path / "people.json")
    cli("enroll", "one", HERE / "records/one", *gallery, "--model", former)
    plain, explicit = (
        cli("identify", HERE / "records/one", *gallery, "--json", *more).out
        for more in ([], ["--model", former])
    )
    assert plain == explicit
    assert json.loads(plain)["accepted"]
