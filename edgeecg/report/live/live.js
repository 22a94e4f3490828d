const STALE_MS = 2000;
const RETRY_MS = 1000;

let paper = new Paper();
let watchdog;
let hasEnded = false;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

function clock(seconds) {
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const padded = (value) => String(value).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(rest)}`;
}

function showConnection(text, mood) {
  Object.assign(byId("connection"), { textContent: text, className: `badge ${mood}` });
  document.body.classList.toggle("stale", mood !== "pass");
}

/** A page that has stopped must not look like a steady heart. */
function showStopped(text, mood) {
  clearTimeout(watchdog);
  showConnection(text, mood);
  byId("bpm").textContent = byId("quality").textContent = "--";
  delete byId("quality").dataset.quality;
}

function showPresent(status) {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => showStopped("No signal is arriving", "warning"), STALE_MS);
  showConnection(status.replay ? "Replay" : "Live", "pass");
  byId("bpm").textContent = status.bpm ?? "--";
  byId("quality").textContent = status.quality_title;
  byId("quality").dataset.quality = status.quality;
}

/** Leaves unchanged rows alone, so that their text can be selected. */
function showRows(table, rows) {
  const key = JSON.stringify(rows);
  if (table.shown === key) return;
  table.shown = key;
  table.replaceChildren(...rows.map((row) => element("tr", "", ...row.map((text) => element("td", "", text)))));
}

function showSession(status) {
  byId("title").textContent = status.replay ? "Replay of a recording" : "Live ECG";
  byId("grave").hidden = !status.grave.length;
  byId("grave").firstChild.textContent = `Grave finding: ${status.grave.join(", ")}`;
  byId("grave").lastChild.textContent = status.abbreviations.join(" · ");
  byId("device").textContent = status.device;
  byId("session").textContent = `${clock(status.seconds)} · ${status.beats} beats`;
  byId("link").textContent = `link: ${status.link}`;
  byId("rhythm").textContent = status.verdict;
  byId("rhythm").parentNode.hidden = !status.verdict;
  byId("answer").parentNode.hidden = !status.answer;
  if (status.answer) {
    byId("answered").textContent = `at ${clock(status.answer[0])}`;
    byId("answer").textContent = status.answer[1];
  }
  byId("banners").replaceChildren(
    ...status.banners.map(([title, grave]) => element("span", `badge ${grave ? "grave" : "warning"}`, title)),
  );
  showRows(byId("events"), status.lines.map(([time, text]) => [clock(time), text]));
  Object.assign(byId("failure"), { textContent: `Stopped: ${status.failure}`, hidden: !status.failure });
}

/** Keeps trying, so that the page finds the next session on this port. */
function connect() {
  const source = new EventSource("events");
  source.onopen = () => (paper = new Paper());
  source.onmessage = ({ data }) => {
    const { status, ...strip } = JSON.parse(data);
    paper.add(strip);
    showSession(status);
    hasEnded = status.ended;
    if (hasEnded) showStopped("The session has ended", status.failure ? "fail" : "warning");
    else if (strip.uv.length) showPresent(status);
  };
  source.onerror = () => {
    source.close();
    if (!hasEnded) showStopped("The monitor does not answer", "fail");
    setTimeout(connect, RETRY_MS);
  };
}

connect();
addEventListener("resize", () => paper.draw());
paper.draw();
