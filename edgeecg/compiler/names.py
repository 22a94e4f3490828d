"""Names in the generated C, and users' text inside its comments."""

import re
from pathlib import Path

from edgeecg.errors import EdgeEcgError
from edgeecg.models.bundle import CARD, INT8_MODEL

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,47}")
# NAME.h would hide a standard header, or NAME's symbols would collide with the kernels'.
_TAKEN = re.compile(
    r"edgeecg|edgeecg_nn(_\w*)?|assert|ctype|errno|features|float|inttypes|limits|math|signal"
    r"|std(arg|bool|def|int|io|lib)|strings?|time",
    re.IGNORECASE,
)


def check_name(name: str) -> None:
    if not _IDENTIFIER.fullmatch(name):
        raise EdgeEcgError(
            f"{name!r} cannot name a model in C. Give a --name of at most 48 letters, digits "
            "and underscores that starts with a letter."
        )
    if _TAKEN.fullmatch(name):
        raise EdgeEcgError(f"the name {name!r} is taken by C or by edgeecg. Give another --name.")


def name_from(path: Path) -> str:
    """The valid name that is closest to the file's, or to its bundle's."""
    in_bundle = path.name == INT8_MODEL and path.with_name(CARD).is_file()
    text = path.resolve().parent.name if in_bundle else path.stem
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    valid = _IDENTIFIER.fullmatch(name) and not _TAKEN.fullmatch(name)
    return name if valid else f"model_{name}".rstrip("_")


def comment_text(text: str) -> str:
    """`text` without anything that could end a comment, join lines or form a trigraph."""
    return re.sub(r"[^A-Za-z0-9 _.,:;/+#()\[\]-]", "_", text)
