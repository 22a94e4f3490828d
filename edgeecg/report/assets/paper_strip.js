const STANDARD_SPEED = 25;
const STANDARD_GAIN = 10;
const PULSE_MM = 10; // ahead of the signal, for the pulse of one unit
const TEXT_ROW_MM = 5;
const SIGNAL_MM = [15, 85]; // the least and the most room for the trace

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** A path through the points, lifted at each NaN. */
function pathThrough(ys, xOf, yOf) {
  let path = "";
  ys.forEach((y, i) => {
    if (Number.isNaN(y)) return;
    path += `${i && !Number.isNaN(ys[i - 1]) ? "L" : "M"}${xOf(i).toFixed(2)} ${yOf(y).toFixed(2)}`;
  });
  return path;
}

function gridLines(width, height, step) {
  let path = "";
  for (let x = 0; x <= width; x += step) path += `M${x} 0v${height}`;
  for (let y = 0; y <= height; y += step) path += `M0 ${y}h${width}`;
  return path;
}

/**
 * ECG paper whose lengths are true millimetres, at 25 mm/s. `signal` has times in `x` and values in
 * `y`. Each of `rows` is a title and its marks, which are a time, a text and a colour's name.
 */
function paperStrip({ signal, start, seconds, gain, rows, unusable = [], marked }) {
  const known = signal.y.filter((value) => !Number.isNaN(value)).sort();
  const fives = (mm, most) => clamp(5 * Math.ceil(mm / 5), 0, most);
  const below = fives(-gain * (known[0] ?? 0), SIGNAL_MM[1] / 2);
  const above = Math.max(fives(gain * (known.at(-1) ?? 0), SIGNAL_MM[1] - below), SIGNAL_MM[0] - below, 10);
  const top = TEXT_ROW_MM * rows.length;
  const [width, height] = [PULSE_MM + seconds * STANDARD_SPEED, top + above + below + TEXT_ROW_MM];
  const x = (time) => PULSE_MM + (time - start) * STANDARD_SPEED;
  const y = (value) => clamp(top + above - gain * value, 0, height);
  const text = (at, row, words, attributes) => svg("text", { x: at.toFixed(2), y: row, ...attributes }, words);
  const shade = ([from, to], kind) => {
    const [left, right] = [from, to].map((time) => clamp(x(time), PULSE_MM, width));
    return svg("rect", { class: kind, x: left, width: right - left, height });
  };
  const ticks = timeTicks(start, Math.min(start + seconds - 0.5, signal.x.at(-1) ?? Infinity), seconds, 1);
  return svg(
    "svg", { class: "paper", width: `${width}mm`, height: `${height}mm`, viewBox: `0 0 ${width} ${height}` },
    svg("path", { class: "fine", d: gridLines(width, height, 1) }),
    svg("path", { class: "bold", d: gridLines(width, height, 5) }),
    ...unusable.map((span) => shade(span, "unusable")),
    ...(marked ? [shade(marked, "marked")] : []),
    svg("path", { class: "pulse", d: `M1 ${y(0)}h1.5v-10h5v10h1.5` }),
    svg("path", { class: "trace", d: pathThrough(signal.y, (i) => x(signal.x[i]), y) }),
    ...rows.flatMap(([title, marks], row) => [
      text(0.5, TEXT_ROW_MM * row + 3.6, title, { class: "small" }),
      ...marks.map(([time, words, name]) =>
        text(x(time), TEXT_ROW_MM * row + 3.8, words, { class: "mark", fill: colour(name) })),
    ]),
    svg("path", { class: "pulse", d: ticks.values.map((time) => `M${x(time)} ${height}v-2`).join("") }),
    ...ticks.values.map((time) => text(x(time) + 0.6, height - 0.8, clock(time, ticks.format), { class: "small" })),
  );
}

function median(values) {
  const known = values.filter((value) => !Number.isNaN(value)).sort();
  return known.length ? known[known.length >> 1] : NaN;
}

/** Takes away a line through the medians of the signal, one a second, each over two seconds. */
function levelBaseline({ y, first }, rate) {
  const step = Math.round(rate);
  const lead = first % step; // keeps the knots in place while panning
  const knots = Array.from({ length: Math.ceil((y.length + lead) / step) + 1 }, (_, knot) =>
    median(y.subarray(Math.max(0, (knot - 1) * step - lead), (knot + 1) * step - lead)),
  );
  return y.map((value, i) => {
    const knot = Math.floor((i + lead) / step);
    return value - knots[knot] - (knots[knot + 1] - knots[knot]) * ((i + lead) / step - knot);
  });
}
