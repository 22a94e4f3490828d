const ANSWER_COLOURS = ["accent", "S", "p", "V", "F", "af", "N", "grave"];
const ANSWER_LANE_PIXELS = 24;

/** Plotly reads some HTML in its texts, and a label is the user's. */
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** The answers of the user's own network over time. `choose` is called with a clicked time. */
async function drawAnswers(node, { lanes, lines }, duration, choose) {
  const ticks = timeTicks(0, duration, node.clientWidth / 90);
  const tint = (index) => colour(ANSWER_COLOURS[index % ANSWER_COLOURS.length]);
  const traces = (lanes ?? lines).map(({ name, x, y, sure }, index) => ({
    name: asText(name), x, y: y ?? x.map(() => index), hoverinfo: "text",
    text: x.map((time, at) => {
      const figure = sure ? `(${Math.round(100 * sure[at])}%)` : y[at];
      return `${clock(time, { decimals: 1 })}  ${asText(name)} ${figure}`;
    }),
    mode: lanes ? "markers" : "lines+markers", line: { color: tint(index), width: 1.5 },
    marker: lanes ? { color: tint(index), symbol: "line-ns-open", size: 12, line: { width: 3 } } : { size: 4 },
  }));
  const names = lanes && {
    tickvals: traces.map((_, index) => index), ticktext: traces.map(({ name }) => name),
    range: [traces.length - 0.5, -0.5],
  };
  await draw(node, traces, {
    height: lanes ? 36 + ANSWER_LANE_PIXELS * lanes.length : 200,
    margin: { l: 44, r: 12, t: 8, b: 26 }, showlegend: !lanes, dragmode: false,
    xaxis: axis({
      range: [0, duration], tickvals: ticks.values,
      ticktext: ticks.values.map((time) => clock(time, ticks.format)),
    }),
    yaxis: axis({ automargin: true, ...names }),
  });
  node.on("plotly_click", ({ points }) => choose(points[0].x));
}
