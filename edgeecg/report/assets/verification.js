const STAGE_PIXELS = 125;

/** Plotly reads a few HTML tags in text, and a model's name is the user's. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function drawCosts(stages) {
  const bars = (key, xaxis, name) => ({
    type: "bar", orientation: "h", xaxis, marker: { color: colour(name) }, hoverinfo: "skip",
    y: stages.map((stage) => literal(stage.name)), x: stages.map((stage) => stage[key]),
    text: stages.map((stage) => withCommas(stage[key])), textposition: "outside", cliponaxis: false,
  });
  const scale = (key, domain, title) => axis({
    domain, range: [0, 1.4 * Math.max(1, ...stages.map((stage) => stage[key]))],
    showticklabels: false, showgrid: false, side: "top", title: axisTitle(title),
  });
  return draw("costs", [bars("instructions_per_second", "x", "accent"), bars("flash_bytes", "x2", "p")], {
    height: 40 + 22 * stages.length, margin: { l: 10, r: 10, t: 30, b: 4 }, dragmode: false,
    xaxis: scale("instructions_per_second", [0, 0.48], "Instructions a second of ECG"),
    xaxis2: scale("flash_bytes", [0.52, 1], "Flash, bytes"),
    yaxis: { type: "category", autorange: "reversed", automargin: true, ticksuffix: " " },
  });
}

/** Each stage's two versions overlaid, above their difference, on one time axis. */
function drawStages(stages) {
  const layout = {
    height: STAGE_PIXELS * stages.length + 40, margin: { l: 56, r: 8, t: 4, b: 36 }, annotations: [],
    hovermode: "x", xaxis: axis({ anchor: `y${2 * stages.length}`, title: axisTitle("Seconds") }),
  };
  const percent = (fraction) => `${Number((100 * fraction).toPrecision(2))}%`;
  const traces = stages.flatMap(({ name, rate_hz: rate, fixed, reference, error }, index) => {
    const at = (fraction) => Math.max(0, 1 - (index + fraction) / stages.length);
    const [upper, lower] = [index ? 2 * index + 1 : "", 2 * index + 2];
    const difference = fixed.map((value, i) => value - reference[i]);
    const worst = Number(Math.max(...difference.map(Math.abs)).toPrecision(2)) || 1;
    const scale = { fixedrange: true, tickformat: worst < 1 ? "~g" : "~s", tickfont: { size: 9 } };
    layout[`yaxis${upper}`] = axis({ ...scale, domain: [at(0.74), at(0.18)], nticks: 4, tickformat: "~s" });
    layout[`yaxis${lower}`] = axis({ ...scale, domain: [at(1), at(0.8)], range: [-1.1 * worst, 1.1 * worst], tickvals: [-worst, worst] });
    layout.annotations.push({
      text: `<b>${literal(name)}</b>  rounding moves it by ${percent(error ?? Infinity)} of its RMS`,
      font: { size: 12, color: colour("ink") }, showarrow: false,
      xref: "paper", yref: "paper", x: 0, y: at(0.18), xanchor: "left", yanchor: "bottom",
    });
    const x = fixed.map((_, i) => i / rate);
    const on = (suffix, title) => ({ yaxis: `y${suffix}`, name: title, hoverinfo: "y+name" });
    return [
      line(x, reference, "float", 4, on(upper, "float")),
      line(x, fixed, "ink", 1, on(upper, "fixed")),
      line(x, difference, "V", 0.8, on(lower, "difference")),
    ];
  });
  return draw("stages", traces, layout);
}

async function showVerification({ stages, traces }) {
  if (stages.length) await drawCosts(stages);
  if (traces.length) await drawStages(traces);
}
