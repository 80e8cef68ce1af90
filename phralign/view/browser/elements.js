// Building elements. Users' text only ever becomes text nodes.

const SIDES = ["source", "target"];
const DATA = JSON.parse(document.getElementById("data").textContent);

function fill(node, attributes, children) {
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  for (const child of children.flat()) if (child != null) node.append(child);
  return node;
}
const byId = (id) => document.getElementById(id);
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function button(attributes, action, ...children) {
  return Object.assign(html("button", attributes, ...children), { onclick: action });
}

// The sign of a wrong link, for readers who cannot tell it by its colour.
const crossAt = (x, y, arm) => `M${x - arm} ${y - arm}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`;
const cross = (x, y, arm) => svg("path", { class: "cross", d: crossAt(x, y, arm) });

const highest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const range = (start, end) => Array.from({ length: end - start }, (_, k) => start + k);
const shade = (score) => (score == null ? 1 : 0.12 + 0.88 * Math.min(Math.max(score, 0), 1) ** 2);
const grouped = new Intl.NumberFormat("en").format;
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;

const ruler = document.createElement("canvas").getContext("2d"), widths = new Map();
ruler.font = '12px system-ui, "Noto Sans", sans-serif';
function widthOf(text, size) {
  if (!widths.has(text)) widths.set(text, ruler.measureText(text).width / 12);
  return widths.get(text) * size;
}
