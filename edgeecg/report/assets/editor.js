const PICK_PIXELS = 16;
const SAME_BEAT_S = 0.1;
const SNAP_S = 0.05;

/** The buttons and keys that correct the chosen beat, or add one at the chosen place. */
function connectEditor(strip, corrections, refresh) {
  const { recording } = strip;
  const labelAs = (code) => {
    if (strip.chosen !== null) corrections.relabel([strip.chosen], code);
    else if (strip.place !== null && code !== REMOVED) corrections.add(strip.place, code);
  };
  const buttons = recording.classes.map(({ label, name }, code) =>
    element("button", { title: name, onclick: () => labelAs(code) }, label));
  byId("relabel").append(...buttons);
  byId("remove").onclick = () => labelAs(REMOVED);
  byId("undo").onclick = () => corrections.undo();
  byId("save").onclick = () => corrections.save();

  function showState() {
    const { chosen, place } = strip;
    const at = (time) => clock(time, { decimals: 2 });
    byId("chosen").textContent =
      chosen !== null ? `${recording.nameOf(chosen)} at ${at(recording.beats.time[chosen])}. Label it`
      : place !== null ? `Add a beat at ${at(place)} as`
      : "To correct a beat, click it. To add one, click its place.";
    buttons.forEach((button, code) => {
      button.disabled = chosen === null && place === null;
      button.setAttribute("aria-pressed", chosen !== null && recording.beats.label[chosen] === code);
    });
    byId("remove").disabled = chosen === null;
    byId("undo").disabled = !corrections.count;
    const state = corrections.isUnsaved ? "not saved" : "saved";
    byId("changes").textContent = corrections.count || corrections.isUnsaved
      ? `${corrections.count} change(s), ${state}. The figures stay those of the analysis.` : "";
  }

  corrections.onChange = async (beat) => {
    if (beat !== undefined) {
      strip.choose(beat);
      await Promise.all([strip.show(), refresh()]);
    }
    showState();
  };
  onTap(strip.node, async ({ clientX }) => {
    const time = strip.timeAt(clientX);
    if (time > recording.duration) return;
    const near = recording.nearestBeat(time, Math.max(SAME_BEAT_S, PICK_PIXELS * strip.secondsPerPixel));
    const peak = near ?? (await recording.peakNear(time, SNAP_S));
    strip.choose(near ?? recording.nearestBeat(peak, SAME_BEAT_S), peak);
    await strip.show();
  });
  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.target.matches("#go, select")) return;
    const key = event.key.toUpperCase();
    const code = recording.classes.findIndex(({ label }) => label === key);
    if (event.ctrlKey || event.metaKey) {
      if (key === "Z") corrections.undo();
    } else if (strip.showsChoice && (code >= 0 || key === "DELETE")) {
      labelAs(code >= 0 ? code : REMOVED);
    }
  });
  addEventListener("beforeunload", (event) => corrections.isUnsaved && event.preventDefault());
  return showState;
}
