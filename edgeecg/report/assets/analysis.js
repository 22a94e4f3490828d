const CLICK_PIXELS = 4;
const DOUBLE_CLICK_MS = 400;
const WHEEL_PAUSE_MS = 150;

function connectStrip(strip) {
  const pan = (views) => strip.show(strip.start + views * strip.seconds);
  const buttons = {
    earlier: () => pan(-0.8), later: () => pan(0.8),
    slower: () => strip.zoom(-1), faster: () => strip.zoom(1),
    smaller: () => strip.scale(0.5), larger: () => strip.scale(2),
    waves: () => strip.show(), level: () => strip.show(),
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;

  const keys = { ArrowLeft: "earlier", ArrowRight: "later", "-": "slower", "+": "faster" };
  document.addEventListener("keydown", (event) => {
    const taken = event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#go, select");
    if (!taken && event.key in keys) buttons[keys[event.key]]();
  });
  byId("go").onchange = ({ target }) => {
    const seconds = target.value.split(":").reduce((total, part) => 60 * total + Number(part), 0);
    strip.show(Number.isNaN(seconds) ? strip.start : seconds);
  };

  let zoomedAt = -Infinity;
  strip.node.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    if (event.timeStamp - zoomedAt < WHEEL_PAUSE_MS) return;
    zoomedAt = event.timeStamp;
    strip.zoom(-Math.sign(event.deltaY));
  }, { passive: false });
  strip.node.on("plotly_relayout", () => strip.show(strip.node.layout.xaxis.range[0]));
}

function connectOverview(overview, strip) {
  const zoom = (range) => overview.show(range).then(strip.onMove);
  overview.node.on("plotly_relayout", () => zoom([...overview.node.layout.xaxis.range]));
  // Plotly reports clicks on points only, and covers the page while the button is down.
  let clickedAt = -Infinity;
  overview.node.addEventListener("pointerdown", (down) => {
    document.addEventListener("pointerup", (up) => {
      if (Math.abs(up.clientX - down.clientX) >= CLICK_PIXELS) return;
      if (up.timeStamp - clickedAt < DOUBLE_CLICK_MS) zoom([0, strip.recording.duration]);
      else strip.showAround(overview.timeAt(up.clientX));
      clickedAt = up.timeStamp;
    }, { once: true });
  });
}

/** Buttons that step through the beats of each ectopic class, round and round. */
function addNextBeatButtons(recording, strip) {
  const { time, label } = recording.beats;
  recording.classes.forEach(({ label: letter, name, count }, code) => {
    if (!count || "NQ".includes(letter)) return;
    const button = element("button", { title: `Next ${name.toLowerCase()} beat` }, `Next ${letter}`);
    let last = null;
    button.onclick = () => {
      const from = last?.start === strip.start ? last.beat + 1 : lowerBound(time, strip.start);
      const later = label.indexOf(code, from);
      const beat = later < 0 ? label.indexOf(code) : later;
      strip.showAround(time[beat]);
      last = { beat, start: strip.start };
    };
    byId("next-beats").append(button);
  });
}

async function showAnalysis(data) {
  const recording = await Recording.from(data);
  const [strip, overview] = [new Strip(recording), new Overview(recording)];
  strip.onMove = () => {
    overview.mark(strip.start, strip.start + strip.seconds);
    byId("go").value = clock(strip.start, { decimals: 1 });
    byId("speed").value = `${strip.speed} mm/s`;
    byId("gain").value = `${Number(strip.gain.toPrecision(3))} mm/${recording.unit}`;
  };
  const reveal = () => byId("ecg").scrollIntoView({ block: "nearest" });
  const showAround = (time) => strip.showAround(time).then(reveal);

  listEpisodes(recording, (episode) => strip.showEpisode(episode).then(reveal));
  addNextBeatButtons(recording, strip);
  await overview.show();
  const [gravest] = recording.gravestFirst;
  if (recording.grave.includes(gravest?.kind)) await strip.showEpisode(gravest);
  else await strip.show(recording.opening - 3);
  connectStrip(strip);
  connectOverview(overview, strip);
  if (data.answers) await drawAnswers(data.answers, recording.duration, showAround);
  if (recording.typical.length) {
    await new Promise((resume) => setTimeout(resume)); // lets the first screen be painted
    await drawTypicalBeats(recording);
    await drawPoincare(recording, showAround);
  }
}
