// Two sentences with their links between them. Each scrolls by itself, so both ends of any link can be in view at once.

const GAP = 72;

// The browser lays the words out, so that mixed directions come out right. The links are drawn afterwards.
function drawLines(card) {
  const { item } = card, trees = SIDES.map((_, side) => item.trees && planTree(card, side));
  const words = SIDES.map((name, side) => item[name].map((_, position) => card.word("span", side, position)));
  const rows = words.map((row, side) => html("div", { class: "sentence", style: `padding-${side ? "bottom" : "top"}: ${trees[side]?.room ?? 3}px` },
    row.flatMap((word, position) => (position && !gluedIn(item, side).has(position) ? [" ", word] : [word]))));
  const panes = rows.map((row, side) => html("div", { class: `pane ${SIDES[side]}`, dir: card.directions[side], tabindex: -1 }, row));
  const marks = card.marks.filter((mark) => mark.sides.every((positions) => positions.length));
  const paths = marks.map((mark) => card.tie(svg("path", card.pairs.length
    ? { class: `band ${mark.kind} ${mark.spare ? "spare" : ""}` }
    : { class: `link ${mark.kind}`, opacity: shade(mark.score) }), mark));
  const strip = html("div", { class: "strip", style: `height: ${GAP}px` }, svg("svg", { "aria-hidden": true }, paths));
  let boxes;

  // Returns a function that draws, so that the page can measure all its cards in one layout.
  function measure() {
    const frames = rows.map((row) => row.getBoundingClientRect());
    boxes = words.map((row, side) => row.map((word) => {
      const box = word.getBoundingClientRect(), left = box.left - frames[side].left;
      return { left, right: left + box.width, x: left + box.width / 2 };
    }));
    return () => trees.forEach((tree, side) => tree && rows[side].append(tree.draw(boxes[side], frames[side].width, frames[side].height)));
  }

  function connect() {
    const frame = strip.getBoundingClientRect(), frames = rows.map((row) => row.getBoundingClientRect());
    const shifts = frames.map(({ left }) => left - frame.left);
    // A link with neither end in view would only cross the others.
    const isInView = (mark) => mark.sides.some((positions, side) =>
      positions.some((k) => boxes[side][k].right + shifts[side] > 0 && boxes[side][k].left + shifts[side] < frame.width));
    return () => {
      marks.forEach((mark, k) => paths[k].setAttribute("d", isInView(mark) ? (card.pairs.length ? bandOf : curveOf)(mark, boxes, shifts) : ""));
      panes.forEach((pane, side) => {
        pane.classList.toggle("more-left", shifts[side] < -1);
        pane.classList.toggle("more-right", frames[side].right > frame.right + 1);
      });
    };
  }

  panes.forEach((pane, side) => pane.addEventListener("scroll", () => {
    if (!card.selection.isPinned) follow(pane, panes[1 - side]);
    connect()();
  }));
  Object.assign(card, { measure, connect });
  const isLong = words.every((row) => row.length > 12);
  return html("div", { class: `lines ${item.trees ? "with-trees" : ""} ${isLong ? "long" : ""}` }, panes[0], strip, panes[1]);
}

function curveOf(mark, boxes, shifts) {
  const [a, b] = mark.sides.map(([position], side) => boxes[side][position].x + shifts[side]), middle = GAP / 2;
  return `M${a} 1C${a} ${middle - 8} ${b} ${middle + 8} ${b} ${GAP - 1}${mark.kind === "wrong" ? crossAt((a + b) / 2, middle, 4) : ""}`;
}

function bandOf(mark, boxes, shifts) {
  const [sources, targets] = mark.sides.map((positions, side) => runsOf(positions).map((run) => {
    const covered = boxes[side].slice(...run);
    return [Math.min(...covered.map((box) => box.left)) + shifts[side] + 2, highest(covered.map((box) => box.right)) + shifts[side] - 2];
  }));
  const middle = GAP / 2, bottom = GAP - 1;
  return sources.flatMap(([a, b]) => targets.map(([c, d]) =>
    `M${a} 1H${b}C${b} ${middle} ${d} ${middle} ${d} ${bottom}H${c}C${c} ${middle} ${a} ${middle} ${a} 1`
    + (mark.kind === "wrong" ? crossAt((a + b + c + d) / 4, middle, 4) : ""))).join("");
}
