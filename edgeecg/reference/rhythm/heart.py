"""Whether the electrodes are on a heart at all. A loose lead can look like any grave rhythm."""

from dataclasses import dataclass

from edgeecg.constants import C


@dataclass
class Heart:
    beats: int = 0  # by which those that repeat a shape outnumber the others
    seconds: int = 0  # for which it still counts as seen recently, which VT and VF need
    undisturbed: bool = False  # since it was seen, which asystole needs

    def see(self) -> None:
        self.seconds, self.undisturbed = C.HEART_SECONDS, True

    def add_beat(self, repeats: bool, clear: bool) -> None:
        self.beats = min(self.beats + 1, C.HEART_BEATS) if repeats else max(self.beats - 1, 0)
        if self.beats == C.HEART_BEATS and (clear or self.seconds):
            self.see()

    def add_second(self) -> None:
        self.seconds = max(self.seconds - 1, 0)

    def disturb(self) -> None:
        self.beats, self.undisturbed = 0, False
