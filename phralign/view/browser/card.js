// One item on the page: its drawings, and which of their elements belong to which word or mark.

const LONGEST_SENTENCE = 200, PAIRS_LISTED = 12, NO_MARKS = [];
const SIGNS = { right: "✓ right", wrong: "✕ wrong", missed: "missed", possible: "possible" };

class Card {
  constructor(item, show, hits) {
    Object.assign(this, { item, links: linksOf(item), pairs: pairsOf(item), marksOf: new Map(), elementsOf: new Map() });
    this.directions = SIDES.map((_, side) => directionOf(item, side));
    this.words = SIDES.map((name) => item[name].map(() => []));
    this.selection = new Selection(this);
    this.indexMarks();
    this.indexHits(hits);
    this.detail = html("span", { class: "detail", "aria-live": "polite" });
    const classes = `card ${this.hitMarks.size ? "searched" : ""} ${item.verdict ?? ""} ${item.doubt ? "doubtful" : ""}`;
    this.element = html("article", { class: classes, tabindex: 0, "aria-label": `${DATA.noun} ${item.id}` },
      this.head(), this.body(show), this.pairs.length && !item.rows ? this.list(PAIRS_LISTED) : null);
    this.selection.listen(this.element);
  }

  indexMarks() {
    this.marks = this.pairs.length ? this.pairs : this.links.filter((link) => link.kind !== "possible");
    this.marksAt = [[], []];
    for (const mark of this.marks) {
      mark.sides.forEach((positions, side) => positions.forEach((position) => (this.marksAt[side][position] ??= []).push(mark)));
    }
    this.walk = this.marks.toSorted(inReadingOrder);
  }

  // A word's role is "match" if the search found it, and "translation" if it is linked to such a word.
  indexHits(hits) {
    const counterparts = hits.map((hit) => counterpartOf(this.item, hit)), indices = new Set(counterparts.flatMap((each) => each.indices));
    this.roles = [[], []];
    hits.forEach(({ side }, k) => counterparts[k].positions.forEach((position) => (this.roles[1 - side][position] = "translation")));
    for (const { side, positions } of hits) for (const position of positions) this.roles[side][position] = "match";
    this.hitMarks = new Set(this.marks.filter((mark) => indices.has(mark.index)));
    // A card opens at the first hit, or else at its only phrase, as a spotted one is.
    const drawn = this.pairs.filter((mark) => !mark.spare), [hit] = hits;
    this.opening = drawn.length === 1 && !this.item.trees ? { marks: drawn, sides: drawn[0].sides } : null;
    if (!hit) return;
    const sides = [hit.positions, counterparts[0].positions];
    this.opening = { marks: this.marks.filter((mark) => counterparts[0].indices.includes(mark.index)), sides: hit.side ? sides.reverse() : sides };
  }

  head() {
    const { item } = this, found = item.rows ? null : item.links ?? item.pairs;
    const facts = [
      item.names && [html("bdi", {}, item.names[0]), " ↔ ", html("bdi", {}, item.names[1])],
      found && counted(found.length, item.links ? "link" : DATA.mark_noun),
      item.score != null && [html("span", { class: "name" }, `${DATA.score_name} `), item.score.toFixed(2)],
      item.verdict ? html("b", {}, SIGNS[item.verdict]) : isJudged(item) && counted(errorsOf(item), "error"),
      item.doubt && html("b", {}, item.doubt),
      item.note,
    ];
    const name = html("h2", {}, "#", html("bdi", {}, item.id));
    return html("div", { class: "head" }, name, facts.filter(Boolean).map((fact) => html("span", {}, fact)), this.marks.length ? this.detail : null);
  }

  body(show) {
    const { source, target, breaks, trees, rows, is_listed: isListed } = this.item;
    if (rows) return drawTable(this);
    if (isListed || (!source.length && !target.length)) return null;
    if (show === "text" || breaks || (!trees && Math.max(source.length, target.length) > LONGEST_SENTENCE)) return drawText(this);
    const hasMatrix = show !== "lines" && source.length > 0 && target.length > 0;
    return html("div", { class: "drawings" }, show === "matrix" && hasMatrix ? null : drawLines(this), hasMatrix ? drawMatrix(this) : null);
  }

  // A short list follows the sentence, and a long one begins with the best. Punctuation comes last in both.
  list(most) {
    const isLong = this.pairs.length > PAIRS_LISTED;
    const isBare = (mark) => mark.sides.some((positions, side) => positions.length && !LETTER.test(phraseAt(this.item, side, positions)));
    const rank = new Map(this.pairs.map((mark) => [mark, isLong && this.hitMarks.has(mark) ? -1 : isBare(mark) ? 2 : +(isLong && mark.spare)]));
    const shown = this.walk.toSorted((a, b) => rank.get(a) - rank.get(b) || (isLong ? bestFirst(a, b) : 0));
    const list = html("div", { class: "pairs" }, shown.slice(0, most).map((mark) =>
      this.tie(html("span", { class: `pair ${mark.kind}` }, this.describe(mark)), mark)));
    const showAll = () => {
      list.replaceWith(this.list(Infinity));
      this.element.focus({ preventScroll: true });
    };
    return fill(list, {}, [shown.length > most ? button({}, showAll, `${grouped(shown.length - most)} more`) : null]);
  }

  describe(mark, withIds = false) {
    const [source, target] = SIDES.map((name, side) => {
      const id = mark.nodes?.[side], label = id && this.item.trees?.[side].phrases?.find((phrase) => phrase.id === id)?.label;
      const node = [label, withIds || !label ? id : null].filter(Boolean).join(" ") || (!side && mark.label);
      return [node ? [html("b", {}, node), " "] : [], html("bdi", {}, mark[name]?.text ?? (phraseAt(this.item, side, mark.sides[side]) || "∅"))].flat();
    });
    const facts = [mark.score?.toFixed(2), mark.type, SIGNS[mark.kind]].filter(Boolean).join(" · ");
    return [...source, html("i", {}, " ↔ "), ...target, html("small", {}, " ", facts)];
  }

  tell(marks) {
    const pin = this.selection.isPinned ? [html("small", { class: "pin" }, "pinned")] : [];
    this.detail.replaceChildren(...marks.slice(0, 3).map((mark) => html("span", {}, this.describe(mark, true))), ...pin);
  }

  word(tag, side, position, shorten = (text) => text) {
    const marks = this.marksAt[side][position] ?? NO_MARKS;
    const classes = `word ${marks.length ? "" : "unlinked"} ${this.roles[side][position] ?? ""}`;
    const element = (tag === "text" ? svg : html)(tag, { class: classes }, shorten(this.item[SIDES[side]][position]));
    this.words[side][position].push(element);
    this.marksOf.set(element, this.pairs.length ? marks.slice(0, 1) : marks);
    return element;
  }

  // Makes an element light up with its mark.
  tie(element, mark) {
    this.marksOf.set(element, [...(this.marksOf.get(element) ?? []), mark]);
    this.elementsOf.get(mark)?.push(element) ?? this.elementsOf.set(mark, [element]);
    if (this.hitMarks.has(mark)) element.classList.add("hit");
    return element;
  }

  marksUnder(target) {
    let element = target;
    while (element !== this.element && !this.marksOf.has(element)) element = element.parentNode;
    return this.marksOf.get(element) ?? NO_MARKS;
  }

  wordsAt(side, positions) {
    return positions.flatMap((position) => this.words[side][position] ?? []);
  }

  // Nodes and cells come before words: where not all fit on the screen, the first is shown.
  elementsFor(marks) {
    const words = marks.flatMap((mark) => mark.sides.flatMap((positions, side) => this.wordsAt(side, positions)));
    return [...marks.flatMap((mark) => this.elementsOf.get(mark) ?? []), ...words];
  }

  revealOpening(within = this.element) {
    if (!this.opening || this.item.rows) return;
    const cells = this.opening.marks.flatMap((mark) => this.elementsOf.get(mark) ?? []).filter((element) => element.matches("rect"));
    const words = this.opening.sides.flatMap((positions, side) => this.wordsAt(side, positions));
    reveal([...cells, ...words].filter((element) => within.contains(element)));
  }
}
