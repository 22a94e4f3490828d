const byId = (id) => document.getElementById(id);
const theme = getComputedStyle(document.documentElement);
const colours = {};
const colour = (name) => (colours[name] ??= theme.getPropertyValue(`--${name}`).trim());
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const withCommas = (value) => Math.round(value).toLocaleString("en-US");

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Seconds as m:ss, or as h:mm:ss from an hour on or when `hours` is set. */
function clock(seconds, { decimals = 0, hours = false } = {}) {
  const total = Number(Math.max(0, seconds).toFixed(decimals));
  const minutes = Math.floor(total / 60);
  const rest = (total % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (minutes < 60 && !hours) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** Round times from `start` to `stop`, at most `count` of them, and the step between them. */
function timeTicks(start, stop, count) {
  const parts = [1, 2, 5, 10, 15, 30];
  const steps = [0.2, ...parts, ...parts.map((m) => 60 * m), ...[1, 2, 3, 6, 12].map((h) => 3600 * h)];
  const least = (stop - start) / Math.max(1, count);
  const step = steps.find((size) => size >= least) ?? Math.ceil(least / 86400) * 86400;
  const values = [];
  for (let i = Math.max(0, Math.ceil(start / step)); i * step <= stop; i++) values.push(i * step);
  return { values, format: { decimals: step < 1 ? 1 : 0, hours: stop >= 3600 } };
}

/** The first index whose value is at least `wanted`. */
function lowerBound(sorted, wanted) {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

const axis = (settings) => ({ gridcolor: colour("line"), zeroline: false, ...settings });
const axisTitle = (text) => ({ text, standoff: 4, font: { size: 11 } });
const line = (x, y, name, width, settings) => ({
  x, y, mode: "lines", hoverinfo: "skip", line: { color: colour(name), width }, ...settings,
});

/** Rectangles as one trace, since thousands of Plotly shapes would be slow. */
function bands(spans, low, high, fillcolor, settings) {
  return {
    x: spans.flatMap(([start, stop]) => [start, start, stop, stop, start, null]),
    y: spans.flatMap(() => [low, high, high, low, low, null]),
    mode: "none", fill: "toself", fillcolor, hoverinfo: "skip", ...settings,
  };
}

function draw(id, traces, layout, config) {
  const font = { family: theme.fontFamily, size: 11, color: colour("muted") };
  return Plotly.react(
    id, traces, { font, showlegend: false, hovermode: "closest", ...layout },
    { displayModeBar: false, responsive: true, showTips: false, ...config },
  );
}
