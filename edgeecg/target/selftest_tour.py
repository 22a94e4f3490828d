"""The tour of a self-test: a few minutes of every rhythm and fault, from three stored beats.

templates/export/src/edgeecg_self_test.c.j2 makes the same samples on the device.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.pipeline import MISSING
from edgeecg.io.synthetic import render

RATE_HZ = 200
OTHER_RATE_HZ = 250  # at which it is played again, to the detector alone
SHAPE_SAMPLES = 128
RAIL_UV = 4000
NORMAL, VENTRICULAR, FLUTTER, GAP = range(4)
_AFTER_P = 28  # samples into a normal beat


class Leg(NamedTuple):
    """So many beats. Lengths are in samples."""

    beats: int
    period: int
    jitter: int = 0  # a mask for the random samples that are added to each period
    shape: int = NORMAL
    ectopic_bits: int = 0  # for eight beats in turn, the lowest first: V in place of `shape`
    skipped: int = 0  # of the shape's start
    gain_q4: int = 16
    noise_uv: int = 7  # a mask
    level_uv: int = 0


SINUS = Leg(6, 160, 3)
AF = Leg(1, 80, 127, skipped=_AFTER_P, noise_uv=63)
LEGS = (
    SINUS._replace(beats=24),
    SINUS._replace(beats=16, ectopic_bits=0b10101010),
    SINUS._replace(beats=8, ectopic_bits=0b00001100),
    Leg(40, 100, 1),  # tachycardia
    Leg(14, 260, 3),  # bradycardia
    Leg(1, 460),  # a pause
    Leg(1, 340),  # another, with a packet lost in it
    Leg(1, 8, shape=GAP),
    Leg(1, 160, gain_q4=0),
    SINUS,
    Leg(1, 100, gain_q4=0, noise_uv=0),  # a lost packet that is filled in
    SINUS,
    Leg(20, 76, 1, skipped=_AFTER_P),  # SVT
    SINUS,
    AF._replace(beats=36),
    Leg(1, 20, shape=GAP),
    AF._replace(beats=12),
    SINUS._replace(beats=10),
    Leg(5, 70, shape=VENTRICULAR),  # a short run
    SINUS,
    Leg(50, 64, 1, VENTRICULAR),  # VT
    Leg(40, 28, 15, FLUTTER),  # VF
    Leg(1, 1600, gain_q4=0),  # asystole
    SINUS,
    Leg(1, 200, level_uv=2 * RAIL_UV),  # clipping
    SINUS._replace(beats=3, ectopic_bits=0b001),
    SINUS._replace(noise_uv=511),
    SINUS._replace(noise_uv=4095, gain_q4=0, level_uv=-2000),  # nothing but noise
    Leg(1, 4, shape=GAP),
    SINUS._replace(gain_q4=-5),
    Leg(1, 600, gain_q4=0, noise_uv=0),  # a flat line
    Leg(1, 1200, shape=GAP),
    SINUS._replace(beats=4),
    Leg(40, 28, 15, FLUTTER, noise_uv=127),  # VF at once
)
# The cards of the shipped bundles hash what the core cuts from LEGS, so further ones go here.
ENCORE = (
    Leg(1, 1200, shape=GAP),
    SINUS._replace(beats=20),
    Leg(1, 1400, gain_q4=0),  # asystole after plain beats
    SINUS._replace(beats=8),
    Leg(70, 28, 15, FLUTTER),  # and VF
)


def shapes_uv() -> NDArray[np.int16]:
    """A row for each shape. A V beat's R peak comes sooner in its row, which makes it early."""
    seconds = SHAPE_SAMPLES / RATE_HZ
    beats = (
        render([r_s], label, seconds, RATE_HZ, noise_mv=0)
        for r_s, label in ((0.22, "N"), (0.08, "V"))
    )
    flutter = 0.6 * np.sin(2 * np.pi * np.arange(SHAPE_SAMPLES) / 36)
    return np.rint(1000 * np.array([*(beat.signal for beat in beats), flutter])).astype(np.int16)


@cache
def tour_counts(legs: tuple[Leg, ...] = LEGS) -> NDArray[np.int32]:
    """Microvolts, and MISSING in the gaps."""
    shapes, randoms, samples = shapes_uv().tolist(), _randoms(), []
    for leg in legs:
        for beat in range(leg.beats):
            shape = VENTRICULAR if leg.ectopic_bits >> beat % 8 & 1 else leg.shape
            for at in range(leg.skipped, leg.skipped + leg.period + (next(randoms) & leg.jitter)):
                if shape == GAP:
                    samples.append(MISSING)
                    continue
                wave = shapes[shape][at] * leg.gain_q4 >> 4 if at < SHAPE_SAMPLES else 0
                samples.append(min(wave + leg.level_uv + (next(randoms) & leg.noise_uv), RAIL_UV))
    return np.array(samples, np.int32)


def _randoms() -> Iterator[int]:
    state = 0
    while True:
        state = (1664525 * state + 1013904223) % 2**32
        yield state >> 16
