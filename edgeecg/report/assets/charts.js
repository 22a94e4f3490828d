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

const DAY_S = 86400;
const PRINTED_CHART_PIXELS = 668;
const CLICK_PIXELS = 4;
/** When the recording began, in `seconds` since 1970 by its own clock; null if it does not say. */
let wallClock = null;
let isPrinting = false;

function dayTitle(seconds) {
  const then = wallClock.seconds + seconds;
  if (!wallClock.dated) return `Day ${Math.floor(then / DAY_S) + 1}`;
  return new Date(1000 * then).toLocaleDateString("en-US", { month: "short", day: "numeric", timeZone: "UTC" });
}

/** The time of day, if that is known. Else m:ss, or h:mm:ss from an hour on or with `hours`. */
function clock(seconds, { decimals = 0, hours = false, day = false, brief = false } = {}) {
  const offset = wallClock ? wallClock.seconds % DAY_S : 0;
  const total = Number((Math.max(0, seconds) + offset).toFixed(decimals));
  const [minutes, two] = [Math.floor(total / 60), (count) => String(count).padStart(2, "0")];
  const rest = (total % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (wallClock) {
    const time = `${two(Math.floor(minutes / 60) % 24)}:${two(minutes % 60)}${brief ? "" : `:${rest}`}`;
    return day && wallClock.passesMidnight ? `${dayTitle(total - offset)}, ${time}` : time;
  }
  return minutes < 60 && !hours ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${two(minutes % 60)}:${rest}`;
}

/** The inverse of clock(). Without its day, a time of day is the one nearest to `near`. */
function secondsAt(text, near, duration) {
  const [time, day] = text.split(",").map((part) => part.trim()).reverse();
  const parts = time.split(":");
  const seconds = parts.reduce((total, part) => 60 * total + Number(part), 0);
  if (!wallClock || parts.length < 2) return seconds;
  const first = seconds * (parts.length === 2 ? 60 : 1) - (wallClock.seconds % DAY_S);
  const times = Array.from({ length: Math.ceil(duration / DAY_S) + 1 }, (_, days) => first + days * DAY_S);
  const miss = (at) => DAY_S * Math.max(-at, at - duration, 0) + Math.abs(at - near);
  return times.filter((at) => !day || dayTitle(at) === day).sort((a, b) => miss(a) - miss(b))[0] ?? NaN;
}

/** Round times from `start` to `stop`, at most `count` of them, and the format for clock(). */
function timeTicks(start, stop, count, finest = 0) {
  const parts = [1, 2, 5, 10, 15, 30];
  const steps = [0.2, ...parts, ...parts.map((m) => 60 * m), ...[1, 2, 3, 6, 12].map((h) => 3600 * h)];
  const least = Math.max(finest, (stop - start) / Math.max(1, count));
  const step = steps.find((size) => size >= least) ?? Math.ceil(least / DAY_S) * DAY_S;
  const [values, offset] = [[], wallClock ? wallClock.seconds % DAY_S : 0];
  for (let i = Math.ceil((Math.max(0, start) + offset) / step); i * step - offset <= stop; i++) values.push(i * step - offset);
  return { values, format: { decimals: step < 1 ? 1 : 0, hours: stop >= 3600, brief: step >= 60, day: step >= 6 * 3600 } };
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

/** Plotly reports clicks on points only, and covers the page while the button is down. */
function onTap(node, tapped, swiped = () => {}) {
  let down = null;
  node.addEventListener("pointerdown", (event) => (down = event.button ? null : event));
  document.addEventListener("pointercancel", () => (down = null));
  document.addEventListener("pointerup", (up) => {
    const [from, isFinger] = [down, up.pointerType === "touch"];
    down = null;
    if (!from) return;
    if (Math.abs(up.clientX - from.clientX) < CLICK_PIXELS * (isFinger ? 3 : 1)) tapped(up);
    else if (isFinger) swiped(up.clientX - from.clientX);
  });
}

/** Plotly would take a swipe for a zoom, and the page could not be scrolled past a chart. */
function leaveSwipesToThePage() {
  const isOnChart = ({ target }) => target.closest?.(".js-plotly-plot");
  addEventListener("touchstart", (event) => isOnChart(event) && event.stopPropagation(), { capture: true, passive: true });
}

/** A chart keeps its width in pixels, and one wider than the paper would shrink the whole print. */
function fitChartsToPaper() {
  const charts = () => document.querySelectorAll(".js-plotly-plot:not(#strip)");
  let closed = [];
  addEventListener("beforeprint", () => {
    isPrinting = true;
    closed = [...document.querySelectorAll("details:not([open])")];
    for (const details of closed) details.open = true;
    for (const chart of charts()) Plotly.relayout(chart, { width: PRINTED_CHART_PIXELS });
  });
  addEventListener("afterprint", async () => {
    for (const details of closed) details.open = false;
    await Promise.all([...charts()].map((chart) => Plotly.relayout(chart, { width: null, autosize: true })));
    isPrinting = false;
  });
}
