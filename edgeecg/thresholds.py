"""The rates and the pause from which on there is an episode."""

from dataclasses import dataclass
from numbers import Real

from edgeecg.constants import C
from edgeecg.errors import EdgeEcgError

RATES_BPM = (20, 250)
PAUSES_S = (0.5, 15)


@dataclass(frozen=True)
class Thresholds:
    """What counts as tachycardia, bradycardia and a pause. As in the C, 0 takes the default.

    Attributes:
        tachycardia_bpm: A faster rate is an episode. It is rounded to a whole number.
        bradycardia_bpm: And so is a slower one.
        pause_s: And so is a longer interval between beats.

    Example:
        >>> import edgeecg
        >>> edgeecg.Thresholds(tachycardia_bpm=180, bradycardia_bpm=35)
        Thresholds(tachycardia_bpm=180, bradycardia_bpm=35, pause_s=2.0)
    """

    tachycardia_bpm: float = C.TACHYCARDIA_BPM
    bradycardia_bpm: float = C.BRADYCARDIA_BPM
    pause_s: float = C.PAUSE_MS / 1000

    def __post_init__(self) -> None:
        for field, (low, high), digits in (
            ("tachycardia_bpm", RATES_BPM, None),
            ("bradycardia_bpm", RATES_BPM, None),
            ("pause_s", PAUSES_S, 3),
        ):
            value = getattr(self, field) or getattr(Thresholds, field)
            if not (isinstance(value, Real) and low <= float(value) <= high):
                name, unit = field.split("_")
                raise EdgeEcgError(
                    f"the threshold for {name} must be {low} to {high} {unit}, not {value!r}."
                )
            object.__setattr__(self, field, round(float(value), digits))
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise EdgeEcgError(
                f"the threshold for bradycardia, {self.bradycardia_bpm} bpm, must be below that "
                f"for tachycardia, {self.tachycardia_bpm} bpm."
            )

    @property
    def pause_ms(self) -> int:
        return round(1000 * self.pause_s)

    @property
    def fields(self) -> dict[str, int]:
        """Of edgeecg_config_t."""
        rates = {name: int(getattr(self, name)) for name in ("tachycardia_bpm", "bradycardia_bpm")}
        return {**rates, "pause_ms": self.pause_ms}


USUAL = Thresholds()
