const WAVES = { p: "P", qrs: "QRS", t: "T" };
const CACHED_BLOCKS = 16;
// The codes that follow those of the classes.
const [VF_WAVE, REMOVED] = [5, 6];
const NO_BEATS = { [VF_WAVE]: ["~", "Wave of the VF pattern", "grave"], [REMOVED]: ["×", "Removed beat", "Q"] };
const RATE_SIGNS = { bradycardia: -1, tachycardia: 1 };
const RATE_LAG_S = 4; // a rate is the mean over the beats before

/** The analysis, with its beats unpacked into columns. Times are in seconds. */
class Recording {
  #blocks = new Map();
  #worstFirst = new Map();

  static async from(data) {
    const [beats, found] = await Promise.all([data.beats, data.episodes].map(unpackColumns));
    const kinds = Object.keys(data.kinds);
    const episodes = Array.from(found.kind, (kind, i) => ({
      kind: kinds[kind], beats: found.beats[i],
      start_s: found.start_ms[i] / 1000, duration_s: found.duration_ms[i] / 1000,
    }));
    let sample = 0;
    beats.time = beats.step.map((step) => (sample += step) / data.fs);
    beats.added = new Float64Array(beats.time.length);
    delete beats.step;
    return Object.assign(new Recording(), data, { beats, episodes });
  }

  /** The slowest or the fastest of a kind that is a rate, and the longest of any other. */
  worstFirst(kind) {
    if (!this.#worstFirst.has(kind)) {
      const sign = RATE_SIGNS[kind];
      const size = (e) => (sign ? sign * (this.beats.rate[this.extremeOf(e)] ?? -sign * 1e3) : e.duration_s);
      const sized = this.episodes.filter((e) => e.kind === kind).map((e) => [size(e), e]);
      this.#worstFirst.set(kind, sized.sort((a, b) => b[0] - a[0]).map(([, episode]) => episode));
    }
    return this.#worstFirst.get(kind);
  }

  get gravestFirst() {
    return Object.keys(this.kinds).flatMap((kind) => this.worstFirst(kind));
  }

  /** The beat with the highest rate, or for a `sign` of -1 the lowest. -1 when none has one. */
  extremeRate(sign, start, stop) {
    const { time, rate } = this.beats;
    let best = -1;
    for (let beat = lowerBound(time, start); time[beat] <= stop; beat++) {
      if (sign * rate[beat] > (sign * rate[best] || -Infinity)) best = beat;
    }
    return best;
  }

  extremeOf({ kind, start_s: start, duration_s: seconds }) {
    return kind in RATE_SIGNS ? this.extremeRate(RATE_SIGNS[kind], start, start + seconds + RATE_LAG_S) : -1;
  }

  /** The indices of the beats from `start` to `stop`. */
  beatsIn(start, stop) {
    const first = lowerBound(this.beats.time, start);
    return Array.from({ length: lowerBound(this.beats.time, stop) - first }, (_, i) => first + i);
  }

  beatsWhere(test) {
    return this.beatsIn(0, Infinity).filter(test);
  }

  /** null when none is within `reach`. */
  nearestBeat(at, reach) {
    const distance = (beat) => Math.abs(this.beats.time[beat] - at);
    return this.beatsIn(at - reach, at + reach).sort((a, b) => distance(a) - distance(b))[0] ?? null;
  }

  labelOf(beat) {
    return NO_BEATS[this.beats.label[beat]]?.[0] ?? this.classes[this.beats.label[beat]].label;
  }

  nameOf(beat) {
    return NO_BEATS[this.beats.label[beat]]?.[1] ?? this.classes[this.beats.label[beat]].name;
  }

  colourOf(beat) {
    return NO_BEATS[this.beats.label[beat]]?.[2] ?? this.labelOf(beat);
  }

  symbolOf(beat) {
    return !this.classified && this.labelOf(beat) === "N" ? "•" : this.labelOf(beat);
  }

  /** In ms: the core's own, unless a correction has changed which beat came before. */
  intervalOf(beat) {
    const { time, rr, label, added } = this.beats;
    if (label[beat] === REMOVED) return NaN;
    let before = beat - 1;
    while (label[before] === REMOVED) before--;
    return before === beat - 1 && !added[beat] && !added[before] ? rr[beat] : 1000 * (time[beat] - time[before]);
  }

  /** The time within `reach` at which the signal lies furthest from its level. */
  async peakNear(time, reach) {
    const { x, y, indexAt } = await this.signal(time - 0.5, time + 0.5);
    const level = median(y);
    let [peak, height] = [time, 0];
    for (let i = Math.max(0, indexAt(time - reach)); i <= indexAt(time + reach); i++) {
      if (Math.abs(y[i] - level) > height) [peak, height] = [x[i], Math.abs(y[i] - level)];
    }
    return peak;
  }

  /** The time of a limit such as "p_onset"; NaN when the wave is absent. */
  limit(beat, name) {
    return this.beats.time[beat] + this.beats[name][beat] / this.fs;
  }

  unusableIn(start, stop) {
    return this.unusable.filter((span) => span[1] > start && span[0] < stop);
  }

  isStored(time) {
    const { rate, blockLength } = this.waveform;
    return Boolean(byId(`block-${Math.floor((time * rate) / blockLength)}`));
  }

  /** The signal from `start` to `stop`, with NaN where there is none. */
  async signal(start, stop) {
    const { rate, delay, blockLength } = this.waveform;
    const first = Math.max(0, Math.floor(start * rate));
    const last = Math.ceil(Math.min(stop, this.duration) * rate);
    const y = new Float64Array(Math.max(0, last - first)).fill(NaN);
    for (let index = Math.floor(first / blockLength); index * blockLength < last; index++) {
      const at = index * blockLength - first;
      const block = await this.#block(index);
      y.set(block.subarray(Math.max(0, -at), y.length - at), Math.max(0, at));
    }
    const x = y.map((_, i) => (first + i) / rate + delay);
    return { x, y, first, indexAt: (time) => Math.round((time - delay) * rate) - first };
  }

  #block(index) {
    const stored = byId(`block-${index}`);
    if (!stored) return new Float64Array();
    if (!this.#blocks.has(index)) {
      if (this.#blocks.size >= CACHED_BLOCKS) this.#blocks.clear();
      this.#blocks.set(index, unpack(stored.textContent, Number(stored.dataset.step)));
    }
    return this.#blocks.get(index);
  }
}
