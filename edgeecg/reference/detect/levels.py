"""What the detector has learnt of the signal, and the Pan-Tompkins threshold that follows."""

from dataclasses import dataclass

from edgeecg.constants import C
from edgeecg.reference.detect.energy import decibels
from edgeecg.reference.detect.locate import Candidate
from edgeecg.reference.detect.peaks import Peaks
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import clamp, ticks


@dataclass
class Levels:
    """Heights are 256 log2 of energy, times are ticks, and 0 means unknown."""

    level: float = 0.0  # of beats
    trusted: float = 0.0  # the level when the signal was last good
    noise: float = 0.0  # of the peaks that were no beats
    usual_rr: float = 0.0
    last_tick: int = 0
    last_height: float = 0.0
    last_rr: int = 0

    @property
    def lowest(self) -> float:
        """The lowest level that is plausible, should artefacts have raised the present one."""
        return min(self.trusted, self.level)

    def learn(self, peaks: Peaks) -> None:
        for candidate in peaks.queue:
            candidate.prominence = candidate.height - peaks.background
        *_, second, tallest = sorted([0.0, *(candidate.height for candidate in peaks.queue)])
        self.level = max(second, tallest - decibels(C.LEARN_SLACK_DB))
        self.noise = self.level - decibels(C.THRESHOLD_DB)
        self.usual_rr = ticks(C.FIRST_RR_MS)
        self.restart(peaks.queue[0].tick)

    def restart(self, tick: int) -> None:
        self.last_tick, self.last_height, self.last_rr = tick - ticks(C.T_WAVE_MS), 0.0, 0

    def margin(self, candidate: Candidate) -> float:
        """By how much a candidate clears the threshold, which is higher for an early one."""
        over_noise = down((self.level - self.noise) * C.NOISE_SHARE_Q4 / 16)
        allowance = min(decibels(C.THRESHOLD_DB), over_noise)
        if self.last_height:
            early = max(0.0, self.last_tick + self.usual_rr - candidate.tick)
            allowance -= down(early * decibels(C.EARLY_DB) / self.usual_rr)
        return float(candidate.height - self.level + allowance)

    def is_t_wave(self, candidate: Candidate) -> bool:
        soon = candidate.tick - self.last_tick < ticks(C.T_WAVE_MS)
        return soon and candidate.height < self.last_height - decibels(C.T_WAVE_DB)

    def overdue(self, tick: int) -> bool:
        return tick - self.last_tick > self.usual_rr * C.OVERDUE_Q4 / 16

    def add_noise(self, height: float) -> None:
        self.noise += down((height - self.noise) / (4 if height > self.noise else 16))

    def add_beat(self, beat: Candidate, sought: bool, doubtful: bool = False) -> None:
        step, excess = decibels(C.LEVEL_STEP_DB), beat.height - self.level
        if sought:
            self.level = min(self.level + down(excess / 4), beat.height + step)
        else:
            self.level += down(clamp(excess, -step, step) / 8)
        if self.last_height:
            self.last_rr = beat.tick - self.last_tick
            rr = min(self.last_rr, ticks(C.LONGEST_RR_MS))
            self.usual_rr += down((rr - self.usual_rr) / (32 if doubtful else 8), 4)
        self.last_tick, self.last_height = beat.tick, beat.height
