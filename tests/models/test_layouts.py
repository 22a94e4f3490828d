"""A bundle whose network does not fit its stage is refused, wherever it is loaded."""

import json

import pytest

import edgeecg
from edgeecg.compiler.load import load_graph
from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError
from edgeecg.models import load_bundle, save_bundle, select_models
from edgeecg.models.bundle import shipped_names
from edgeecg.models.layouts import EXPECTED, check_against_stage
from edgeecg.models.own import Own
from edgeecg.models.profiles import SLOT_OF_KIND
from tests.compiler.builder import Net
from tests.own_networks import imported
from tests.signals import synthesize, write_record

BEAT, FEATURES = (C.SHAPE_POINTS, C.CLASSIFY_CHANNELS), (C.CLASSIFY_FEATURES,)
FIRST = (C.CLASSIFY_FIRST_FEATURES,)


def classifier(folder, shapes=(BEAT, FEATURES), scale=1 / 32, zero_point=0, classes=5, last=True):
    net = Net()
    net.inputs += [net.node((1, *shape), scale, zero_point) for shape in shapes]
    rows = [net.reshape(x, 1, x.shape[1] * (x.shape[2:] or (1,))[0]) for x in net.inputs]
    x = net.dense(net.concatenate(rows, 1), classes)
    files = {"model.tflite": net.finish(net.activation("SOFTMAX", x) if last else x)}
    return save_bundle(folder / "made", "beat-cnn", files, {})


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_network_fits(name):
    bundle = load_bundle(name)
    check_against_stage(bundle.kind, load_graph(bundle.tflite))


def test_every_stage_of_ours_says_what_it_expects():
    assert SLOT_OF_KIND.keys() - EXPECTED.keys() == {"svm", "own"}


def test_a_hand_made_network_may_fit_and_may_read_only_the_first_features(tmp_path):
    assert len(edgeecg.analyze(synthesize(9, 250).signal, 250, model=classifier(tmp_path)).beats)
    assert load_bundle(classifier(tmp_path, (BEAT, FIRST)).path).kind == "beat-cnn"


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        ({"shapes": (FEATURES, BEAT)}, f"inputs {list(FEATURES)} (scale 0.03125"),
        ({"shapes": (BEAT[::-1], FEATURES)}, str(list(BEAT[::-1]))),
        ({"shapes": (BEAT, (FEATURES[0] + 1,))}, f"[{FEATURES[0] + 1}]"),
        ({"shapes": (BEAT, (20,))}, "[20]"),
        ({"shapes": (BEAT, FEATURES, (3,))}, "then [3]"),
        ({"scale": 0.05}, "(scale 0.05, zero point 0)"),
        ({"zero_point": -7}, "(scale 0.03125, zero point -7)"),
        ({"classes": 3}, "output [3]"),
        ({"last": False}, "output [5] (scale 0.0"),
    ],
)
def test_the_message_names_what_was_expected_and_what_was_found(fault, found, tmp_path):
    with pytest.raises(EdgeEcgError) as refusal:
        load_bundle(classifier(tmp_path, **fault).path)
    needs, has = str(refusal.value).split("This one has")
    assert (
        f"{list(BEAT)} (scale 0.03125, zero point 0) then {list(FEATURES)} or {list(FIRST)}"
        in needs
    )
    assert found in has


@pytest.mark.parametrize(
    "command",
    [
        "analyze REC --out OUT",
        "evaluate DB",
        "verify REC",
        "export --fs 250 --out OUT",
        "build --board microbit --fs 250 --out OUT",
        "enroll me REC --gallery OUT",
    ],
)
def test_every_command_refuses_it_in_one_line(command, cli, tmp_path):
    places = {"DB": tmp_path / "db", "OUT": tmp_path / "out"}
    places["REC"] = write_record(places["DB"], "a", synthesize(3, 250))
    bundle = classifier(tmp_path, (FEATURES, BEAT), 0.05)
    code, out, err = cli(*(places.get(w, w) for w in command.split()), "--model", bundle.path)
    assert (code, out, places["OUT"].exists()) == (2, "", False)
    assert "does not fit its stage" in err.splitlines()[-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"length": 99}, r"needs an input \[99\].* has input \[100\]"),
        ({"labels": ["a", "b"]}, r"2 label.* output \[3\]"),
        ({"other_input": 0}, "and one more"),
        ({"scale": "volts"}, "unknown --scale"),
        ({"before": 5}, "either --before"),
        ({"fs": "fast"}, "must be 10 to 2000 Hz"),
        ({"labels": 3}, "no valid entry 'own'"),
        ({"meaning": "moods"}, "no valid entry 'own'"),
    ],
)
def test_an_imported_bundle_is_held_to_its_card(change, cause, tmp_path):
    bundle = imported(tmp_path)
    bundle.card["own"] |= change
    (bundle.path / "card.json").write_text(json.dumps(bundle.card))
    with pytest.raises(EdgeEcgError, match=cause):
        load_bundle(bundle.path)


def test_a_description_gives_the_network_back_and_a_damaged_one_is_refused(tmp_path):
    own = imported(tmp_path, "é,b", other=3, other_input=1).own
    assert Own.from_description(own.description.replace("{", '{"later":1,')) == own
    with pytest.raises(ValueError, match="wrong type"):
        Own.from_description(own.description.replace('"outputs":2', '"outputs":"2"'))


def test_an_own_network_shares_its_job_with_no_other(tmp_path):
    labeller, other = imported(tmp_path / "a", "N,V", before=9), imported(tmp_path / "b")
    assert {"own", "pvc"} <= select_models("full", [other, "pvc-mlp"]).keys()
    for pair in ([labeller, imported(tmp_path / "c", before=9)], [labeller, "pvc-mlp"]):
        with pytest.raises(EdgeEcgError, match="same job"):
            select_models("full", pair)


def test_a_bare_network_is_sent_to_import(tmp_path):
    with pytest.raises(EdgeEcgError, match="edgeecg import"):
        load_bundle(imported(tmp_path).tflite)
