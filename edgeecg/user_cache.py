"""Where downloads and builds are kept."""

import os
from pathlib import Path


def user_cache_folder() -> Path:
    """$EDGEECG_CACHE, else the platform's cache folder. It may not exist yet."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("EDGEECG_CACHE") or user_cache_path("edgeecg"))
