// Which marks of a card are lit: those under the pointer, those walked to by key, or those pinned by a click or a tap.

class Selection {
  constructor(card) {
    Object.assign(this, { card, marks: [], lit: [], isPinned: false, isPointed: false, at: -1 });
  }

  listen(element) {
    // Unlike "pointerover", this does not fire when the page scrolls under a resting pointer.
    element.addEventListener("pointermove", ({ target, pointerType }) => pointerType === "touch" || this.point(target));
    element.addEventListener("pointerleave", () => this.isPointed && this.light([]));
    element.addEventListener("focusout", ({ relatedTarget }) => this.isPinned || element.contains(relatedTarget) || this.light([]));
    element.addEventListener("click", ({ target }) => target.closest("button") || this.pin(target));
  }

  point(target) {
    const marks = this.card.marksUnder(target);
    if (this.isPinned || marks === this.marks) return;
    this.light(marks, target.closest(".pane, .lines"));
    this.isPointed = true;
  }

  pin(target) {
    const marks = this.card.marksUnder(target), isSame = marks.length === this.marks.length && marks.every((mark) => this.marks.includes(mark));
    if (!marks.length || (this.isPinned && isSame)) return this.clear();
    this.isPinned = true;
    this.at = this.card.walk.indexOf(marks[0]);
    this.light(marks, target.closest(".pane"));
    this.scrollPage();
  }

  clear() {
    this.isPinned = false;
    this.light([]);
  }

  // The first step goes to what the search found.
  step(by) {
    const { walk, hitMarks } = this.card, start = walk.findIndex((mark) => hitMarks.has(mark));
    if (!walk.length) return;
    if (this.at >= 0) this.at = (this.at + by + walk.length) % walk.length;
    else this.at = start >= 0 ? start : by > 0 ? 0 : walk.length - 1;
    this.light([walk[this.at]]);
    this.scrollPage();
  }

  light(marks, still = null) {
    Object.assign(this, { marks, isPointed: false });
    this.repaint();
    this.card.tell(marks);
    reveal(this.lit, still);
  }

  repaint() {
    for (const element of this.lit) element.classList.remove("on");
    this.lit = this.card.elementsFor(this.marks);
    for (const element of this.lit) element.classList.add("on");
    this.card.element.classList.toggle("pinned", this.isPinned);
  }

  // Trees are tall, so a node's partner may lie above or below the screen.
  scrollPage() {
    const nodes = this.lit.filter((element) => element.matches(".node")).map((node) => node.getBoundingClientRect());
    const covered = byId("top").offsetHeight + this.card.element.firstChild.offsetHeight;
    if (nodes.length) scrollBy(0, distanceTo(nodes, ["top", "bottom"], covered, innerHeight));
  }
}
