const TREND_PIXELS = 230;
const TREND_POINTS = 600;
const TRENDS = [["qtc", "QTc", "t", "y"], ["sdnn", "SDNN", "p", "y2"], ["rmssd", "RMSSD", "S", "y2"]];

/** Each period's value, or over many days the median of several. `choose` gets a clicked time. */
async function drawTrends({ seconds, columns }, duration, choose) {
  const unpacked = await unpackColumns(columns);
  const each = Math.ceil(unpacked.qtc.length / TREND_POINTS);
  const firsts = Array.from({ length: Math.ceil(unpacked.qtc.length / each) }, (_, point) => point * each);
  const x = firsts.map((first) => (first * seconds + Math.min((first + each) * seconds, duration)) / 2);
  const traces = TRENDS.map(([key, name, hue, yaxis]) => {
    const y = firsts.map((first) => median(unpacked[key].subarray(first, first + each)));
    const hovertext = y.map((ms, i) => `${name} ${ms} ms at ${clock(x[i], { day: true })}`);
    const marker = { size: 3, color: colour(hue) };
    return line(x, y, hue, 1.4, { name, yaxis, hovertext, hoverinfo: "text", mode: "lines+markers", marker });
  });
  const ticks = timeTicks(0, duration, byId("trends").clientWidth / 130);
  const chart = await draw("trends", traces, {
    height: TREND_PIXELS, margin: { l: 60, r: 18, t: 6, b: 22 }, dragmode: false,
    xaxis: axis({ range: [0, duration], anchor: "y2", tickvals: ticks.values, ticktext: ticks.values.map((time) => clock(time, ticks.format)) }),
    yaxis: axis({ domain: [0.54, 1], nticks: 4, title: axisTitle("QTc, ms") }),
    yaxis2: axis({ domain: [0, 0.46], nticks: 4, rangemode: "tozero", title: axisTitle("Variability, ms") }),
  });
  chart.on("plotly_click", ({ points }) => choose(points[0].x));
}
