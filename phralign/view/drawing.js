// Draws one item. Users' text only ever becomes text nodes.
//
// A mark is a word link or a phrase pair: {sides: [source positions, target positions], kind, score}.
// `card.tie(element, mark)` makes an element light up with its mark.

const SIDES = ["source", "target"];
const CELL = 15, GAP = 76, LEVEL = 30, ARC = 17, TONES = 5;
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child != null) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const highest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const shade = (score) => (score == null ? 1 : 0.12 + 0.88 * Math.min(Math.max(score, 0), 1) ** 2);

const ruler = document.createElement("canvas").getContext("2d");
function widthOf(text, size) {
  ruler.font = `${size}px system-ui, "Noto Sans", sans-serif`;
  return ruler.measureText(text).width;
}

// By most of the words, since an Arabic sentence may well begin with a Latin name.
function directionOf(words) {
  const lettered = words.filter((word) => /\p{L}/u.test(word));
  return 2 * lettered.filter((word) => RIGHT_TO_LEFT.test(word)).length >= Math.max(lettered.length, 1) ? "rtl" : "ltr";
}

function runsOf(positions) {
  const runs = [];
  for (const position of positions) {
    if (runs.at(-1)?.[1] === position) runs.at(-1)[1]++;
    else runs.push([position, position + 1]);
  }
  return runs;
}

// The browser lays the words out, so that mixed directions come out right. `connect` then draws between them.
function drawLines(card) {
  const { item } = card;
  const words = SIDES.map((name, side) => item[name].map((_, position) => card.word("span", side, position)));
  const rows = words.map((row, side) =>
    html("div", { class: "sentence", dir: card.directions[side] }, row.flatMap((word) => [word, " "])));
  const levels = SIDES.map((_, side) => (item.trees ? levelsOf(item.trees[side]) : []));
  const room = levels.map((all, side) => (all.length ? highest(all) * (item.trees[side].heads ? ARC : LEVEL) + 12 : 0));
  rows[0].style.cssText = `padding-top: ${room[0]}px; margin-bottom: ${GAP}px`;
  rows[1].style.paddingBottom = `${room[1]}px`;
  const isLong = words.every((row) => row.length > 12);
  const frame = html("div", { class: `lines ${item.trees ? "with-trees" : ""} ${isLong ? "long" : ""}` }, rows);

  function measure() {
    const origin = frame.getBoundingClientRect();
    const boxes = words.map((row) => row.map((word) => {
      const box = word.getBoundingClientRect();
      return { left: box.left - origin.left, right: box.right - origin.left, x: (box.left + box.right) / 2 - origin.left };
    }));
    const top = rows[0].getBoundingClientRect().bottom - origin.top + 3;
    return () => connect(origin, boxes, top, top + GAP - 6);
  }

  function connect({ width, height }, boxes, top, bottom) {
    const canvas = svg("svg", { width, height, "aria-hidden": true }), middle = (top + bottom) / 2;
    const extent = (side, [start, end]) => {
      const run = boxes[side].slice(start, end);
      return [width - highest(run.map((box) => width - box.left)) + 2, highest(run.map((box) => box.right)) - 2];
    };
    for (const mark of card.pairs) {
      const outline = runsOf(mark.sides[0]).flatMap((source) => runsOf(mark.sides[1]).map((target) => {
        const [a, b] = extent(0, source), [c, d] = extent(1, target);
        return `M${a} ${top}H${b}C${b} ${middle} ${d} ${middle} ${d} ${bottom}H${c}C${c} ${middle} ${a} ${middle} ${a} ${top}`;
      }));
      canvas.append(card.tie(svg("path", { class: `band ${mark.kind} ${mark.spare ? "spare" : ""}`, d: outline.join("") }), mark));
    }
    for (const mark of card.pairs.length ? [] : card.links.filter((link) => link.kind !== "possible")) {
      const [a, b] = mark.sides.map(([position], side) => boxes[side][position].x);
      const d = `M${a} ${top}C${a} ${middle - 8} ${b} ${middle + 8} ${b} ${bottom}`;
      canvas.append(card.tie(svg("path", { class: `link ${mark.kind}`, opacity: shade(mark.score), d }), mark));
    }
    item.trees?.forEach((tree, side) => {
      const base = side ? height - room[1] : room[0], away = side ? 1 : -1;
      fill(canvas, {}, (tree.heads ? arcs : branches)(card, side, levels[side], boxes[side], base, away));
    });
    frame.append(canvas);
    if (card.directions.every((direction) => direction === "rtl")) frame.parentNode.scrollLeft = width;
  }

  card.measure = measure;
  return html("div", { class: "scroll" }, frame);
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
  const nodes = phrases.map(({ id, label }, k) => {
    const width = widthOf(label, 11) + 14, { x, y } = places[k];
    const node = svg("g", { class: "node" },
      svg("rect", { x: x - width / 2, y: y - 9, width, height: 18, rx: 9 }),
      svg("text", { x, y: y + 4, "text-anchor": "middle" }, label));
    for (const mark of card.pairs.filter((pair) => pair.nodes?.[side] === id)) {
      card.tie(node, mark).classList.add("paired", mark.kind, mark.type === "fuzzy" ? "fuzzy" : "good");
    }
    return node;
  });
  return [...edges, ...nodes];
}

function drawMatrix(card) {
  const { source, target } = card.item, mirrored = card.directions[1] === "rtl";
  const clipped = (word) => (word.length > 24 ? [...word].slice(0, 22).join("") + "…" : word);
  const [wide, tall] = [source, target].map((words) => highest(words.map((word) => widthOf(clipped(word), 12))) * 1.1);
  const left = wide + 8, top = tall * 0.87 + 14, [height, width] = [source.length * CELL, target.length * CELL];
  const column = (j) => left + (mirrored ? target.length - 1 - j : j) * CELL;
  const rules = [...Array(source.length + 1).keys()].map((i) => `M${left} ${top + i * CELL}h${width}`)
    .concat([...Array(target.length + 1).keys()].map((j) => `M${left + j * CELL} ${top}v${height}`));
  // Rows' labels end at the grid and columns' begin at it. SVG's "start" and "end" follow the text's direction.
  const label = (side, position, attributes) => {
    const direction = card.directions[side], anchor = (side === 0) === (direction === "ltr") ? "end" : "start";
    return fill(card.word("text", side, position, clipped), { ...attributes, direction, "text-anchor": anchor }, []);
  };
  const box = (mark, name, [i, endI], [j, endJ], inset) => card.tie(svg("rect", {
    class: `${name} ${mark.kind} ${mark.spare ? "spare" : ""}`, rx: 2.5,
    x: Math.min(column(j), column(endJ - 1)) + inset, y: top + i * CELL + inset,
    width: (endJ - j) * CELL - 2 * inset, height: (endI - i) * CELL - 2 * inset,
    opacity: name === "link" ? shade(mark.score) : 1,
  }), mark);
  const boxes = (marks, name, inset) => marks.flatMap((mark) =>
    runsOf(mark.sides[0]).flatMap((rows) => runsOf(mark.sides[1]).map((columns) => box(mark, name, rows, columns, inset))));
  const size = { width: left + width + tall / 2, height: top + height + 1 };
  return html("div", { class: "scroll" }, svg("svg", { class: "matrix", ...size, role: "img", "aria-label": "Matrix of links" },
    svg("path", { class: "grid", d: rules.join("") }),
    source.map((_, i) => label(0, i, { x: left - 6, y: top + i * CELL + 11.5 })),
    target.map((_, j) => label(1, j, { transform: `translate(${column(j) + 10} ${top - 5}) rotate(-60)` })),
    boxes(card.pairs, "band", 0.5), boxes(card.links, "link", 1.5)));
}

function drawDocuments(card) {
  const { item } = card;
  return html("div", { class: "documents" }, SIDES.map((name, side) => {
    const starts = new Set(item.breaks?.[side]), glued = new Set(item.glued?.[side]);
    const pane = html("div", { class: "document", dir: card.directions[side] });
    const owner = (position) => card.marksAt[side][position]?.[0];
    item[name].forEach((text, position) => {
      const mark = owner(position), word = mark || card.matches(text) ? card.word("span", side, position) : text;
      if (!position || starts.has(position)) pane.append(html("p"));
      else if (!glued.has(position)) {
        const inside = mark && mark === owner(position - 1);
        pane.lastChild.append(inside ? card.tie(html("span", { class: `word paired ${mark.kind}` }, " "), mark) : " ");
      }
      if (mark) word.classList.add("paired", mark.kind);
      pane.lastChild.append(word);
    });
    return pane;
  }));
}

// A point is an iteration: {step, log_likelihood, size, unit}. Iterations of one stage share a line.
function drawCurve(points) {
  const [width, height, left, right, top, bottom] = [1100, 220, 60, 30, 28, 26];
  const values = points.map((point) => point.log_likelihood / point.size);
  const low = Math.min(...values), range = Math.max(...values) - low || 1;
  const x = (k) => left + 14 + (k * (width - left - right - 28)) / Math.max(points.length - 1, 1);
  const y = (value) => height - bottom - 8 - ((value - low) / range) * (height - top - bottom - 8);
  const magnitude = 10 ** Math.floor(Math.log10(range / 2)), step = magnitude * (range / magnitude > 8 ? 5 : range / magnitude > 5 ? 2 : 1);
  const canvas = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Log-likelihood by iteration" });
  for (let k = 0; k < 9; k++) {
    const value = (Math.ceil(low / step) + k) * step;
    if (value > low + range) break;
    canvas.append(svg("path", { class: "grid", d: `M${left} ${y(value)}H${width - right}` }),
      svg("text", { class: "axis", x: left - 8, y: y(value) + 4, "text-anchor": "end" }, +value.toPrecision(6)));
  }
  const stageOf = (k) => points[k]?.step.replace(/iteration \d+/, "").replace(/^.*\((.*)\)$/, "$1");
  let stages = 0;
  points.forEach((point, k) => {
    const begins = stageOf(k) !== stageOf(k - 1), tone = `tone${((stages += begins) - 1) % TONES}`, at = y(values[k]);
    fill(canvas, {}, [
      begins ? svg("text", { x: x(k), y: at - 12, "text-anchor": "middle" }, stageOf(k))
        : svg("path", { class: `trend ${tone}`, d: `M${x(k - 1)} ${y(values[k - 1])}L${x(k)} ${at}` }),
      svg("circle", { class: `point ${tone}`, cx: x(k), cy: at, r: 4 }, svg("title", {}, `${point.step}: ${values[k].toFixed(3)}`)),
      k % Math.ceil(points.length / 30) ? null : svg("text", { class: "axis", x: x(k), y: height - 6, "text-anchor": "middle" }, k + 1),
    ]);
  });
  const title = html("h2", {}, "Log-likelihood by iteration");
  return [html("div", { class: "head" }, title, html("span", {}, `mean over the ${points[0].unit} read`)), canvas];
}
