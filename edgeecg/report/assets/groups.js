const GROUP_BOX = [120, 70];

/** A card for each shape of V beat, all on one scale. `visit` shows the next beat that passes a test. */
function listGroups(recording, corrections, visit) {
  const { shapes, rate } = recording.groups;
  const values = shapes.flatMap(({ mv }) => mv);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const [width, height] = GROUP_BOX;
  const members = (number) => recording.beatsWhere((beat) => recording.beats.group[beat] === number);
  const cards = shapes.map(({ mv }, number) => {
    const d = pathThrough(mv, (i) => (i * width) / (mv.length - 1), (y) => 2 + ((high - y) / (high - low || 1)) * (height - 4));
    const title = mv.length ? `Shape ${number + 1}` : "All others";
    const choices = [...recording.classes.map(({ label, name }) => `${label}, ${name.toLowerCase()}`), "No beats: remove"];
    const select = element("select", { ariaLabel: `Relabel ${title.toLowerCase()}` },
      element("option", { value: "" }, "Relabel all…"),
      ...choices.map((text, code) => element("option", { value: code < recording.classes.length ? code : REMOVED }, text)));
    select.onchange = () => {
      if (select.value) corrections.relabel(members(number), Number(select.value));
      select.value = "";
    };
    return element("div", { className: "group" },
      element("b", {}, title), element("small", {}),
      svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" }, svg("path", { d })),
      element("button", { onclick: () => visit((beat) => recording.beats.group[beat] === number) }, "Show the next"),
      select);
  });
  byId("groups").append(...cards);
  const milliseconds = (1000 * (shapes[0].mv.length - 1)) / rate;
  if (values.length) byId("groups-scale").textContent = `Each is ${milliseconds} ms wide and ${(high - low).toPrecision(2)} ${recording.unit} high.`;

  return function showCounts() {
    const counts = shapes.map(() => new Map());
    recording.beats.group.forEach((number, beat) => {
      const label = number >= 0 && (recording.beats.label[beat] === REMOVED ? "removed" : recording.labelOf(beat));
      if (label) counts[number].set(label, (counts[number].get(label) ?? 0) + 1);
    });
    cards.forEach((card, number) => {
      card.children[1].textContent = [...counts[number]].map(([label, count]) => `${label}: ${withCommas(count)}`).join(", ");
    });
  };
}
