const PIXELS_PER_MM = 4.8;
const PAPER_HEIGHT_MM = 55;
const SPEEDS = [3.125, 6.25, 12.5, 25, 50, 100, 200];

/** The ECG on paper. Its y axis is in millimetres, so the grid stays true at any gain. */
class Strip {
  start = 0;
  speed = STANDARD_SPEED;
  episode = null;
  chosen = null; // a beat
  place = null; // or else a time, at which one may be added
  onMove = () => {};
  #latest = 0;

  constructor(recording) {
    this.recording = recording;
    this.node = byId("strip");
    const medians = recording.typical.flatMap((beat) => (beat.label === "Q" ? [] : beat.median));
    const [low, high] = [Math.min(0, ...medians), Math.max(0, ...medians)];
    const height = high - low || 1;
    // Standard gain, unless the beats would leave the paper or be hard to see.
    const fitting = STANDARD_GAIN * 2 ** Math.floor(Math.log2(4.2 / height));
    this.gain = height > 0.4 && height < 4.2 ? STANDARD_GAIN : fitting;
    this.middle = (low + high) / 2;
  }

  get seconds() {
    return this.node.clientWidth / PIXELS_PER_MM / this.speed;
  }

  get secondsPerPixel() {
    return 1 / PIXELS_PER_MM / this.speed;
  }

  get #choiceTime() {
    return this.recording.beats.time[this.chosen] ?? this.place ?? NaN;
  }

  get showsChoice() {
    return this.#choiceTime >= this.start && this.#choiceTime <= this.start + this.seconds;
  }

  timeAt(clientX) {
    return this.start + (clientX - this.node.getBoundingClientRect().left) * this.secondsPerPixel;
  }

  choose(beat, place = null) {
    [this.chosen, this.place] = [beat, beat === null ? place : null];
  }

  /** Chooses the next beat that passes `test`, or with a `direction` of -1 the previous one. It goes
   * on from the chosen beat while that is in view, and round at the ends. */
  step(test, direction = 1) {
    const { time } = this.recording.beats;
    const edge = lowerBound(time, direction > 0 ? this.start : this.start + this.seconds) - (direction > 0);
    const from = this.showsChoice && this.chosen !== null ? this.chosen : edge;
    for (let steps = 1; steps <= time.length; steps++) {
      const beat = (from + direction * steps + 2 * time.length) % time.length;
      if (!test(beat)) continue;
      this.choose(beat);
      return this.showAround(time[beat]);
    }
    return this.show();
  }

  showAround(time) {
    return this.show(time - this.seconds / 2);
  }

  /** Centres a short episode, and shows the start of a long one. */
  showEpisode(episode) {
    this.episode = episode;
    const lead = Math.max((this.seconds - episode.duration_s) / 2, this.seconds / 6);
    return this.show(episode.start_s - lead);
  }

  zoom(steps) {
    const middle = this.showsChoice ? this.#choiceTime : this.start + this.seconds / 2;
    this.speed = SPEEDS[clamp(SPEEDS.indexOf(this.speed) + steps, 0, SPEEDS.length - 1)];
    return this.showAround(middle);
  }

  scale(factor) {
    this.gain *= factor;
    return this.show();
  }

  async show(start = this.start) {
    const { recording, seconds } = this;
    this.start = clamp(start, 0, Math.max(0, recording.duration - seconds));
    const request = ++this.#latest;
    // What lies either side is drawn too, so that dragging uncovers signal.
    const span = [this.start - seconds, this.start + 2 * seconds];
    const signal = await recording.signal(...span);
    if (request !== this.#latest) return;
    signal.y = this.#inMillimetres(signal);
    const beats = recording.beatsIn(...span);
    const traces = [
      bands(recording.unusableIn(...span), 0, PAPER_HEIGHT_MM, colour("unusable"), { name: "unusable" }),
      line(signal.x, signal.y, "ink", 1.1, { name: "ecg" }),
      ...(byId("waves").checked && this.speed >= 12.5 ? this.#waves(signal, beats) : []),
      ...this.#labels(beats),
      this.#times(span),
    ];
    await draw(this.node, traces, this.#layout(), { doubleClick: false });
    this.onMove();
  }

  #inMillimetres(signal) {
    const levelled = byId("level").checked;
    const values = levelled ? levelBaseline(signal, this.recording.waveform.rate) : signal.y;
    const [from, to] = [this.start, this.start + this.seconds].map(signal.indexAt);
    const zero = levelled ? 0 : median(values.subarray(Math.max(0, from), to)) || 0;
    const baseline = clamp(5 * Math.round((25 - this.middle * this.gain) / 5), 10, 40);
    return values.map((value) => baseline + (value - zero) * this.gain);
  }

  #waves(signal, beats) {
    return Object.entries(WAVES).flatMap(([wave, title]) => {
      const [x, y, limits] = [[], [], { x: [], y: [], hovertext: [] }];
      for (const beat of beats.filter((each) => this.recording.beats.label[each] !== VF_WAVE)) {
        const ends = ["onset", "offset"].map((end) => [end, this.recording.limit(beat, `${wave}_${end}`)]);
        const [from, to] = ends.map(([, time]) => signal.indexAt(time));
        if (from >= 0 && to < signal.y.length) {
          x.push(...signal.x.subarray(from, to + 1), null);
          y.push(...signal.y.subarray(from, to + 1), null);
        }
        for (const [end, time] of ends.filter(([, time]) => !Number.isNaN(time))) {
          limits.x.push(time);
          limits.y.push(signal.y[signal.indexAt(time)]);
          limits.hovertext.push(`${title} ${end} at ${clock(time, { decimals: 3 })}`);
        }
      }
      const marker = { symbol: "line-ns-open", size: 8, color: colour(wave), line: { width: 1.2 } };
      return [line(x, y, wave, 1.7), { ...limits, name: wave, mode: "markers", marker, hoverinfo: "text" }];
    });
  }

  #labels(beats) {
    const { recording } = this;
    const { time } = recording.beats;
    const rr = (beat) => recording.intervalOf(beat);
    const row = (shown, x, mm, text, textfont, settings) => ({
      x: shown.map(x), y: shown.map(() => mm), text: shown.map(text), mode: "text", textfont,
      hoverinfo: "skip", ...settings,
    });
    const labelled = beats.filter((beat) => this.speed > 4 || recording.labelOf(beat) !== "N");
    const symbol = (beat) => recording.symbolOf(beat);
    const font = { size: 13, weight: 700, color: labelled.map((b) => colour(recording.colourOf(b))) };
    const spaced = beats.filter((beat) => rr(beat) * this.speed > 9000);
    const hover = { name: "labels", hoverinfo: "text", hovertext: labelled.map((b) => this.#describe(b)) };
    return [
      row(labelled, (beat) => time[beat], PAPER_HEIGHT_MM - 2.5, symbol, font, hover),
      row(spaced, (b) => time[b] - rr(b) / 2000, PAPER_HEIGHT_MM - 2.5, (b) => rr(b).toFixed(0), { size: 10 }),
    ];
  }

  #times([start, stop]) {
    const ticks = timeTicks(start, Math.min(stop, this.recording.duration), this.node.clientWidth / 30);
    return {
      x: ticks.values, y: ticks.values.map(() => 1.5), text: ticks.values.map((t) => clock(t, ticks.format)),
      mode: "markers+text", textposition: "middle right", hoverinfo: "skip",
      marker: { symbol: "line-ns-open", size: 10, color: colour("muted") },
    };
  }

  #describe(beat) {
    const { recording } = this;
    const between = (from, to) => 1000 * (recording.limit(beat, to) - recording.limit(beat, from));
    const intervals = Object.entries({
      RR: recording.intervalOf(beat),
      PR: between("p_onset", "qrs_onset"),
      QRS: between("qrs_onset", "qrs_offset"),
      QT: between("qrs_onset", "t_offset"),
    }).filter(([, ms]) => !Number.isNaN(ms));
    const title = `<b>${recording.nameOf(beat)}</b> at ${clock(recording.beats.time[beat], { decimals: 3 })}`;
    return [title, ...intervals.map(([interval, ms]) => `${interval} ${ms.toFixed(0)} ms`)].join("<br>");
  }

  #layout() {
    const grid = (dtick, fine) => ({
      dtick, tick0: 0, gridcolor: colour(this.speed < 12.5 ? "fine-grid" : "grid"), zeroline: false, showticklabels: false,
      minor: { dtick: dtick / 5, showgrid: fine, gridcolor: colour("fine-grid") },
    });
    const fine = this.speed >= STANDARD_SPEED;
    const note = (x, y, text, settings) => ({ x, y, text, showarrow: false, ...settings });
    const annotations = [];
    const middle = this.start + this.seconds / 2;
    if (middle < this.recording.duration && !this.recording.isStored(middle)) {
      annotations.push(note(middle, 25, "This minute is not stored in the report.", { bgcolor: "white" }));
    }
    const shapes = [];
    if (this.episode) {
      const { kind, start_s: x0, duration_s: duration } = this.episode;
      shapes.push({
        type: "rect", x0: x0 - 0.12, x1: x0 + duration + 0.12, y0: 0, y1: PAPER_HEIGHT_MM,
        fillcolor: colour("highlight"), line: { width: 1, color: colour("accent") },
      });
      const font = { color: colour("accent"), size: 12, weight: 700 };
      annotations.push(note(x0 - 0.1, 5.5, this.recording.kinds[kind], { xanchor: "left", font }));
    }
    if (!Number.isNaN(this.#choiceTime)) {
      const reach = this.chosen === null ? 0 : 12 * this.secondsPerPixel;
      shapes.push({
        name: "chosen", type: "rect", x0: this.#choiceTime - reach, x1: this.#choiceTime + reach, y0: 0, y1: PAPER_HEIGHT_MM,
        fillcolor: colour("chosen"), line: { width: 1.5, color: colour("accent") },
      });
    }
    return {
      height: PAPER_HEIGHT_MM * PIXELS_PER_MM,
      margin: { l: 0, r: 0, t: 0, b: 0, autoexpand: false },
      plot_bgcolor: colour("paper"), dragmode: "pan", annotations, shapes,
      xaxis: { ...grid(0.2, fine), range: [this.start, this.start + this.seconds] },
      yaxis: { ...grid(5, fine), range: [0, PAPER_HEIGHT_MM], fixedrange: true },
    };
  }
}
