const ROW_S = 7; // with its pulse, this fits A4 and Letter between margins of 10 mm
const WHOLE_S = 300; // a longer recording gets a few strips
const LISTED_EPISODES = 200;
const LONGEST_OF_A_KIND = 10;

/** What is printed in place of the strip and the list, which only scroll. */
class Printout {
  #strips = [];

  constructor(recording, gain) {
    this.recording = recording;
    this.gain = recording.unit === "mV" ? STANDARD_GAIN : gain;
  }

  /** Printing cannot wait for the signal to be unpacked, so that is done beforehand. */
  async prepare() {
    const { recording } = this;
    const wanted = recording.duration <= WHOLE_S ? this.#wholeRecording() : this.#findings();
    for (const { start, ...rest } of wanted) {
      const first = clamp(start, 0, rest.title ? recording.duration - ROW_S : Infinity);
      const wider = await recording.signal(first - 2, first + ROW_S + 2);
      const [from, to] = [first, first + ROW_S].map((time) => Math.max(0, wider.indexAt(time)));
      const y = levelBaseline(wider, recording.waveform.rate).subarray(from, to + 1);
      this.#strips.push({ ...rest, start: first, signal: { x: wider.x.subarray(from, to + 1), y } });
    }
    this.fill();
  }

  #wholeRecording() {
    return Array.from({ length: Math.ceil(this.recording.duration / ROW_S) }, (_, row) => ({ start: row * ROW_S }));
  }

  #findings() {
    const { recording } = this;
    const { time, rate } = recording.beats;
    const episodes = Object.keys(recording.kinds).flatMap((kind) => recording.worstFirst(kind).slice(0, 1));
    const strips = episodes.map((episode) => {
      const { kind, start_s: start, duration_s: seconds } = episode;
      const extreme = recording.extremeOf(episode);
      return {
        title: `${recording.kinds[kind]} at ${clock(start, { day: true })}: ${episodeDetail(recording, episode)}`,
        start: extreme >= 0 ? time[extreme] - ROW_S + 1 : start - Math.max((ROW_S - seconds) / 2, 1.5),
        marked: seconds < ROW_S ? [start - 0.12, start + seconds + 0.12] : null,
      };
    });
    for (const [name, sign] of [["Lowest", -1], ["Highest", 1]]) {
      const beat = recording.extremeRate(sign, 0, Infinity);
      const title = `${name} rate at ${clock(time[beat] ?? 0, { day: true })}: ${rate[beat]} bpm`;
      if (beat >= 0) strips.push({ title, start: time[beat] - ROW_S + 1 });
    }
    return strips.length ? strips : [{ title: "The start", start: 0 }];
  }

  /** With the labels as they now are. */
  fill() {
    const { recording, gain } = this;
    const scale = `${STANDARD_SPEED} mm/s and ${Number(gain.toPrecision(3))} mm/${recording.unit}`;
    byId("printed-scale").textContent = `${scale}, when printed at 100%. The baseline is levelled.`;
    byId("printed-strips").replaceChildren(...this.#strips.map(({ title, start, ...rest }) => {
      const marks = recording.beatsIn(start, start + ROW_S).map((beat) =>
        [recording.beats.time[beat], recording.symbolOf(beat), recording.colourOf(beat)]);
      const unusable = recording.unusableIn(start, start + ROW_S);
      const paper = paperStrip({ ...rest, start, seconds: ROW_S, gain, rows: [["", marks]], unusable });
      return element("figure", {}, ...(title ? [element("figcaption", {}, title)] : []), paper);
    }));
    this.#listEpisodes();
  }

  #listEpisodes() {
    const { recording } = this;
    const isCut = recording.episodes.length > LISTED_EPISODES;
    const worst = (kind) => recording.worstFirst(kind).slice(0, LONGEST_OF_A_KIND);
    const episodes = isCut ? Object.keys(recording.kinds).flatMap(worst) : recording.episodes;
    byId("printed-episodes").replaceChildren(
      ...(isCut ? [element("p", {}, `The ${LONGEST_OF_A_KIND} worst of each kind:`)] : []),
      ...episodes.map((episode) => element("div", {}, ...episodeCells(recording, episode))),
    );
  }
}
