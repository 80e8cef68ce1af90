// Panes are the parts of a card that scroll: each sentence, each document, the matrix.

const EDGE = 28;

const isMirrored = (pane) => pane.dir === "rtl";
const overflowOf = (pane) => pane.scrollWidth - pane.clientWidth;

// The place is remembered, so that a pane can tell the reader's scrolling from the page's.
function place(pane, left) {
  pane.scrollLeft = left;
  pane.placed = pane.scrollLeft;
}

// When the reader scrolls one sentence, the other keeps pace.
function follow(pane, other) {
  if (Math.abs(pane.scrollLeft - (pane.placed ?? 0)) < 1) return;
  pane.placed = pane.scrollLeft;
  place(other, (isMirrored(other) ? -1 : 1) * overflowOf(other) * Math.abs(pane.scrollLeft / (overflowOf(pane) || 1)));
}

// `by` is 1 for the right. Panes that are written the other way move as far along their text.
function scrollSideways(element, by) {
  const panes = [...element.querySelectorAll(".pane")].filter(overflowOf);
  for (const pane of panes) place(pane, pane.scrollLeft + (by * pane.clientWidth * (pane.dir === panes[0].dir ? 1 : -1)) / 2);
}

// How far to scroll to have all the boxes between `low` and `high`, or the first if they do not fit.
function distanceTo(boxes, [start, end], low, high) {
  let [from, to] = [Math.min(...boxes.map((box) => box[start])), Math.max(...boxes.map((box) => box[end]))];
  if (to - from > high - low) [from, to] = [boxes[0][start], boxes[0][end]];
  return from >= low && to <= high ? 0 : (from + to - low - high) / 2;
}

// Scrolls each pane to its share of the elements, except the panes inside `still`.
function reveal(elements, still = null) {
  const shares = new Map();
  for (const element of elements) {
    const pane = element.closest(".pane");
    if (pane && !still?.contains(pane)) shares.get(pane)?.push(element) ?? shares.set(pane, [element]);
  }
  for (const [pane, share] of shares) {
    if (!overflowOf(pane) && pane.scrollHeight === pane.clientHeight) continue;
    const boxes = share.slice(0, 500).map((element) => element.getBoundingClientRect()), outer = pane.getBoundingClientRect();
    place(pane, pane.scrollLeft + distanceTo(boxes, ["left", "right"], outer.left + EDGE, outer.right - EDGE));
    pane.scrollTop += distanceTo(boxes, ["top", "bottom"], outer.top, outer.bottom);
  }
}
