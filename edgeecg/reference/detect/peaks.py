"""Turns the peaks of the energy into a queue of candidate beats."""

from collections import deque

from edgeecg.constants import C
from edgeecg.reference.detect.locate import R_SEARCH, Candidate, locate
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import History, log2_q8, ticks

BEFORE_PEAK = slice(-8, -5)  # three frames


class Peaks:
    def __init__(self) -> None:
        self.background = 0.0  # the height of the energy between beats
        self.polarity = 0  # a running mean of the beats' signs, of 256
        self.restart()

    def horizon(self, now: int, height: float) -> int:
        """The time up to which every candidate taller than `height` has been scored."""
        for candidate in self.queue:
            if candidate.height > height:
                return candidate.tick
        if self.top and log2_q8(self.top) > height:
            now = self.top_tick - R_SEARCH
        return now - C.ENERGY_DELAY_TICKS

    def restart(self) -> None:
        self.queue: deque[Candidate] = deque()
        self.top = 0.0  # the peak being held
        self.top_tick = 0
        self._last_energy = 0.0

    def add_frame(
        self, history: History, now: int, energies: list[float], lowest: float, still: list[bool]
    ) -> Candidate | None:
        """The candidate that this frame completes. `still` says of each frame so far whether the
        input stayed constant."""
        candidate = None
        for tick, energy in zip(
            range(now - C.FRAME_TICKS, now, C.STEP_TICKS), energies, strict=True
        ):
            if energy > self.top and energy > self._last_energy and energy >= 1:
                self.top, self.top_tick = energy, tick
            elif self.top and tick - self.top_tick >= ticks(C.PEAK_HOLD_MS):
                candidate = self._propose(
                    history, lowest, still[-1] or sum(still[BEFORE_PEAK]) == 3
                )
                self.top = 0.0
            self._last_energy = energy
        if not still[-1]:
            self._follow_background(log2_q8(min(energies)))
        return candidate

    def _propose(self, history: History, lowest: float, beside_flat: bool) -> Candidate | None:
        height = log2_q8(self.top)
        if height < lowest:
            return None
        candidate = locate(history, self.top_tick - C.ENERGY_DELAY_TICKS, self.polarity)
        candidate.height, candidate.prominence = height, height - self.background
        # An input that jumps and then stays put, or the reverse, is an electrode and no heart.
        shallow, deep = sorted((candidate.qr_uv, candidate.rs_uv))
        return None if beside_flat and 3 * shallow < deep else candidate

    def _follow_background(self, trough: float) -> None:
        """Quick to fall and slow to rise, so that it rests in the troughs between beats."""
        excess = trough - self.background
        self.background += down(excess / (1 if self.background < 1 else 4 if excess < 0 else 8))
