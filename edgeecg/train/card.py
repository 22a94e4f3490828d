"""What every card states, and bundles that hold a Keras model beside its int8 form."""

import re
import shlex
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from edgeecg import __version__
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle, load_bundle, save_bundle
from edgeecg.models.bundle import FLOAT_MODEL, INT8_MODEL
from edgeecg.models.profiles import REPEATING_SLOTS, SLOT_OF_KIND
from edgeecg.reference.features import FEATURES, for_card
from edgeecg.train.fit import keras_module

_FRAMEWORKS = ("tensorflow", "keras")
PHYSIONET = (
    "PhysioNet (Goldberger et al., Circulation 101(23), 2000), under the Open Data Commons "
    "Attribution licence. Signals and labels are the work of each database's authors."
)
_NORMAL_SINUS = "MIT-BIH Normal Sinus Rhythm Database (Beth Israel Hospital Arrhythmia Laboratory)"
_CHALLENGE_2015 = "PhysioNet/CinC Challenge 2015 (Clifford et al., 2015)"
_LONG_TERM_AF = "Long Term AF Database (Petrutiu, Sahakian and Swiryn, 2007)"
CREDITS = {
    "mitdb": "MIT-BIH Arrhythmia Database (Moody and Mark, 2001)",
    "svdb": "MIT-BIH Supraventricular Arrhythmia Database (Greenwald, 1990)",
    "nstdb": "MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark, 1984)",
    "qtdb": "QT Database (Laguna, Mark, Goldberger and Moody, 1997)",
    "ludb": "Lobachevsky University Electrocardiography Database (Kalyakulina et al., 2020)",
    "ecgiddb": "ECG-ID Database (Lugovaya, 2005)",
    "nsrdb": _NORMAL_SINUS,
    "nsrdb-excerpts": _NORMAL_SINUS,
    "vfdb": "MIT-BIH Malignant Ventricular Ectopy Database (Greenwald, 1986)",
    "cudb": "Creighton University Ventricular Tachyarrhythmia Database (Nolle et al., 1986)",
    "challenge-2015-excerpts": _CHALLENGE_2015,
    "challenge-2015": _CHALLENGE_2015,
    "challenge-2017": "PhysioNet/CinC Challenge 2017 (Clifford et al., 2017)",
    "ltafdb": _LONG_TERM_AF,
    "ltafdb-annotations": _LONG_TERM_AF,
    "nsr2db": "Normal Sinus Rhythm RR Interval Database (Stein and Goldsmith)",
    "twelve-lead": (
        "Chapman-Shaoxing (Zheng et al., 2020) and PTB-XL (Wagner et al., 2020) ECG databases, "
        "under CC BY 4.0. Their beats are model-labelled here"
    ),
    "lead1-people": "ECG database of Bernal-Romero and Ramirez-Cortes (2024), under CC BY 4.0",
    "incartdb": "St Petersburg INCART 12-lead Arrhythmia Database",
}


def database_name(folder: str | Path) -> str:
    """A folder's own name. Cards are passed on, so they never hold the path to it."""
    return Path(str(folder).removeprefix("physionet:")).resolve().name


def common_facts(
    kind: str, data: Iterable[str | Path], seed: int, options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The command that retrains a bundle, its databases and their credits, seed and versions.

    `options` maps further flags to values: a list follows its flag, True stands for a bare flag,
    None and False for none, and a Path for a database, which is credited too.
    """
    options = options or {}
    names = [database_name(folder) for folder in data]
    words = ["edgeecg", "train", kind]
    for name in names:
        words += ["--data", f"DATA/{name}"]
    for flag, value in options.items():
        words += _option(flag, value)
    values = [one for v in options.values() for one in (v if isinstance(v, list) else [v])]
    names += [database_name(value) for value in values if isinstance(value, Path)]
    credits = list(dict.fromkeys(CREDITS[name] for name in names if name in CREDITS))
    return {
        "command": shlex.join([*words, "--seed", str(seed), "--out", kind]),
        "data": list(dict.fromkeys(names)),
        "credits": [*credits, PHYSIONET] if credits else [],
        "seed": seed,
        "versions": {
            "edgeecg": __version__,
            "python": python_version(),
            "numpy": version("numpy"),
            # Not every kind of model is made with these.
            **{name: sys.modules[name].__version__ for name in _FRAMEWORKS if name in sys.modules},
        },
    }


def _option(flag: str, value: Any) -> list[str]:
    if value is None or value is False or value == []:
        return []
    if value is True:
        return [flag]
    values = value if isinstance(value, list | tuple) else [value]
    return [flag, *(f"DATA/{database_name(v)}" if isinstance(v, Path) else str(v) for v in values)]


def keras_bytes(model: Any) -> bytes:
    """The content of a compressed .keras file, which is the same for the same model."""
    with tempfile.TemporaryDirectory() as folder:
        plain, packed = Path(folder, FLOAT_MODEL), Path(folder, "packed")
        model.save(plain)
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed, "w") as target:
            for name in source.namelist():
                content = (
                    _repeatable(source.read(name)) if name.endswith(".json") else source.read(name)
                )
                target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return packed.read_bytes()


def _repeatable(text: bytes) -> bytes:
    """Keras writes the time, and names shared objects by their addresses in memory."""
    numbers: dict[bytes, int] = {}
    text = re.sub(rb'("date_saved": )"[^"]*"', rb'\1""', text)
    return re.sub(
        rb'(?<="shared_object_id": )\d+',
        lambda found: b"%d" % numbers.setdefault(found[0], len(numbers) + 1),
        text,
    )


def save_trained(
    out: Path,
    kind: str,
    model: Any,
    int8_model: bytes,
    facts: Mapping[str, Any],
    more_files: Mapping[str, bytes] | None = None,
) -> Bundle:
    """Write the float model, the int8 model and their card, all or nothing."""
    files = {FLOAT_MODEL: keras_bytes(model), INT8_MODEL: int8_model, **(more_files or {})}
    facts = {"parameters": int(model.count_params()), **facts}
    if SLOT_OF_KIND.get(kind) in FEATURES:
        facts["features"] = for_card("af-alone" if facts.get("alone") else SLOT_OF_KIND[kind])
    if SLOT_OF_KIND.get(kind) in REPEATING_SLOTS:
        facts["repeats"] = True
    return save_bundle(out, kind, files, facts)


def load_float_model(name: str | Path | Bundle, kind: str) -> Any:
    """The Keras model of a bundle, which must be of `kind`."""
    bundle = load_bundle(name)
    if bundle.kind != kind:
        raise EdgeEcgError(f"{bundle.path} is a {bundle.kind} bundle. Give a {kind} bundle.")
    keras, path = keras_module(), bundle.file(FLOAT_MODEL)
    try:
        return keras.saving.load_model(path, compile=False, safe_mode=True)
    except (ValueError, TypeError, KeyError, OSError) as error:
        raise EdgeEcgError(
            f"Keras {keras.__version__} cannot load {path}. Train the bundle again."
        ) from error
