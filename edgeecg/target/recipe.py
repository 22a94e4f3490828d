"""What a user chooses for a device: the options that `export` and `build` share."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.pipeline import MICROVOLT_GAIN, join_events, nanovolts_of
from edgeecg.models import Bundle, ModelChoice, Profile, ProfileChoice, choose_profile
from edgeecg.target.library import Contents, choose_contents, library_files
from edgeecg.thresholds import USUAL, Thresholds

HASH_BYTES = 8


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).digest()[:HASH_BYTES].hex()


@dataclass(frozen=True)
class Recipe:
    fs: float
    gain: float = MICROVOLT_GAIN  # counts per millivolt at the electrodes
    profile: ProfileChoice = "full"
    model: ModelChoice = None
    optimize: str = "speed"
    gallery: Path | None = None
    every_beat: bool = False
    thresholds: Thresholds = USUAL

    @property
    def nanovolts_per_count(self) -> int:
        return nanovolts_of(self.gain)

    @property
    def chosen(self) -> Profile:
        return choose_profile(self.profile)

    @cached_property
    def contents(self) -> Contents:
        chosen = choose_contents(self.profile, self.model, self.gallery, self.every_beat)
        return replace(
            chosen, nanovolts_per_count=self.nanovolts_per_count, thresholds=self.thresholds
        )

    @property
    def repeats(self) -> bool:
        return not self.contents.every_beat

    @property
    def bundles(self) -> dict[str, Bundle]:
        return self.contents.models

    @property
    def model_hashes(self) -> dict[str, str]:
        return {slot: one.fingerprint[: 2 * HASH_BYTES] for slot, one in self.bundles.items()}

    @property
    def gallery_hash(self) -> str:
        return short_hash(self.gallery.read_bytes()) if self.gallery else ""

    @cached_property
    def name(self) -> str:
        """Of the very sources, and fit for a symbol."""
        digest = short_hash(json.dumps(self._sources).encode())
        return f"{self.chosen.name}_{round(self.fs)}hz_{digest}"

    def library(self) -> dict[str, str]:
        return dict(self._sources)

    @cached_property
    def _sources(self) -> dict[str, str]:
        return library_files(
            self.fs,
            self.profile,
            self.model,
            self.nanovolts_per_count,
            self.optimize,
            self.gallery,
            self.every_beat,
            self.thresholds,
        )

    def host_events(self, counts: NDArray[np.int32]) -> NDArray[np.void]:
        """What a device made to this recipe must report for `counts`."""
        pipeline = self.contents.pipeline(self.fs)
        return join_events([pipeline.push(counts), pipeline.flush()])
