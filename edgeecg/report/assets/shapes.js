const SHAPES_PIXELS = 230;
const POINCARE_POINTS = 1000;

/** A panel for each class, on one amplitude scale. */
function drawTypicalBeats({ typical, classes, unit }) {
  const layout = {
    height: SHAPES_PIXELS, margin: { l: 46, r: 4, t: 26, b: 34 }, annotations: [], dragmode: false,
    yaxis: axis({ title: axisTitle(unit) }),
  };
  const columns = Math.max(typical.length, 2);
  const width = byId("typical").clientWidth / columns;
  const ticks = { dtick: width < 140 ? 400 : 200, tickangle: 0 };
  const traces = typical.flatMap((beat, index) => {
    const { name, count } = classes.find(({ label }) => label === beat.label);
    const suffix = index ? index + 1 : "";
    const xaxis = `x${suffix}`;
    const domain = [index / columns, (index + 0.94) / columns];
    layout[`xaxis${suffix}`] = axis({ domain, anchor: "y", ...ticks, title: axisTitle("ms") });
    layout.annotations.push({
      text: `<b>${width < 170 ? beat.label : name}</b> ${withCommas(count)}`,
      font: { color: colour(beat.label), size: 12 }, showarrow: false,
      xref: "paper", yref: "paper", x: domain[0], y: 1, xanchor: "left", yanchor: "bottom",
    });
    const limits = Object.keys(beat.waves).filter((wave) => !wave.endsWith("peak"));
    return [
      line(beat.ms, beat.low, beat.label, 0, { xaxis }),
      line(beat.ms, beat.high, beat.label, 0, { xaxis, fill: "tonexty", fillcolor: `${colour(beat.label)}2b` }),
      line(beat.ms, beat.median, beat.label, 1.8, { xaxis, name: beat.label }),
      {
        xaxis, mode: "markers", hoverinfo: "text",
        x: limits.map((wave) => beat.waves[wave]),
        y: limits.map((wave) => beat.median[lowerBound(beat.ms, beat.waves[wave])]),
        hovertext: limits.map((wave) => `${wave} ${beat.waves[wave].toFixed(0)} ms`),
        marker: { symbol: "line-ns-open", size: 10, color: limits.map((wave) => colour(wave.split("_")[0])) },
      },
    ];
  });
  return draw("typical", traces, layout);
}

/** `choose` is called with the time of a clicked beat. */
async function drawPoincare(recording, choose) {
  const { time, rr } = recording.beats;
  const pairs = recording.beatsWhere((beat) => rr[beat] && rr[beat - 1]);
  const shown = pairs.filter((_, i) => i % Math.ceil(pairs.length / POINCARE_POINTS) === 0);
  const traces = recording.classes.map(({ label, name }) => {
    const beats = shown.filter((beat) => recording.labelOf(beat) === label);
    return {
      x: beats.map((beat) => rr[beat - 1]), y: beats.map((beat) => rr[beat]), customdata: beats.map((beat) => time[beat]),
      mode: "markers", marker: { size: 4, opacity: 0.55, color: colour(label) },
      hovertext: beats.map((beat) => `${name} at ${clock(time[beat], { day: true })}`), hoverinfo: "text",
    };
  });
  // A few pauses would squeeze the rest into a corner.
  const sorted = Float64Array.from(shown, (beat) => rr[beat]).sort();
  const scale = { range: [0, 1.25 * (sorted[Math.floor(0.985 * sorted.length)] ?? 1000)], constrain: "domain" };
  const chart = await draw("poincare", traces, {
    height: SHAPES_PIXELS, margin: { l: 52, r: 4, t: 8, b: 34 },
    xaxis: axis({ ...scale, title: axisTitle("RR before, ms") }),
    yaxis: axis({ ...scale, title: axisTitle("RR, ms"), scaleanchor: "x" }),
  });
  chart.on("plotly_click", ({ points }) => choose(points[0].customdata));
}
