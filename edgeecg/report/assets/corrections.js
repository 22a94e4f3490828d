/** The user's changes to the beats, each of which can be undone. */
class Corrections {
  onChange = () => {};
  #done = []; // for each change, the function that undoes it
  #saved;

  constructor(recording) {
    this.recording = recording;
  }

  get count() {
    return this.#done.length;
  }

  get isUnsaved() {
    return this.#done.at(-1) !== this.#saved;
  }

  /** A removed beat keeps its place, with the code REMOVED. */
  relabel(beats, code) {
    const columns = this.recording.beats;
    const before = beats.map((beat) => columns.label[beat]);
    if (before.every((old) => old === code)) return;
    for (const beat of beats) columns.label[beat] = code;
    this.#remember(() => {
      beats.forEach((beat, i) => (columns.label[beat] = before[i]));
      return beats[0];
    }, beats[0]);
  }

  add(time, code) {
    const columns = this.recording.beats;
    const beat = lowerBound(columns.time, time);
    const splice = (removed, values) => {
      for (const [name, old] of Object.entries(columns)) {
        const added = values ? [values[name] ?? NaN] : [];
        columns[name] = new Float64Array(old.length + added.length - removed);
        columns[name].set(old.subarray(0, beat));
        columns[name].set(added, beat);
        columns[name].set(old.subarray(beat + removed), beat + added.length);
      }
    };
    splice(0, { time, label: code, added: 1 });
    this.#remember(() => (splice(1), null), beat);
  }

  undo() {
    if (this.count) this.onChange(this.#done.pop()());
  }

  #remember(undo, beat) {
    this.#done.push(undo);
    this.onChange(beat);
  }

  /** As `train` and `evaluate` read it, with PhysioNet's brackets around a VF pattern. */
  get csv() {
    const { recording } = this;
    const { time, label } = recording.beats;
    const lines = ["time_s,label"];
    const write = (at, text) => lines.push(`${at.toFixed(4)},${text}`);
    label.forEach((code, beat) => {
      if (code < recording.classes.length) write(time[beat], recording.labelOf(beat));
      if (code === VF_WAVE && label[beat - 1] !== VF_WAVE) write(Math.max(time[beat] - 0.01, 0), "[");
      if (code === VF_WAVE && label[beat + 1] !== VF_WAVE) write(time[beat], "]");
    });
    return `${lines.join("\n")}\n`;
  }

  save() {
    const href = URL.createObjectURL(new Blob([this.csv], { type: "text/csv" }));
    element("a", { href, download: `${this.recording.name}.labels.csv` }).click();
    this.#saved = this.#done.at(-1);
    this.onChange();
  }
}
