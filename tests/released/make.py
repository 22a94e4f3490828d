"""Makes this folder's files with the release on PYTHONPATH. README.md says how to run it."""

import io
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from importlib import import_module
from pathlib import Path

# As top-level modules, because `tests` is the release's own package here.
import commands
import numpy as np
from decisions import decisions
from documented import DOCUMENTED, holder
from names import parameters, public_names
from training import (
    RHYTHM_TRAINING,
    TRAINING,
    training_command,
    write_rhythm_data,
    write_training_data,
)

import edgeecg
from edgeecg.cli import main
from edgeecg.sources import CSRC, FIRMWARE
from tests.signals import synthesize, write_record

FIRST, SECOND = "44951eb", "2b1c88d"
HERE = Path(__file__).resolve().parent
PACKAGE = Path(edgeecg.__file__).parent
RELEASE = subprocess.check_output(["git", "-C", PACKAGE, "rev-parse", "HEAD"], text=True)[:7]
EXPECTED = HERE / "expected" / ("" if RELEASE == FIRST else RELEASE)
PEOPLE = {"one": 4, "two": 8, "three": 9}  # synthetic shapes that stand apart
STRANGER = 10
C_HEADERS = {
    FIRST: "edgeecg config event identify",
    SECOND: "edgeecg config event identity/identify own/network nn/model "
    "front_ends/front_end front_ends/ads1292r front_ends/max30003",
}
# A count, a limit or a version may rise, a profile and the room for a network are the user's
# choice, a chip's lists may grow, and the rest tunes a stage or a driver.
UNPROMISED = re.compile(
    r"(TAP|VERDICT)_COUNT|API_VERSION|_TAPS$|_PROFILE$|^EDGEECG_OWN_|_RATES_HZ|_GAINS"
    r"|_IDENTIFY_|_PATIENCE_|_POLLS_"
)


def run(arguments):
    with redirect_stdout(io.StringIO()) as output:
        try:
            main(arguments)
        except SystemExit as stop:
            assert not stop.code, (arguments, output.getvalue())  # noqa: PT017
    return output.getvalue()


def save(name, table):
    """JSON with a line for each innermost entry."""

    def text(value, indent):
        if not isinstance(value, dict) or not value:
            return json.dumps(value, separators=(",", ":"))
        rows = (f"{indent} {json.dumps(k)}: {text(v, indent + ' ')}" for k, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"

    EXPECTED.mkdir(exist_ok=True)
    (EXPECTED / f"{name}.json").write_text(text(table, "") + "\n")


def save_keys(name, table):
    """A later release keeps only the keys that it adds."""
    if RELEASE != FIRST:
        known = json.loads((HERE / "expected" / f"{name}.json").read_text())
        table = {line: sorted({*keys} - {*known.get(line, ())}) for line, keys in table.items()}
    save(name, {line: keys for line, keys in table.items() if keys})


def keep(source, name):
    shutil.rmtree(HERE / name, ignore_errors=True)
    shutil.copytree(source, HERE / name)


def bundles():
    write_training_data(Path())
    keys = {}
    for kind in TRAINING:
        keys[kind] = commands.json_keys(run(training_command(kind).split()))
        keep(kind, f"bundles/{kind}")
    save_keys("training_keys", keys)


def inputs():
    rhythm = "NNNNNNNNNNNNVNNNNSNNNNVVNNNNNNNNNNNN"
    write_record("records", "ectopy", synthesize(30, rhythm=rhythm, seed=7), waves="q1c")
    for name, person in (PEOPLE | {"stranger": STRANGER}).items():
        ecg = synthesize(15, rhythm="N", person=person, seed=1)
        write_record("records", name, ecg, beats=None)
    keep("records", "records")
    Path("galleries").mkdir()
    for name, person in PEOPLE.items():
        record = write_record("first", name, synthesize(20, rhythm="N", person=person))
        enroll = ["enroll", name, str(record), "--gallery"]
        run([*enroll, "galleries/default.json"])
        run([*enroll, "galleries/own-model.json", "--model", str(HERE / "bundles/id-embedding")])
    for lock in Path("galleries").glob("*.lock"):
        lock.unlink()
    keep("galleries", "galleries")
    keep(FIRMWARE / "boards/microbit", "my-board")
    for name in ("plain", "AD8232"):
        keep(PACKAGE / "target/templates/export/examples" / name, f"examples/{name}")
    _keep_firmware("microbit.bin")


def _keep_firmware(name):
    built = run(["build", "--board", "microbit", "--profile", "minimal", "--out", "b", "--json"])
    shutil.copyfile(json.loads(built)["bin"], HERE / name)


def results():
    save("decisions", {kind: decisions(kind) for kind in TRAINING})
    _run_lines([*commands.QUICK, *commands.LONG])
    run(["analyze", str(HERE / commands.ECTOPY)])
    save("columns", commands.written_columns(Path()))


def _run_lines(lines):
    """Saves their keys, and gives their columns."""
    keys, columns = {}, {}
    for line in lines:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            commands.copy_inputs(Path())
            keys[line] = commands.json_keys(commands.output_of(line, run))
            columns[line] = commands.written_columns(Path())
    save_keys("json_keys", keys)
    return {line: tables for line, tables in columns.items() if tables}


def interfaces():
    save("options", commands.command_options())
    paths = (path.relative_to(PACKAGE.parent) for path in sorted(PACKAGE.rglob("*.py")))
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths]
    # Importing the first runs the program, and the second is a build script.
    modules = [name for name in modules if not name.endswith(("__main__", ".native.build"))]
    save("names", {name: public_names(import_module(name)) for name in modules})
    save("c", _c_interface())


def second_bundles():
    write_training_data(Path())
    write_rhythm_data(Path())
    kinds = TRAINING | RHYTHM_TRAINING
    keys = {kind: commands.json_keys(run(training_command(kind).split())) for kind in kinds}
    save_keys("training_keys", keys)
    for kind in RHYTHM_TRAINING:
        keep(kind, f"bundles/{kind}")
    keep("beat-cnn", f"bundles/beat-cnn-{SECOND}")  # it reads more features than the first's


def second_networks():
    write_training_data(Path())
    write_rhythm_data(Path())
    _import_network("own", "runs", commands.SLIDING, 100, "other,vt", _is_in_the_run)
    window = "--fs 100 --before 20 --scale minmax"
    _import_network("own-beats", "beats", window, 50, "N,V", lambda data: data["labels"] == "V")
    shutil.copyfile("own.keras", HERE / "own.keras")


def _is_in_the_run(data):
    return (data["samples"] > 12 * 250) & (data["samples"] < 30 * 250)


def _import_network(name, folder, window, length, labels, is_second_class):
    import keras

    run(f"dataset {folder} {window} --length {length} --out {name}.npz".split())
    data = np.load(f"{name}.npz")
    keras.utils.set_random_seed(0)
    layers = [
        keras.layers.Conv1D(4, 7, strides=2, activation="relu"),
        keras.layers.MaxPooling1D(11),
        keras.layers.Flatten(),
        keras.layers.Dense(2, activation="softmax"),
    ]
    model = keras.Sequential([keras.Input((length, 1)), *layers])
    model.compile(keras.optimizers.Adam(0.03), "sparse_categorical_crossentropy")
    model.fit(data["windows"][..., None], is_second_class(data), epochs=30, verbose=0)
    keras.Sequential([keras.Input((length, 1)), *layers]).save(f"{name}.keras")  # no optimiser
    run(f"import {name}.keras {window} --labels {labels} --data {folder} --out {name}".split())
    keep(name, f"bundles/{name}")


def second_inputs():
    from tests.rhythm_signals import fast, irregular
    from tests.train.test_rhythms import write_marked

    af, vt = irregular(10, 65, 70, seed=9, person=5), fast("V", 170, 4, 14, 20, person=5)
    write_marked("rhythms", "af", af, {0: "(N", 10: "(AFIB", 65: "(N"})
    write_marked("rhythms", "vt", vt, {0: "(N", 4: "(VT", 14: "(N"})
    keep("rhythms", "rhythms")
    keep(PACKAGE / "target/templates/export/examples/plain", f"examples/plain-{SECOND}")
    _keep_firmware(f"microbit-{SECOND}.bin")


def second_results():
    from edgeecg.target.image import load_image

    names = [*RHYTHM_TRAINING, "own", "own-beats", f"beat-cnn-{SECOND}"]
    save("decisions", {name: decisions(name) for name in names})
    images = sorted(HERE.glob("*.bin"))
    save("images", {path.name: load_image(path).info.as_dict() for path in images})
    lines = [*commands.QUICK, *commands.SECOND_QUICK, *commands.LONG, *commands.SECOND_LONG]
    save("columns", _run_lines(lines))


def second_interfaces():
    save("options", commands.command_options())
    save("names", {name: dict(_documented(holder(name), DOCUMENTED[name])) for name in DOCUMENTED})
    save("c", _c_interface())


def _documented(owner, text, prefix=""):
    for name, call, members in re.findall(r"(\w+)(\(\))?(?:\{(.*?)\})?", text, re.DOTALL):
        yield prefix + name, parameters(getattr(owner, name)) if call else None
        if members:
            yield from _documented(getattr(owner, name), members, f"{name}.")


def _c_fields(text):
    """Each structure's public members, in order."""
    structures = re.findall(r"^typedef struct \{(.*?)^\} (\w+);", text, re.M | re.S)
    if RELEASE != FIRST:
        tagged = re.findall(r"^struct (\w+) \{(.*?)^\};", text, re.M | re.S)
        structures += [(body, f"{tag}_t") for tag, body in tagged]
    member = re.compile(r"(\w+)(?:\[\w+\]|\)\([^;]*\))?[,;]")
    fields = {name: member.findall(re.sub(r"union \{[^}]*", "", body)) for body, name in structures}
    del fields["edgeecg_person_t"]  # its size follows the embedding's
    if RELEASE != FIRST:
        union = re.search(r"union \{[^}]*", text)[0]
        fields["edgeecg_event_t"] += [f"as.{name}" for name in member.findall(union)]
        fields["edgeecg_front_end_t"] = ["nanovolts_per_count"]  # the rest is private
    return fields


def _c_interface():
    headers = [
        *(CSRC / f"{name}.h" for name in C_HEADERS[RELEASE].split()),
        FIRMWARE / "protocol.h",
    ]
    text = "".join(path.read_text().split("/* The rest is private")[0] for path in headers)
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    names = re.findall(r"(?:#define |^ +)((?:EDGEECG|PROTOCOL)_\w+) [=(\d]", text, re.MULTILINE)
    numbers = [name for name in names if not UNPROMISED.search(name)]
    numbers += ["sizeof(edgeecg_event_t)"]
    fields = _c_fields(text)
    # Programs are compiled with the library, so the configuration need only keep its order.
    order = fields.pop("edgeecg_config_t")
    for kind, members in fields.items():
        for member in members:
            numbers.append(f"offsetof({kind}, {member})")
            if not member.startswith("as."):  # a kind of event may gain fields
                numbers.append(f"sizeof((({kind} *)0)->{member})")
    prints = "".join(f'printf("%ld\\n", (long){number});' for number in numbers)
    includes = "".join(f'#include "{path}"\n' for path in headers)
    Path("n.c").write_text(f"#include <stdio.h>\n{includes}int main(void) {{{prints}}}")
    subprocess.run(["gcc", "-DEDGEECG_PROFILE=2", "n.c", "-o", "n"], check=True)
    values = map(int, subprocess.check_output("./n").split())
    functions = re.findall(r"^\w+ edgeecg_\w+\([^;{]*\);|^extern const .*;", text, re.MULTILINE)
    return {
        "numbers": dict(zip(numbers, values, strict=True)),
        "config_order": order,
        "functions": [" ".join(function.split()) for function in functions],
    }


STEPS = {
    FIRST: [bundles, inputs, results, interfaces],
    SECOND: [second_bundles, second_networks, second_inputs, second_results, second_interfaces],
}

if __name__ == "__main__":
    if RELEASE not in STEPS:
        sys.exit(f"error: edgeecg is at {RELEASE}. Put {' or '.join(STEPS)} on PYTHONPATH.")
    steps = {step.__name__.removeprefix("second_"): step for step in STEPS[RELEASE]}
    for name in sys.argv[1:] or steps:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            steps[name]()
