"""What might also have happened in a clip: another rate, noise, a tachycardia or a loose lead."""

from collections.abc import Sequence

import numpy as np

from edgeecg.constants import C
from edgeecg.core.pipeline import run
from edgeecg.train.data.augment import add_noise, draw_noise, qrs_height
from edgeecg.train.data.motion import add_motion
from edgeecg.train.data.records import Record
from edgeecg.train.data.tachycardia import SHAPE_S, lay_in, made_up_wide_shape, shape_at
from edgeecg.train.data.wear import fill_losses, log_uniform, loose_lead, spikes
from edgeecg.train.rhythm.clips import Clip

SUDDEN_SHARE = 0.16  # of the clips without a ventricular rhythm
SLOWED_SHARE, SLOWEST = 0.45, 1.7
LOSSY_SHARE, PADDING_S = 0.15, (0.6, 0.9)
SHAPES_EACH = 12


def ventricular_shapes(record: Record) -> list[np.ndarray]:
    """Of some V beats that no other beat overlaps, in each lead. They are one high."""
    if not record.reference:
        return []
    samples, labels = record.reference.samples, record.reference.labels
    alone = samples[:-1][(labels[:-1] == "V") & (np.diff(samples) > 0.7 * record.fs)]
    reach = round(record.fs)
    shapes = [
        shape_at(lead[sample - reach : sample + reach], record.fs, reach)
        for sample in alone[alone > reach][:: len(alone) // SHAPES_EACH + 1]
        for lead in record.leads.T
    ]
    return [shape / np.ptp(shape) for shape in shapes if np.ptp(shape)]


def varied(
    rng: np.random.Generator,
    clip: Clip,
    noises: Sequence[np.ndarray],
    shapes: Sequence[Sequence[np.ndarray]],
) -> Clip:
    is_plain = not (clip.ventricular.any() or clip.silence.any())
    choice = rng.random() if len(clip.signal) > 12 * clip.fs else 1.0
    clip.fs *= 1.15 ** rng.uniform(-1, 1)
    if rng.random() < SLOWED_SHARE * (0.3 if is_plain else 1):
        clip.fs /= SLOWEST ** rng.random()
    if is_plain and choice < 1 and rng.random() < SUDDEN_SHARE:
        _quicken(rng, clip, shapes)
        is_plain = False
    if is_plain and choice < 0.25:
        clip.fs *= rng.uniform(1, 1.8)  # a heart at exercise
        if rng.random() < 0.8:
            clip.signal = add_motion(rng, clip.signal, clip.fs, (0.3, 3.5))
            clip.obscured[:] = np.nan
    elif is_plain and choice < 0.39:
        _interrupt(rng, clip, noises)
    elif is_plain and choice < 0.53:
        _loosen(rng, clip, noises)
    elif choice < (0.66 if is_plain else 0.25):
        clip.obscured[:] = np.nan
        clip.signal = add_noise(
            rng, clip.signal, clip.fs, (-10, 8) if is_plain else (6, 24), noises, share=1
        )
    if rng.random() < LOSSY_SHARE:
        # In the window, a gap of any length is as long as the core's padding.
        packets_s = PADDING_S if rng.random() < 0.7 else (0.02, 0.7)
        clip.signal = fill_losses(rng, clip.signal, clip.fs, packets_s)[0]
    if clip.fs < C.MIN_RATE_HZ:
        clip = clip.at_twice_the_rate()
    clip.fs = float(np.clip(clip.fs, C.MIN_RATE_HZ, C.MAX_RATE_HZ))
    return clip


def _quicken(rng: np.random.Generator, clip: Clip, shapes: Sequence[Sequence[np.ndarray]]) -> None:
    """A sudden tachycardia: of wide beats, which is VT, or of the wearer's own, which is not."""
    fs, signal = clip.fs, clip.signal
    events, _ = run(signal, np.clip(fs, C.MIN_RATE_HZ, C.MAX_RATE_HZ))
    peaks = events["sample"][events["kind"] == C.EVENT_BEAT]
    peaks = peaks[(peaks > 4 * fs) & (peaks < len(signal) / 2)]
    if not len(peaks):
        return
    start, choice = rng.choice(peaks) + round(rng.uniform(0.2, 0.35) * fs), rng.random()
    is_wide = choice > 0.22
    if not is_wide:
        shape = shape_at(signal, fs, rng.choice(peaks)) * (SHAPE_S > -0.09)
    else:
        own = shapes[int(rng.integers(len(shapes)))] if shapes and choice < 0.75 else ()
        shape = own[int(rng.integers(len(own)))] if len(own) else made_up_wide_shape(rng)
        shape = shape * qrs_height(signal, fs) * log_uniform(rng, 0.6, 2.4) * rng.choice([-1, 1])
    interval_s = 60 / log_uniform(rng, 104, 200)
    stop = start + round((rng.integers(3, 12) * interval_s + 0.2) * fs)
    span = slice(start, stop if rng.random() < 0.25 else len(signal))
    beats = lay_in(rng, signal, fs, span, shape, interval_s)
    for truth in clip.truths:
        truth[span] = 0
    if is_wide and len(beats) >= C.VT_BEATS:
        clip.ventricular[span] = clip.run[span] = 1


def _interrupt(rng: np.random.Generator, clip: Clip, noises: Sequence[np.ndarray]) -> None:
    """From some moment on: no beats, or faint ones."""
    fs, signal = clip.fs, clip.signal
    height, start = qrs_height(signal, fs), round(rng.uniform(0.25, 0.55) * len(signal))
    rest, level = signal[start:], np.median(signal[start - round(fs) : start])
    seconds = np.arange(len(rest)) / fs
    noise = height * draw_noise(rng, len(rest), fs, noises)
    floor = noise * np.exp(rng.uniform(np.log(0.002), np.log(0.05)))
    floor += rng.normal(0, height * 0.015 * rng.random() ** 2, len(rest))
    choice = rng.random()
    if choice < 0.66:
        p_waves = np.exp(
            -0.5 * ((seconds % rng.uniform(0.55, 1.1) - 0.3) / rng.uniform(0.02, 0.035)) ** 2
        )
        rest[:] = level + floor + p_waves * height * rng.uniform(-0.14, 0.14) * (rng.random() < 0.4)
        if rng.random() < 0.3:
            paced_s = np.arange(0.3, seconds[-1], rng.uniform(0.6, 1.2))
            rest += spikes(rng, paced_s, len(rest), fs) * height * log_uniform(rng, 0.5, 10)
        clip.silence[start:] = 1
    elif choice < 0.78:  # the amplifier is overloaded, and recovers
        away_s = rng.uniform(2, 7)
        back = np.clip((seconds - away_s) / rng.uniform(1, 5), 0, 1)
        swing = height * rng.uniform(0.7, 3) * rng.choice([-1, 1]) * np.minimum(seconds / 0.15, 1)
        rest[:] = (
            level + (rest - level) * back + swing * np.exp(-seconds / rng.uniform(1, 4)) + floor / 8
        )
        clip.obscured[start:] = np.nan
    else:
        rest[:] = level + (rest - level) / rng.uniform(3, 15) + floor / 8
    if rng.random() < 0.5:
        signal[:] = np.round(signal * 200 / (height or 1)) * height / 200


def _loosen(rng: np.random.Generator, clip: Clip, noises: Sequence[np.ndarray]) -> None:
    """From some moment on, or all along, there is no heart."""
    start = round(max(rng.uniform(-0.4, 0.55), 0) * len(clip.signal))
    noise = loose_lead(rng, len(clip.signal) - start, clip.fs, noises)
    clip.signal[start:] = clip.signal[max(start - 1, 0)] + noise
    clip.silence[start:] = np.nan  # an open input is quiet too; the core knows what came before
    clip.obscured[start:] = 1
