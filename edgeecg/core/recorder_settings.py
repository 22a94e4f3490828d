"""How the recorder is to store a signal: the choices in edgeecg_recorder_config_t."""

from dataclasses import dataclass

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError

KEEPS = ("all", "events")
LARGEST_TOLERANCE_UV = 1000
PAGE_SIZES = tuple(
    2**n for n in range(C.SMALLEST_PAGE_BYTES.bit_length() - 1, C.LARGEST_PAGE_BYTES.bit_length())
)


@dataclass(frozen=True)
class RecorderSettings:
    keep: str = "all"
    tolerance_uv: float = 0  # rounded down to a whole number
    findings: bool = True
    page: int | None = None  # bytes
    gain: float | None = None  # counts a millivolt, stated more exactly than the core takes it
    step_counts: int = 1  # of which every sample is a multiple

    def __post_init__(self) -> None:
        if self.keep not in KEEPS:
            raise EdgeEcgError(f"--keep takes {' or '.join(KEEPS)}, not {self.keep!r}.")
        if not 0 <= self.tolerance_uv <= LARGEST_TOLERANCE_UV:
            raise EdgeEcgError(
                f"--tolerance must be 0 to {LARGEST_TOLERANCE_UV} µV, not {self.tolerance_uv:g}."
            )
        if self.page not in (None, *PAGE_SIZES):
            sizes = ", ".join(map(str, PAGE_SIZES))
            raise EdgeEcgError(f"--page takes one of {sizes} bytes, not {self.page}.")
        if self.keeps_events and not self.findings:
            raise EdgeEcgError("--keep events stores the findings. Leave out --no-findings.")

    @property
    def keeps_events(self) -> bool:
        return self.keep == "events"

    @property
    def page_bytes(self) -> int:
        """By default, what fits the buffer of a device."""
        return self.page or C.RECORDER_BUFFER_BYTES >> self.keeps_events

    @property
    def counts_per_volt(self) -> int:
        return round(1000 * (self.gain or 0))
