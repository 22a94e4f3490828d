const OVERVIEW_BINS = 700;
const RATE_PIXELS = 130;
const LANE_PIXELS = 14;
const OVERVIEW_MARGIN = { l: 104, r: 18, t: 6, b: 22, autoexpand: false };
const KIND_COLOURS = {
  vf: "grave", asystole: "grave", vt: "grave", af: "af", svt: "S", pause: "ink",
  bradycardia: "accent", tachycardia: "accent",
};

/** Heart rate over the whole recording, above a lane for each kind of episode and ectopic class. */
class Overview {
  constructor(recording) {
    this.recording = recording;
    this.node = byId("overview");
    this.range = [0, recording.duration];
    this.cursor = element("div", { className: "cursor" });
  }

  async show(range = this.range) {
    const { recording } = this;
    const [start, stop] = (this.range = range);
    const beats = recording.beatsIn(start, stop);
    const lanes = this.#lanes(beats);
    const ticks = timeTicks(start, stop, this.node.clientWidth / (wallClock?.passesMidnight ? 130 : 100));
    const plotPixels = Math.max(RATE_PIXELS + lanes.length * LANE_PIXELS, 200);
    const split = (lanes.length * LANE_PIXELS) / plotPixels;
    const traces = [
      ...this.#rate(beats),
      ...lanes.map(({ spans, name }, row) =>
        bands(this.#visible(spans), row - 0.32, row + 0.32, colour(name), { yaxis: "y2" }),
      ),
      bands(this.#visible(recording.unusable), 0, 1, colour("unusable"), { yaxis: "y3", name: "unusable" }),
    ];
    await draw(this.node, traces, {
      height: plotPixels + OVERVIEW_MARGIN.t + OVERVIEW_MARGIN.b, margin: OVERVIEW_MARGIN,
      hovermode: "x", plot_bgcolor: "#0000",
      xaxis: axis({
        range: [start, stop], anchor: "y3", tickvals: ticks.values, tickangle: 0,
        ticktext: ticks.values.map((time) => clock(time, ticks.format)),
      }),
      yaxis: axis({ domain: [split + 0.03, 1], fixedrange: true, ticksuffix: " bpm ", nticks: 6 }),
      yaxis2: axis({
        domain: [0, Math.max(split, 0.01)], range: [lanes.length - 0.5, -0.5], fixedrange: true,
        showgrid: false, tickvals: lanes.map((_, row) => row), tickfont: { size: 10 },
        ticktext: lanes.map(({ title }) => `${title} `),
      }),
      yaxis3: { range: [0, 1], visible: false, fixedrange: true },
    }, { doubleClick: false });
    this.node.append(this.cursor);
  }

  /** Marks what the strip shows. */
  mark(start, stop) {
    const [from, to] = this.range;
    const [left, right] = [start, stop].map((t) => clamp((t - from) / (to - from), 0, 1) * this.#width);
    this.cursor.hidden = stop < from || start > to;
    Object.assign(this.cursor.style, {
      left: `${OVERVIEW_MARGIN.l + left}px`, width: `${right - left}px`,
      top: `${OVERVIEW_MARGIN.t}px`, bottom: `${OVERVIEW_MARGIN.b}px`,
    });
  }

  timeAt(clientX) {
    const x = clientX - this.node.getBoundingClientRect().left - OVERVIEW_MARGIN.l;
    return this.range[0] + clamp(x / this.#width, 0, 1) * (this.range[1] - this.range[0]);
  }

  get #width() {
    return this.node.clientWidth - OVERVIEW_MARGIN.l - OVERVIEW_MARGIN.r;
  }

  get #binSeconds() {
    return (this.range[1] - this.range[0]) / OVERVIEW_BINS;
  }

  #lanes(beats) {
    const { classes, kinds, episodes, beats: { time, label } } = this.recording;
    const ectopic = classes.flatMap(({ label: name }, code) => {
      if ("NQ".includes(name) || !label.includes(code)) return [];
      const spans = beats.filter((beat) => label[beat] === code).map((beat) => [time[beat], time[beat]]);
      return [{ title: `${name} beats`, name, spans }];
    });
    const found = Object.entries(kinds).flatMap(([kind, title]) => {
      const spans = episodes.filter((e) => e.kind === kind).map((e) => [e.start_s, e.start_s + e.duration_s]);
      return spans.length ? [{ title, name: KIND_COLOURS[kind] ?? "V", spans }] : [];
    });
    return [...found, ...ectopic];
  }

  /** The spans in view, each wide enough to see, and joined where they then touch. */
  #visible(spans) {
    const joined = [];
    for (const [start, stop] of spans) {
      if (stop < this.range[0] || start > this.range[1]) continue;
      const end = Math.max(stop, start + (1.5 * (this.range[1] - this.range[0])) / this.#width);
      if (joined.length && start <= joined.at(-1)[1]) joined.at(-1)[1] = end;
      else joined.push([start, end]);
    }
    return joined;
  }

  /** The mean and extremes of the rate in each bin, broken where there is no rate. */
  #rate(beats) {
    const { time, rate, rr } = this.recording.beats;
    const bins = [];
    const binSeconds = this.#binSeconds;
    let broken = false;
    for (const beat of beats) {
      const bpm = rate[beat];
      if (Number.isNaN(bpm)) {
        broken = true;
        continue;
      }
      let bin = bins.at(-1);
      if (!bin || time[beat] - bin.time >= binSeconds) {
        if (bin && broken && time[beat] - bin.time > 2 * binSeconds) bins.push({});
        bins.push((bin = { time: time[beat], low: bpm, high: bpm, sum: 0, count: 0 }));
      }
      bin.low = Math.min(bin.low, bpm);
      bin.high = Math.max(bin.high, bpm);
      bin.sum += bpm;
      bin.count++;
      broken = false;
    }
    const x = bins.map((bin) => bin.time);
    const hovertext = bins.map((bin) => `${Math.round(bin.sum / bin.count)} bpm at ${clock(bin.time ?? 0, { day: true })}`);
    const traces = [line(x, bins.map((bin) => bin.sum / bin.count), "accent", 1.6, { name: "rate", hovertext, hoverinfo: "text" })];
    if (beats.length > OVERVIEW_BINS) {
      const ends = bins.flatMap((bin) => [bin.low, bin.high, null]);
      return [line(x.flatMap((at) => [at, at, null]), ends, "float", 1.5), ...traces];
    }
    const marker = { size: beats.length < 100 ? 6 : 3.5, opacity: 0.6, color: beats.map((b) => colour(this.recording.colourOf(b))) };
    const single = { x: beats.map((b) => time[b]), y: beats.map((b) => 60000 / rr[b]) };
    return [{ ...single, mode: "markers", marker, hoverinfo: "skip" }, ...traces];
  }
}
