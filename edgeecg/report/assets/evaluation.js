const ERRORS_PER_PAGE = 20;
const NONE = "-";

function errorKind({ reference, found }) {
  return found === NONE ? `Missed ${reference}` : reference === NONE ? `False ${found}` : `${reference} called ${found}`;
}

async function errorFigure({ seconds, step }, error) {
  const { record, start } = error;
  const y = await unpack(error.signal, step);
  const signal = { x: y.map((_, i) => start + i / record.rate), y: levelBaseline({ y, first: 0 }, record.rate) };
  const marks = (beats, side) =>
    beats.filter((beat) => beat[side] !== NONE).map((beat) => [beat[0], beat[side], beat[side]]);
  const rows = [["Reference", marks(error.beats, 1)], ["Found", marks(error.beats, 2)]];
  if (error.against) rows.push(["Against", marks(error.against, 2)]);
  const marked = [error.time - 0.15, error.time + 0.15];
  return element("figure", {},
    element("figcaption", {}, `${record.name} at ${clock(error.time, { decimals: 3 })}: ${errorKind(error)}`),
    paperStrip({ signal, start, seconds, gain: STANDARD_GAIN, rows, marked }));
}

async function showEvaluation(data) {
  const all = data.records.flatMap((record) => record.errors.map((error) => ({ ...error, record })));
  const filters = [[byId("error-record"), ({ record }) => record.name], [byId("error-kind"), errorKind]];
  let [first, latest] = [0, 0];

  async function show(from) {
    const errors = all.filter((error) => filters.every(([{ value }, keyOf]) => !value || keyOf(error) === value));
    first = from;
    const [shown, request] = [errors.slice(first, first + ERRORS_PER_PAGE), ++latest];
    const figures = await Promise.all(shown.map((error) => errorFigure(data, error)));
    if (request !== latest) return;
    byId("error-strips").replaceChildren(...figures);
    byId("error-place").value = shown.length ? `${first + 1} to ${first + shown.length} of ${withCommas(errors.length)}` : "none";
    byId("earlier").disabled = !first;
    byId("later").disabled = first + shown.length >= errors.length;
  }

  for (const [select, keyOf] of filters) {
    const counts = new Map();
    for (const key of all.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
    const commonestFirst = [...counts].sort((a, b) => b[1] - a[1]);
    select.append(...commonestFirst.map(([value, count]) => element("option", { value }, `${value} (${withCommas(count)})`)));
    select.onchange = () => show(0);
  }
  byId("earlier").onclick = () => show(first - ERRORS_PER_PAGE);
  byId("later").onclick = () => show(first + ERRORS_PER_PAGE);
  await show(0);
}
