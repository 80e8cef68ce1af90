// A sentence's tree, drawn above the source's words or below the target's.

const LEVEL = 25, ARC = 17;

// The height that a tree needs, and a function that draws it once the words have their places.
function planTree(card, side) {
  const tree = card.item.trees[side], levels = levelsOf(tree);
  const room = highest(levels) * (tree.heads ? ARC : LEVEL) + 16;
  const draw = (boxes, width, height) => svg("svg", { class: "tree", width, height, "aria-hidden": true },
    (tree.heads ? arcs : branches)(card, side, levels, boxes, side ? height - room : room, side ? 1 : -1));
  return { room, draw };
}

// How far from the words each phrase, or each word's arc, is drawn.
function levelsOf({ heads, phrases }) {
  if (!heads) {
    const levels = phrases.map(() => 1);
    for (let k = phrases.length - 1; k >= 0; k--) {
      if (phrases[k].parent >= 0) levels[phrases[k].parent] = Math.max(levels[phrases[k].parent], levels[k] + 1);
    }
    return levels;
  }
  const levels = heads.map(() => 0), covered = heads.map(() => 0), length = (k) => Math.abs(heads[k] - k);
  for (const k of [...heads.keys()].filter((k) => heads[k] >= 0).sort((a, b) => length(a) - length(b))) {
    const ends = [Math.min(k, heads[k]), Math.max(k, heads[k])];
    levels[k] = highest(covered.slice(...ends)) + 1;
    covered.fill(levels[k], ...ends);
  }
  return levels;
}

function arcs(card, side, levels, boxes, base, away) {
  const { heads, relations } = card.item.trees[side], edges = [], labels = [];
  heads.forEach((head, word) => {
    if (head < 0) return;
    const to = boxes[word].x, toward = Math.sign(to - boxes[head].x), from = boxes[head].x + 5 * toward;
    const y = base + away * levels[word] * ARC, bend = y - 6 * away;
    const d = `M${from} ${base}V${bend}Q${from} ${y} ${from + 6 * toward} ${y}H${to - 6 * toward}Q${to} ${y} ${to} ${bend}V${base}`;
    edges.push(svg("path", { class: "edge", d: `${d}m-3 ${5 * away}l3 ${-5 * away}l3 ${5 * away}` }));
    labels.push(svg("text", { class: "relation", x: (from + to) / 2, y: y + 3, "text-anchor": "middle" }, relations[word]));
  });
  return [...edges, ...labels];
}

function branches(card, side, levels, boxes, base, away) {
  const { phrases } = card.item.trees[side], parents = [], edges = [];
  phrases.forEach((phrase, k) => phrase.tokens.forEach((position) => (parents[position] = k)));
  const children = phrases.map(() => []), places = [];
  parents.forEach((k, position) => children[k].push({ x: boxes[position].x, y: base }));
  for (let k = phrases.length - 1; k >= 0; k--) {
    const xs = children[k].map((child) => child.x).sort((a, b) => a - b);
    places[k] = { x: (xs[0] + xs.at(-1)) / 2 || 0, y: base + away * levels[k] * LEVEL };
    children[phrases[k].parent]?.push(places[k]);
    const d = children[k].map((child) => `M${child.x} ${child.y}V${places[k].y}H${places[k].x}`).join("");
    edges.push(svg("path", { class: "edge", d }));
  }
  return [...edges, ...phrases.map((phrase, k) => drawNode(card, side, phrase, places[k]))];
}

// A node may have several links. It is painted by the worst that was found, and ringed if another was missed.
function drawNode(card, side, { id, label }, { x, y }) {
  const marks = card.pairs.filter((pair) => pair.nodes?.[side] === id), kinds = marks.map((mark) => mark.kind);
  const kind = kinds.includes("wrong") ? "wrong" : kinds.find((each) => each !== "missed") ?? kinds[0];
  const width = widthOf(label, 11) + 14;
  const pill = (name, grown) =>
    svg("rect", { class: name, x: x - width / 2 - grown, y: y - 9 - grown, width: width + 2 * grown, height: 18 + 2 * grown, rx: 9 + grown });
  const node = svg("g", { class: `node ${kind ? `paired ${kind}` : ""} ${marks.some((mark) => mark.type === "fuzzy") ? "fuzzy" : ""}` },
    kind !== "missed" && kinds.includes("missed") ? pill("ring missed", 3) : null,
    pill("pill", 0),
    svg("text", { x, y: y + 4, "text-anchor": "middle" }, label),
    kind === "wrong" ? cross(x + width / 2, y - 8, 3.5) : null);
  for (const mark of marks) card.tie(node, mark);
  return node;
}
