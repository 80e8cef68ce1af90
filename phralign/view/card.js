// One item on the page: its marks, how they compare with the gold, and which of them are lit.

const LONGEST_SENTENCE = 200, PAIRS_LISTED = 12;

// A phrase is {span: [start, end]} or {tokens: [...]}.
const positionsOf = ({ span, tokens }) => tokens ?? Array.from({ length: span[1] - span[0] }, (_, k) => span[0] + k);

// Found marks are right or wrong. Gold marks that were not found are missed, or merely possible.
function judged(found, gold, keyOf) {
  if (!gold) return found;
  const wanted = new Set(gold.map(keyOf)), seen = new Set(found.map(keyOf));
  return [
    ...gold.filter((mark) => !seen.has(keyOf(mark))).map((mark) => ({ ...mark, kind: mark.sure ? "missed" : "possible" })),
    ...found.map((mark) => ({ ...mark, kind: wanted.has(keyOf(mark)) ? "right" : "wrong" })),
  ];
}

function linksOf(item) {
  const found = (item.links ?? []).map(([i, j], k) => ({ sides: [[i], [j]], kind: "found", score: item.link_scores?.[k] }));
  const gold = item.gold_links?.map(([i, j, sure]) => ({ sides: [[i], [j]], sure }));
  const all = judged(found, gold, (mark) => mark.sides.join("-"));
  return item.links ? all : all.map((mark) => ({ ...mark, kind: mark.sure ? "right" : "possible" }));
}

function pairsOf(item) {
  const marks = (pairs) => pairs?.map((pair, k) => ({
    ...pair, sides: [positionsOf(pair.source), positionsOf(pair.target)], kind: `tone${k % TONES}`, sure: true,
  }));
  const byNode = [item.pairs, item.gold_pairs].every((pairs) => pairs?.every((pair) => pair.nodes));
  return judged(marks(item.pairs) ?? [], marks(item.gold_pairs), (mark) => JSON.stringify(byNode ? mark.nodes : mark.sides));
}

function errorsOf(item) {
  const marks = item.links ? linksOf(item) : pairsOf(item);
  return (item.errors ??= marks.filter((mark) => mark.kind === "wrong" || mark.kind === "missed").length);
}

class Card {
  constructor(item, show, matches) {
    Object.assign(this, { item, matches, links: linksOf(item), pairs: pairsOf(item), lit: [], at: -1 });
    this.directions = SIDES.map((name) => directionOf(item[name]));
    this.words = SIDES.map((name) => item[name].map(() => []));
    this.marksOf = new Map();
    this.elementsOf = new Map();
    this.indexMarks();
    this.detail = html("span", { class: "detail", "aria-live": "polite" });
    this.element = html("article", { class: "card", tabindex: 0, "aria-label": `Pair ${item.id}` },
      this.head(), this.body(show), this.pairs.length ? this.list(PAIRS_LISTED) : null);
    this.element.addEventListener("pointerover", (event) => this.point(event.target));
    this.element.addEventListener("pointerleave", () => this.light([]));
    this.element.addEventListener("blur", () => this.light([]));
  }

  // Where phrase pairs overlap, the best are drawn, and the rest are spare: they show only when lit.
  // Nodes nest, so of those the smallest are drawn.
  indexMarks() {
    const size = (mark) => mark.sides[0].length + mark.sides[1].length;
    const ranked = this.pairs.toSorted((a, b) => (a.nodes ? 0 : (b.score ?? 0) - (a.score ?? 0)) || size(a) - size(b));
    const taken = [new Set(), new Set()];
    for (const mark of ranked) {
      mark.spare = mark.sides.some((positions, side) => positions.some((position) => taken[side].has(position)));
      if (!mark.spare) mark.sides.forEach((positions, side) => positions.forEach((position) => taken[side].add(position)));
    }
    this.ranked = ranked.toSorted((a, b) => a.spare - b.spare);
    const marks = this.pairs.length ? this.ranked : this.links.filter((link) => link.kind !== "possible");
    this.marksAt = [[], []];
    for (const mark of marks) {
      mark.sides.forEach((positions, side) => positions.forEach((position) => (this.marksAt[side][position] ??= []).push(mark)));
    }
    this.walk = marks.toSorted((a, b) => a.sides[0][0] - b.sides[0][0] || a.sides[1][0] - b.sides[1][0]);
  }

  head() {
    const { item } = this, found = item.links ?? item.pairs;
    const facts = [
      found && counted(found.length, item.links ? "link" : "phrase pair"),
      item.score != null && `${item.pairs ? "best " : ""}score ${item.score.toFixed(2)}`,
      (item.links ? item.gold_links : item.gold_pairs) && counted(errorsOf(item), "error"),
      item.note,
    ];
    const name = html("h2", {}, "#", html("bdi", {}, item.id));
    return html("div", { class: "head" }, name, facts.filter(Boolean).map((fact) => html("span", {}, fact)), this.detail);
  }

  body(show) {
    const { source, target, breaks, trees } = this.item;
    if (!source.length && !target.length) return null;
    if (breaks || (!trees && Math.max(source.length, target.length) > LONGEST_SENTENCE)) return drawDocuments(this);
    const hasMatrix = show !== "lines" && source.length > 0 && target.length > 0;
    return html("div", { class: "drawings" }, show === "matrix" && hasMatrix ? null : drawLines(this), hasMatrix ? drawMatrix(this) : null);
  }

  list(most) {
    const shown = this.ranked.length > most ? this.ranked.toSorted((a, b) => a.spare - b.spare || b.score - a.score) : this.walk;
    const list = html("div", { class: "pairs" }, shown.slice(0, most).map((mark) =>
      this.tie(html("span", { class: `pair ${mark.kind}` }, this.describe(mark)), mark)));
    if (shown.length > most) {
      const more = html("button", {}, `${(shown.length - most).toLocaleString("en")} more`);
      more.addEventListener("click", () => {
        list.replaceWith(this.list(Infinity));
        this.element.focus({ preventScroll: true });
      });
      list.append(more);
    }
    return list;
  }

  describe(mark) {
    const [source, target] = SIDES.map((name, side) => html("bdi", {}, mark[name]?.text ??
      runsOf(mark.sides[side]).map((run) => this.item[name].slice(...run).join(" ")).join(" … ")));
    const verdict = ["wrong", "missed", "possible"].includes(mark.kind) && mark.kind;
    const facts = [mark.score?.toFixed(2), mark.type, verdict].filter(Boolean).join(" · ");
    return [source, html("i", {}, " ↔ "), target, html("small", {}, " ", facts)];
  }

  word(tag, side, position, shorten = (text) => text) {
    const text = this.item[SIDES[side]][position], marks = this.marksAt[side][position] ?? [];
    const classes = `word${marks.length ? "" : " unlinked"}${this.matches(text) ? " match" : ""}`;
    const element = (tag === "text" ? svg : html)(tag, { class: classes }, shorten(text));
    this.words[side][position].push(element);
    this.marksOf.set(element, this.pairs.length ? marks.slice(0, 1) : marks);
    return element;
  }

  tie(element, mark) {
    this.marksOf.set(element, [...(this.marksOf.get(element) ?? []), mark]);
    if (!this.elementsOf.has(mark)) this.elementsOf.set(mark, []);
    this.elementsOf.get(mark).push(element);
    return element;
  }

  point(target) {
    let element = target;
    while (element !== this.element && !this.marksOf.has(element)) element = element.parentNode;
    this.light(this.marksOf.get(element) ?? [], target.closest(".document, .scroll"));
  }

  step(by) {
    if (!this.walk.length) return;
    this.at = (this.at < 0 && by < 0 ? this.walk.length - 1 : this.at + by + this.walk.length) % this.walk.length;
    this.light([this.walk[this.at]]);
  }

  // Every pane but the one under the pointer scrolls to what is lit.
  light(marks, still = null) {
    for (const element of this.lit) element.classList.remove("on");
    const words = marks.flatMap((mark) => mark.sides.flatMap((positions, side) => positions.flatMap((k) => this.words[side][k] ?? [])));
    this.lit = [...words, ...marks.flatMap((mark) => this.elementsOf.get(mark) ?? [])];
    for (const element of this.lit) element.classList.add("on");
    this.detail.replaceChildren(...marks.slice(0, 4).flatMap((mark, k) => [k ? "\u2003" : "", ...this.describe(mark)]));
    const seen = new Set([still, null]);
    for (const word of words) {
      const pane = word.closest(".document, .scroll");
      if (seen.has(pane)) continue;
      seen.add(pane);
      const inner = word.getBoundingClientRect(), outer = pane.getBoundingClientRect();
      if (inner.top < outer.top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 2;
      if (inner.left < outer.left || inner.right > outer.right) pane.scrollLeft += inner.left - outer.left - outer.width / 2;
    }
  }
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}
