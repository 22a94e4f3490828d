"""The embeddings that were once the default. A gallery belongs to the one that made it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from edgeecg.models.bundle import SHIPPED, Bundle, load_bundle

DEFAULT_EMBEDDING = "id-embedding"
FORMER_EMBEDDINGS = ("id-embedding-v1", "id-embedding-v2")  # galleries hold their hashes


def predecessors(embedding: Any) -> dict[str, Bundle]:
    """The former defaults by their hashes, if `embedding` is today's. Others stand alone."""
    if isinstance(embedding, Bundle) and embedding.sha256 == _shipped(DEFAULT_EMBEDDING).sha256:
        return {former.sha256: former for former in map(_shipped, FORMER_EMBEDDINGS)}
    return {}


def with_embedding_of(gallery: Any, models: Mapping[str, Any]) -> dict[str, Any]:
    """The models, with the former default in place of today's if that one made `gallery`."""
    former = predecessors(models.get("embed")).get(gallery.model_sha256) if gallery else None
    return {**models, "embed": former} if former else dict(models)


@cache
def _shipped(name: str) -> Bundle:
    return load_bundle(SHIPPED / name)
