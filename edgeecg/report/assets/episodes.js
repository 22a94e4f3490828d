const EPISODES_PER_PAGE = 100;

function episodeDetail(recording, episode) {
  const { kind, duration_s: seconds, beats } = episode;
  const [size, unit] = seconds < 100 ? [1, "s"] : seconds < 6000 ? [60, "min"] : [3600, "h"];
  const length = `${(seconds / size).toFixed(1)} ${unit}`;
  if (["pause", "asystole", "vf", "vt", "af"].includes(kind)) return length;
  if (kind.endsWith("cardia")) {
    // Its mean may lie within the limit, since it includes brief returns.
    const rate = recording.beats.rate[recording.extremeOf(episode)];
    return rate ? `${kind === "tachycardia" ? "up" : "down"} to ${rate} bpm, ${length}` : length;
  }
  return `${withCommas(beats)} ${kind === "svt" ? "beats" : "PVCs"}, ${length}`;
}

function episodeCells(recording, episode) {
  return [
    element("span", {}, clock(episode.start_s, { hours: recording.duration >= 3600, day: true })),
    element("b", { className: recording.grave.includes(episode.kind) ? "grave" : "" }, recording.kinds[episode.kind]),
    element("span", {}, episodeDetail(recording, episode)),
  ];
}

/** The list of episodes, with its filter and order. `choose` is called with a clicked one. */
function listEpisodes(recording, choose) {
  const list = byId("episode-list");
  const chips = [...document.querySelectorAll("#episodes .chips button")];
  let kind = null;

  function row(episode) {
    const button = element("button", {}, ...episodeCells(recording, episode));
    button.onclick = () => {
      for (const other of list.children) other.setAttribute("aria-current", other === button);
      choose(episode);
    };
    return button;
  }

  function append(episodes) {
    list.append(...episodes.slice(0, EPISODES_PER_PAGE).map(row));
    const rest = episodes.slice(EPISODES_PER_PAGE);
    if (!rest.length) return;
    const more = element("button", { className: "more" }, `Show more of the ${withCommas(rest.length)} left`);
    more.onclick = () => {
      more.remove();
      append(rest);
    };
    list.append(more);
  }

  function fill() {
    const order = byId("episode-order").value;
    const all = order === "gravity" ? recording.gravestFirst : recording.episodes;
    const episodes = all.filter((episode) => !kind || episode.kind === kind);
    if (order === "length") episodes.sort((a, b) => b.duration_s - a.duration_s);
    for (const chip of chips) chip.setAttribute("aria-pressed", chip.dataset.kind === kind);
    list.replaceChildren();
    append(episodes);
  }

  for (const chip of chips) {
    chip.onclick = () => {
      kind = kind === chip.dataset.kind ? null : chip.dataset.kind;
      fill();
    };
  }
  byId("episode-order").onchange = fill;
  fill();
}
