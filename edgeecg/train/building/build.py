"""One training's cuts, which are kept in the user's cache, and its entry in the card."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import joblib
import numpy as np
import scipy

from edgeecg.core import _native
from edgeecg.core.int8_model import Int8Model
from edgeecg.train.building.code_hash import code_hash
from edgeecg.train.building.ingredients import data_hashes, product_hashes, upstream
from edgeecg.user_cache import user_cache_folder

Arguments = ParamSpec("Arguments")
Cut = TypeVar("Cut")

CACHE_LIMIT = "4G"


class Build:
    """`folders` are all that the cutters read. None stands for one that was not given."""

    def __init__(self, trainer: str, folders: Iterable[str | Path | None]) -> None:
        self._trainer = trainer
        self._data = data_hashes(folder for folder in folders if folder)
        self._cuts = hashlib.sha256()

    def cut(
        self, cutter: Callable[Arguments, Cut], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Cut:
        """The cutter's result, from the cache unless anything that it rests on has changed."""
        key = (
            code_hash(cutter.__module__, cutter.__name__),
            _machinery(),
            self._data,
            [bundle.sha256 for bundle in upstream(self._trainer).values()],
            args,
            kwargs,
        )
        memory = joblib.Memory(cache_folder(), verbose=0)
        cached = memory.cache(_cut_and_hash, ignore=["work"])
        result: Cut
        result, digest = cached(joblib.hash(key), lambda: cutter(*args, **kwargs))
        memory.reduce_size(CACHE_LIMIT)
        self._cuts.update(digest.encode())
        return result

    def facts(self, int8_model: bytes) -> dict[str, Any]:
        made_from = product_hashes(self._trainer, Int8Model(int8_model))
        return {"build": {"data": self._data, "cut": self._cuts.hexdigest(), **made_from}}


def cache_folder() -> Path:
    return user_cache_folder() / "cuts"


def _cut_and_hash(key: str, work: Callable[[], Cut]) -> tuple[Cut, str]:
    result = work()
    return result, joblib.hash(result, "sha1")


@cache
def _machinery() -> tuple[str, ...]:
    core = hashlib.sha256(Path(_native.__file__).read_bytes()).hexdigest()
    return core, np.__version__, scipy.__version__
