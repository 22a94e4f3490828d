"""Command lines that work on the releases, and how to see their options, keys and columns."""

import json
import re
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from edgeecg.target.boards import load_board
from edgeecg.target.qemu import emulate
from typer.main import get_command

from edgeecg.cli import app

HERE = Path(__file__).resolve().parent
ECTOPY = "records/ectopy"
STAGES = "--model bundles/qrs-confirm --model bundles/beat-cnn --model bundles/wave-net"
OWN_GALLERY = "--gallery galleries/own-model.json --model bundles/id-embedding"
SCORED = "evaluate records --records ectopy --start 0 --jobs 1"

# Each runs with --json, in a copy of this folder.
QUICK = [
    f"analyze {ECTOPY} --out out",
    f"analyze {ECTOPY} --out out --model bundles/qrs-confirm",
    f"analyze {ECTOPY} --out out --model bundles/beat-cnn",
    f"analyze {ECTOPY} --out out --model bundles/pvc-mlp",
    f"analyze {ECTOPY} --out out --model bundles/wave-net",
    f"analyze {ECTOPY} --out out --model bundles/svm",
    f"analyze {ECTOPY} --out out --model bundles/qrs-cnn --detector cnn",
    f"{SCORED} {STAGES}",
    f"{SCORED} --model bundles/pvc-mlp",
    f"{SCORED} --model bundles/svm",
    f"{SCORED} --model bundles/qrs-cnn --detector cnn",
    f"denoise {ECTOPY} --out clean.csv",
    "enroll --list --gallery galleries/default.json",
    "enroll new records/stranger --gallery galleries/default.json",
    f"enroll new records/stranger {OWN_GALLERY}",
    "enroll one --remove --gallery galleries/default.json",
    "identify records/one --gallery galleries/default.json",
    f"identify records/one {OWN_GALLERY}",
    "compile bundles/id-ensemble/model.tflite --out out",
    f"export --fs 250 --out out {STAGES}",
    "export --fs 250 --out out --model bundles/pvc-mlp",
    "export --fs 250 --out out --profile identity --gallery galleries/default.json",
    f"export --fs 250 --out out --profile identity {OWN_GALLERY}",
    "flash microbit.bin --drive DRIVE",
]
LONG = [
    "bench bundles/pvc-mlp/model.tflite",
    "build --board my-board --out out",
    f"verify {ECTOPY} --seconds 12 {STAGES}",
    f"verify {ECTOPY} --seconds 12 --model bundles/pvc-mlp",
    f"verify records/one --profile identity {OWN_GALLERY}",
    "verify records/one --profile identity --gallery galleries/default.json",
    "verify records/one --model bundles/id-ensemble",
    f"verify {ECTOPY} --seconds 5 --board my-board --profile minimal",
    f"monitor --port PORT --replay {ECTOPY} --seconds 8 --out out",
]

# What 2b1c88d added. Commands joined by && share a folder.
RHYTHMS = f"{STAGES} --model bundles/af --model bundles/verdict --model bundles/ventricular"
OWN = "--model bundles/own"
SLIDING = "--fs 50 --every 2 --scale zscore"
BUILT = "--port PORT=out/edgeecg-my-board.bin"
SECOND_QUICK = [
    f"analyze rhythms/af --out out --every-beat {RHYTHMS} {OWN}",
    f"evaluate rhythms --start 0 --jobs 1 --every-beat {RHYTHMS} {OWN}",
    f"evaluate verdicts --jobs 1 {RHYTHMS}",
    f"evaluate alarms --jobs 1 {RHYTHMS}",
    f"dataset rhythms {SLIDING} --length 100 --out windows.npz",
    f"export --fs 250 --out out --every-beat {RHYTHMS} {OWN}",
    "flash microbit-2b1c88d.bin --drive DRIVE",
]
SECOND_LONG = [
    f"import own.keras {SLIDING} --labels other,vt --data rhythms --out out",
    f"verify {ECTOPY} --seconds 12 --every-beat {RHYTHMS} {OWN}",
    f"monitor --port PORT=microbit-2b1c88d.bin --replay {ECTOPY} --seconds 8 --out out",
    f"build --board my-board --out out --every-beat {RHYTHMS} {OWN}"
    f" && monitor {BUILT} --replay rhythms/vt --seconds 16 --out out && monitor {BUILT} --verdict",
]


def copy_inputs(folder):
    for name in ("bundles", "galleries", "records", "my-board", "rhythms"):
        shutil.copytree(HERE / name, folder / name)
    for path in (*HERE.glob("*.bin"), HERE / "own.keras"):
        shutil.copy(path, folder)
    labels = {
        "verdicts/REFERENCE.csv": "af,A\nvt,O\n",
        "alarms/ALARMS": "af,Asystole,0\nvt,Ventricular_Tachycardia,1\n",
    }
    for name, text in labels.items():
        path = folder / name
        shutil.copytree(HERE / "rhythms", path.parent, ignore=shutil.ignore_patterns("*.atr"))
        path.write_text(text)


def output_of(line, run):
    """What a line prints. `run` takes one command's words, and gives what that prints."""
    output = ""
    for command in line.split(" && "):
        with _arguments_of(command) as arguments:
            output += run(arguments)
    return output


@contextmanager
def _arguments_of(line):
    """The words of a line, with a stand-in for the hardware that PORT[=IMAGE] or DRIVE names."""
    if port := re.search(r"PORT(?:=(\S+))?", line):
        with emulate(load_board("microbit"), Path(port[1] or "microbit.bin").read_bytes()) as url:
            yield [*line.replace(port[0], url).split(), "--json"]
    elif "DRIVE" in line:
        with _daplink(Path("DRIVE")):
            yield [*line.split(), "--json"]
    else:
        yield [*line.split(), "--json"]


@contextmanager
def _daplink(drive):
    drive.mkdir()
    (drive / "DETAILS.TXT").write_text("Unique ID: 9900\n")
    done = threading.Event()

    def swallow():
        while not done.wait(0.02):
            for image in drive.glob("*.hex"):
                image.unlink()

    thread = threading.Thread(target=swallow)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def json_keys(output):
    """The path of every key in these lines of JSON, such as `summary.episodes[].kind`."""

    def paths(value, prefix):
        if isinstance(value, dict):
            for key, item in value.items():
                yield f"{prefix}.{key}"
                yield from paths(item, f"{prefix}.{key}")
        elif isinstance(value, list):
            for item in value:
                yield from paths(item, f"{prefix}[]")

    results = map(json.loads, output.splitlines())
    return sorted({path.lstrip(".") for r in results for path in paths(r, r.get("event", ""))})


def written_columns(folder):
    """The columns of each table that a line wrote, by its extensions, such as `beats.csv`."""
    found = {}
    for path in sorted([*folder.glob("*.csv"), *folder.glob("out/*.csv")]):
        found[path.name.partition(".")[2]] = path.read_text().splitlines()[0].split(",")
    for path in folder.glob("*.npz"):
        with np.load(path) as arrays:
            found["npz"] = list(arrays)
    return found


def command_options(command=None, name="edgeecg"):
    """For each command, its options and numbered arguments, and what each takes."""
    command = command or get_command(app)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    found = {name: {}}
    for p in command.params:
        flags = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
        takes = "many" if p.multiple or p.nargs < 0 else "one"
        takes = "nothing" if getattr(p, "is_flag", False) else takes
        for flag in [*flags, *p.secondary_opts]:
            found[name][flag] = f"{takes}, required" if p.required else takes
    for word, inner in getattr(command, "commands", {}).items():
        found |= command_options(inner, f"{name} {word}")
    return found


def broken_options(released, present):
    """What would stop a command line that the release took."""
    for name, options in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        for flag, takes in options.items():
            if present[name].get(flag) not in (takes, takes.removesuffix(", required")):
                yield f"{name} {flag} took {takes}, and now: {present[name].get(flag, 'gone')}"
        for flag, takes in present[name].items():
            if flag not in options and "required" in takes:
                yield f"{name} now requires {flag}"
