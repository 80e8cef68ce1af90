// The source's words down the side, the target's along the top, and a cell for each link.

const CELL = 15;

// The labels cost most of a card's time, so a matrix is filled only when it comes near the screen.
const matrixFillers = new IntersectionObserver((entries) => {
  for (const { isIntersecting, target } of entries) if (isIntersecting) target.fillIn();
}, { rootMargin: "600px" });
addEventListener("beforeprint", () => document.querySelectorAll(".pane:has(.matrix)").forEach((pane) => pane.fillIn()));

function drawMatrix(card) {
  const { source, target } = card.item, mirrored = card.directions[1] === "rtl";
  const clipped = (word) => (word.length > 24 ? [...word].slice(0, 22).join("") + "…" : word);
  const [wide, tall] = [source, target].map((words) => highest(words.map((word) => widthOf(clipped(word), 12))) * 1.1);
  const left = mirrored ? 1 : wide + 8, top = tall * 0.87 + 14, [height, width] = [source.length * CELL, target.length * CELL];
  const column = (j) => left + (mirrored ? target.length - 1 - j : j) * CELL;
  const rules = range(0, source.length + 1).map((i) => `M${left} ${top + i * CELL}h${width}`)
    .concat(range(0, target.length + 1).map((j) => `M${left + j * CELL} ${top}v${height}`));
  // SVG's "start" and "end" follow the text's direction.
  const label = (side, position, attributes) => {
    const direction = card.directions[side], anchor = (side === 0 && !mirrored) === (direction === "ltr") ? "end" : "start";
    return fill(card.word("text", side, position, clipped), { ...attributes, direction, "text-anchor": anchor }, []);
  };
  const box = (mark, name, [i, endI], [j, endJ], inset) => {
    const [x, y, across, down] = [Math.min(column(j), column(endJ - 1)), top + i * CELL, (endJ - j) * CELL, (endI - i) * CELL];
    const shape = svg("rect", {
      class: `${name} ${mark.kind} ${mark.spare ? "spare" : ""}`, rx: 2.5, opacity: name === "link" ? shade(mark.score) : 1,
      x: x + inset, y: y + inset, width: across - 2 * inset, height: down - 2 * inset,
    });
    return [card.tie(shape, mark), mark.kind === "wrong" && !mark.spare ? cross(x + across / 2, y + down / 2, 3.5) : null];
  };
  const boxes = (marks, name, inset) => marks.flatMap((mark) =>
    runsOf(mark.sides[0]).flatMap((rows) => runsOf(mark.sides[1]).flatMap((columns) => box(mark, name, rows, columns, inset))));
  const size = { width: left + width + Math.max(tall / 2, mirrored ? wide + 8 : 0), height: top + height + 1 };
  const canvas = svg("svg", { class: "matrix", ...size, role: "img", "aria-label": "Matrix of links" });
  const pane = html("div", { class: "pane", dir: card.directions[1], tabindex: -1 }, canvas);
  pane.fillIn = () => {
    if (canvas.firstChild) return;
    fill(canvas, {}, [
      svg("path", { class: "grid", d: rules.join("") }),
      source.map((_, i) => label(0, i, { x: mirrored ? left + width + 6 : left - 6, y: top + i * CELL + 11.5 })),
      target.map((_, j) => label(1, j, { transform: `translate(${column(j) + 10} ${top - 5}) rotate(-60)` })),
      boxes(card.pairs, "band", 0.5), boxes(card.links, "link", 1.5),
    ]);
    card.selection.repaint();
    card.revealOpening(pane);
  };
  matrixFillers.observe(pane);
  card.matrix = pane;
  return pane;
}
