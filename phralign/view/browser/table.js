// A phrase with its translations, one to a row. The item's target holds them all, parted by its breaks.
// What follows them on each side is an example.

function figureOf(value, column) {
  if (value == null) return "";
  if (column.is_count) return grouped(value);
  return Math.abs(value) >= 0.001 || !value ? value.toFixed(3) : value.toExponential(0);
}

function drawTable(card) {
  const { item } = card, edges = [0, ...item.breaks[1], item.target.length];
  const examples = [item.breaks[0][0] ?? item.source.length, edges[item.rows.length] ?? item.target.length];
  const phrase = (side, start, end) => html("bdi", { dir: card.directions[side] }, wordsOf(card, side, start, end));
  const cell = (value, k) => {
    const bar = DATA.columns[k].is_bar && value != null;
    return html("td", bar ? { class: "bar", style: `--share: ${100 * Math.min(Math.max(value, 0), 1)}%` } : {}, figureOf(value, DATA.columns[k]));
  };
  const head = html("tr", {}, html("th", { class: "phrase" }, phrase(0, 0, examples[0])),
    DATA.columns.map(({ name, meaning }) => html("th", { title: meaning, scope: "col" }, name)));
  const rows = item.rows.map((values, k) => html("tr", {}, html("td", { class: "phrase" }, phrase(1, edges[k], edges[k + 1])), values.map(cell)));
  const table = html("div", { class: "pane", tabindex: -1 }, html("table", {}, html("thead", {}, head), html("tbody", {}, rows)));
  if (examples[0] === item.source.length) return table;
  return html("div", {}, table, html("div", { class: "documents example" }, SIDES.map((name, side) =>
    html("div", { class: "document", dir: card.directions[side] }, html("p", {}, wordsOf(card, side, examples[side], item[name].length))))));
}
