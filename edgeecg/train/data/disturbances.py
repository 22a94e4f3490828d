"""Situations that break beat detectors, made from recordings whose beats are known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, sosfilt

from edgeecg.train.data.augment import qrs_height
from edgeecg.train.data.tachycardia import SHAPE_S, lay_in, made_up_wide_shape, shape_at
from edgeecg.train.data.wear import Noises, fill_losses, log_uniform, loose_lead, spikes

BEFORE_QRS_S = 0.08
P_WAVE_S = 0.28


@dataclass(frozen=True)
class Episode:
    """A short recording of one lead."""

    signal: np.ndarray  # mV
    fs: float
    beats: np.ndarray  # samples
    scored: np.ndarray  # for each sample, whether its beats are known


def tall_t_waves(rng: np.random.Generator, episode: Episode) -> Episode:
    width, delay = rng.uniform(0.025, 0.06) * episode.fs, rng.uniform(0.2, 0.36) * episode.fs
    offsets = np.arange(round(delay + 4 * width))
    height = qrs_height(episode.signal, episode.fs) * rng.uniform(0.5, 2) * rng.choice([-1, 1, 1])
    impulses = np.zeros(len(episode.signal))
    impulses[episode.beats] = height
    waves = np.convolve(impulses, np.exp(-0.5 * ((offsets - delay) / width) ** 2))
    return replace(episode, signal=episode.signal + waves[: len(impulses)])


def changing_gain(rng: np.random.Generator, episode: Episode) -> Episode:
    """The amplitude falls up to eightfold, and comes back."""
    period = round(rng.uniform(6, 14) * episode.fs)
    low = (np.arange(len(episode.signal)) // period) % 2 == 1
    gain = np.where(low, 1 / rng.uniform(2, 8), 1)
    return replace(episode, signal=(episode.signal - np.median(episode.signal)) * gain)


def artefacts(rng: np.random.Generator, episode: Episode) -> Episode:
    """Bursts of noise, steps and spikes, up to thirty times the height of a beat."""
    signal, height = episode.signal.copy(), qrs_height(episode.signal, episode.fs)
    for start in rng.integers(len(signal), size=3) * (rng.random(3) < 0.85):
        part = signal[start : start + round(episode.fs * 10 ** rng.uniform(-1.3, 0.7))]
        shape = butter(1, rng.uniform(3, 45), fs=episode.fs, output="sos")
        burst = sosfilt(shape, rng.normal(size=len(part))) if rng.random() < 0.7 else 1.0
        part += burst * height * 10 ** rng.uniform(0, 1.5) * rng.choice([-1, 1])
    return replace(episode, signal=signal)


def clipping(rng: np.random.Generator, episode: Episode) -> Episode:
    centred = episode.signal - np.median(episode.signal)
    limit = qrs_height(centred, episode.fs) * rng.uniform(0.12, 0.6)
    return replace(episode, signal=np.clip(centred, -limit, limit))


def hum(rng: np.random.Generator, episode: Episode) -> Episode:
    cycles = rng.choice([50, 60]) * rng.uniform(0.99, 1.01) / episode.fs
    wave = np.sin(2 * np.pi * (cycles * np.arange(len(episode.signal)) + rng.random()))
    height = qrs_height(episode.signal, episode.fs) * 10 ** rng.uniform(-0.7, 0.5)
    return replace(episode, signal=episode.signal + height * wave)


def dropped_beats(rng: np.random.Generator, episode: Episode) -> Episode:
    """Pauses, or a slow rate. Half the time the P waves stay, as in heart block."""
    signal, beats = episode.signal.copy(), episode.beats
    if rng.random() < 0.4:
        dropped = np.arange(len(beats)) % rng.integers(2, 4) != 0
    else:
        dropped = np.arange(len(beats)) % rng.integers(7, 14) >= 6
    dropped[-1:] = False
    lead = round(episode.fs * (BEFORE_QRS_S if rng.random() < 0.5 else P_WAVE_S))
    hiss = 0.01 * qrs_height(signal, episode.fs) * rng.uniform(0, 2)
    for index in np.flatnonzero(dropped):
        start = max(beats[index] - lead, beats[index - 1] + lead if index else 0)
        stop = max(beats[index + 1] - round(episode.fs * P_WAVE_S), beats[index] + lead)
        stop = min(stop, beats[index + 1] - round(episode.fs * BEFORE_QRS_S))
        if stop > start:
            line = np.linspace(signal[start], signal[stop], stop - start)
            signal[start:stop] = line + rng.normal(0, hiss, stop - start)
    return replace(episode, signal=signal, beats=beats[~dropped])


def racing_heart(rng: np.random.Generator, episode: Episode) -> Episode:
    """150 to 260 beats a minute, by leaving out what lies between the complexes."""
    period = 60 / rng.uniform(150, 260) * episode.fs
    before, jitter = round(period / 3), rng.choice([0.01, 0.1])
    pieces, starts = [], [0]
    for beat in episode.beats[episode.beats >= before]:
        length = round(period * (1 + jitter * rng.random()))
        piece = episode.signal[beat - before : beat - before + length]
        if len(piece) == length and episode.scored[beat]:
            pieces.append(piece - np.linspace(piece[0], piece[-1], length))
            starts.append(starts[-1] + length)
    if not pieces:
        return episode
    beats = np.array(starts[:-1]) + before
    return Episode(np.concatenate(pieces), episode.fs, beats, np.ones(starts[-1], bool))


def wide_tachycardia(rng: np.random.Generator, episode: Episode) -> Episode:
    """Twice, a sudden change to wide beats: made-up ones, or one of its own drawn out."""
    signal, beats, fs = episode.signal.copy(), episode.beats, episode.fs
    height = qrs_height(signal, fs)
    for start in np.sort(rng.choice(beats, 2)) if len(beats) else ():
        own = shape_at(episode.signal, fs, rng.choice(episode.beats))
        widened = np.interp(SHAPE_S / rng.uniform(1.3, 2.4), SHAPE_S, own) * np.hanning(len(own))
        shape = made_up_wide_shape(rng) if rng.random() < 0.6 else widened / (np.ptp(widened) or 1)
        shape = shape * height * log_uniform(rng, 0.5, 2.2) * rng.choice([-1, 1])
        span = slice(start + round(0.25 * fs), start + round(rng.uniform(2, 12) * fs))
        if span.stop < len(signal):
            new = lay_in(rng, signal, fs, span, shape, 60 / log_uniform(rng, 100, 220))
            beats = np.sort(np.append(beats[(beats < span.start) | (beats >= span.stop)], new))
    return replace(episode, signal=signal, beats=beats)


def pacemaker(rng: np.random.Generator, episode: Episode) -> Episode:
    """Spikes that for a while no beat follows. At other times they may pace either chamber."""
    signal, beats, fs = episode.signal.copy(), episode.beats, episode.fs
    if len(beats) < 8:
        return episode
    height, lead_s = qrs_height(signal, fs), rng.uniform([0.02, 0.16], [0.07, 0.26])
    chambers = lead_s[[[0], [0], [1], [0, 1]][rng.integers(4)]]
    failed = np.zeros(len(beats), bool)
    for first in rng.integers(1, len(beats) - 2, 2):
        last = min(first + round(log_uniform(rng, 1, 12)), len(beats) - 1)
        start, stop = (max(beats[at] - round(0.25 * fs), 0) for at in (first, last))
        hiss = rng.normal(0, height * 0.015 * rng.random(), stop - start)
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start) + hiss
        failed[first:last] = True
    paced = beats if rng.random() < 0.5 else beats[failed]
    pulses = spikes(rng, np.ravel(paced[:, np.newaxis] / fs - chambers), len(signal), fs)
    signal += pulses * height * log_uniform(rng, 0.5, 8)
    return replace(episode, signal=signal, beats=beats[~failed])


def lost_packets(rng: np.random.Generator, episode: Episode) -> Episode:
    signal, lost = fill_losses(rng, episode.signal, episode.fs)
    # What is left of a beat that a loss has cut may be found or not.
    reach = round(0.03 * episode.fs)
    sides = np.clip(episode.beats[:, np.newaxis] + [-reach, 0, reach], 0, len(signal) - 1)
    scored, beats = episode.scored.copy(), episode.beats[~lost[sides].all(axis=1)]
    for beat in beats[lost[beats]]:
        scored[max(beat - 4 * reach, 0) : beat + 4 * reach] = False
    return Episode(signal, episode.fs, beats, scored)


def no_heart(rng: np.random.Generator, episode: Episode, noises: Noises = ()) -> Episode:
    """From the start, or from some time on, the lead is loose."""
    start = int(rng.integers(len(episode.signal))) if rng.random() < 0.35 else 0
    signal, scored = episode.signal.copy(), episode.scored.copy()
    signal[start:] = signal[start] + loose_lead(rng, len(signal) - start, episode.fs, noises)
    scored[start:] = True
    return Episode(signal, episode.fs, episode.beats[episode.beats < start], scored)


def impostors(rng: np.random.Generator, episode: Episode, complexes: np.ndarray) -> Episode:
    """Artefacts at random times that look like beats, as a moving electrode makes them.

    Recorded noise alone teaches a network the look of one electrode. These leave it only what
    holds for all: a beat repeats the wearer's shapes, and keeps to their rhythm. `complexes` has
    other people's beats in its rows, a third of a second each.
    """
    signal, fs = episode.signal.copy(), episode.fs
    start = rng.integers(len(signal) // 2) if rng.random() < 0.8 else 0
    count = rng.poisson(10 ** rng.uniform(-0.4, 0.7) * (len(signal) - start) / fs)
    typical = qrs_height(signal, fs) * 10 ** rng.uniform(-0.8, 0.25)
    slowness, odds = 2 ** rng.uniform(-0.3, 1.3), rng.dirichlet([0.7] * 3)
    for at in rng.integers(start, len(signal), count):
        length = round(fs / 3 * slowness * 2 ** rng.normal(0, 0.3))
        shape = _impostor(rng, complexes, rng.choice(3, p=odds), length)
        part = signal[at : at + len(shape)]
        part += shape[: len(part)] * typical * rng.lognormal(0, 0.5) * rng.choice([-1, 1])
    return replace(episode, signal=signal)


def _impostor(
    rng: np.random.Generator, complexes: np.ndarray, kind: int, length: int
) -> np.ndarray:
    """A borrowed complex, a few bumps, or a jump that fades; one high."""
    time = np.linspace(0, 1, length)
    if kind == 0:
        borrowed = complexes[rng.integers(len(complexes))][:: rng.choice([-1, 1])]
        shape = np.interp(time, np.linspace(0, 1, len(borrowed)), borrowed) * np.hanning(length)
    elif kind == 1:
        centres, widths = rng.uniform(0.35, 0.65, (3, 1)), rng.uniform(0.02, 0.09, (3, 1))
        shape = rng.normal(size=3) ** 3 @ np.exp(-0.5 * ((time - centres) / widths) ** 2)
    else:
        time = np.linspace(0, 4, 4 * length)
        rise = 1 + np.tanh((time - 0.5) / rng.uniform(0.02, 0.1))
        shape = rise * np.exp(-np.maximum(time - 0.5, 0) / rng.uniform(0.1, 0.8))
    return np.asarray(shape / (np.ptp(shape) or 1))


# Each with the share of episodes that get it.
HARDSHIPS = (
    (tall_t_waves, 0.06),
    (dropped_beats, 0.1),
    (racing_heart, 0.03),
    (changing_gain, 0.06),
    (artefacts, 0.07),
    (clipping, 0.08),
    (hum, 0.04),
)
# In heavy noise these cannot be told from it, and would teach a network to take noise for beats.
QUIET_HARDSHIPS = ((wide_tachycardia, 0.13), (pacemaker, 0.16), (lost_packets, 0.06))


def harden(rng: np.random.Generator, episode: Episode, noisy: bool = False) -> Episode:
    for hardship, share in HARDSHIPS if noisy else (*HARDSHIPS, *QUIET_HARDSHIPS):
        if rng.random() < share:
            episode = hardship(rng, episode)
    return episode
