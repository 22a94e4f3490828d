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
    const seconds = secondsAt(target.value, strip.start, strip.recording.duration);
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
  strip.node.on("plotly_relayout", () => strip.seconds && strip.show(strip.node.layout.xaxis.range[0]));
  onTap(strip.node, () => {}, (pixels) => strip.show(strip.start - pixels * strip.secondsPerPixel));
}

function connectOverview(overview, strip) {
  const zoom = (range) => overview.show(range).then(strip.onMove);
  overview.node.on("plotly_relayout", () => isPrinting || zoom([...overview.node.layout.xaxis.range]));
  let clickedAt = -Infinity;
  onTap(overview.node, ({ timeStamp, clientX }) => {
    if (timeStamp - clickedAt < DOUBLE_CLICK_MS) zoom([0, strip.recording.duration]);
    else strip.showAround(overview.timeAt(clientX));
    clickedAt = timeStamp;
  });
}

/** Buttons that step through the beats of each ectopic class that there is. */
function showStepButtons(recording, strip) {
  const pairs = recording.classes.flatMap(({ label: letter, name }, code) => {
    if ("NQ".includes(letter) || !recording.beats.label.includes(code)) return [];
    const button = (word, direction) => element("button", {
      title: `${word} ${name.toLowerCase()} beat`,
      onclick: () => strip.step((beat) => recording.beats.label[beat] === code, direction),
    }, `${word} ${letter}`);
    return [button("Previous", -1), button("Next", 1)];
  });
  byId("next-beats").replaceChildren(...pairs);
}

function connectHours(show) {
  for (const row of document.querySelectorAll("#hours [data-start]")) {
    row.onclick = () => show(Number(row.dataset.start));
  }
}

async function showAnalysis(data) {
  if (data.start) {
    wallClock = { ...data.start, passesMidnight: (data.start.seconds % DAY_S) + data.duration > DAY_S };
  }
  const recording = await Recording.from(data);
  const [strip, overview] = [new Strip(recording), new Overview(recording)];
  const [corrections, printout] = [new Corrections(recording), new Printout(recording, strip.gain)];
  const reveal = () => byId("ecg").scrollIntoView({ block: "nearest" });
  const showAround = (time) => strip.showAround(time).then(reveal);
  const showGroups = byId("groups") ? listGroups(recording, corrections, (test) => strip.step(test).then(reveal)) : () => {};
  const showLabels = () => {
    showStepButtons(recording, strip);
    showGroups();
    return overview.show();
  };
  const showEditor = connectEditor(strip, corrections, showLabels);
  strip.onMove = () => {
    overview.mark(strip.start, strip.start + strip.seconds);
    byId("go").value = clock(strip.start, { decimals: 1, day: true });
    byId("speed").value = `${strip.speed} mm/s`;
    byId("gain").value = `${Number(strip.gain.toPrecision(3))} mm/${recording.unit}`;
    showEditor();
  };

  listEpisodes(recording, (episode) => strip.showEpisode(episode).then(reveal));
  await showLabels();
  const [worst] = [...recording.grave, "af"].flatMap((kind) => recording.worstFirst(kind));
  if (worst) await strip.showEpisode(worst);
  else await strip.show(recording.opening - 3);
  connectStrip(strip);
  connectOverview(overview, strip);
  connectHours((time) => strip.show(time).then(reveal));
  for (const [name, answers] of Object.entries(data.answers)) {
    await drawAnswers(byId(`${name}-chart`), answers, recording.duration, showAround);
  }
  await new Promise((resume) => setTimeout(resume)); // lets the first screen be painted
  if (data.trends) await drawTrends(data.trends, recording.duration, showAround);
  if (recording.typical.length) {
    await drawTypicalBeats(recording);
    await drawPoincare(recording, showAround);
  }
  await printout.prepare();
  addEventListener("beforeprint", () => printout.fill());
}
