// The keyboard.

const focusedCard = () => cards.find((card) => card.element.contains(document.activeElement));
const cardInView = () => cards.find((card) => card.element.getBoundingClientRect().bottom > byId("top").offsetHeight + 40) ?? cards[0];

// A card that does not fit shows its top.
function focusOn(card) {
  if (!card) return;
  card.element.focus({ preventScroll: true });
  const { top, bottom } = card.element.getBoundingClientRect(), above = top - byId("top").offsetHeight - 10;
  scrollBy(0, Math.min(above, Math.max(bottom + 10 - innerHeight, 0)));
}

function turnBy(by) {
  if (!byId(by > 0 ? "next" : "previous").disabled) go({ page: state.page + by });
}

// To the next item that `suits`, on whichever page it is.
function move(by, suits = () => true) {
  finishCards();
  const card = focusedCard() ?? cardInView();
  let at = chosen.indexOf(card?.item) + (focusedCard() ? by : 0);
  while (chosen[at] && !suits(chosen[at])) at += by;
  if (!chosen[at]) return;
  const page = Math.floor(at / PER_PAGE) + 1;
  if (page !== state.page) go({ page });
  finishCards();
  focusOn(cards[at % PER_PAGE]);
}

function step(by) {
  if (!focusedCard()) move(1);
  const card = focusedCard();
  card?.selection.step(card.directions[0] === "rtl" ? -by : by);
}

const slide = (by) => cards.length && scrollSideways((focusedCard() ?? cardInView()).element, by);

const KEYS = {
  "/": () => byId("search").select(),
  j: () => move(1),
  k: () => move(-1),
  d: () => move(1, (item) => item.doubt),
  D: () => move(-1, (item) => item.doubt),
  n: () => turnBy(1),
  p: () => turnBy(-1),
  h: () => slide(-1),
  l: () => slide(1),
  ArrowRight: ({ shiftKey }) => (shiftKey ? slide : step)(1),
  ArrowLeft: ({ shiftKey }) => (shiftKey ? slide : step)(-1),
  m() {
    const at = cards.indexOf(focusedCard()), { options, selectedIndex, hidden } = byId("show");
    if (hidden) return;
    go({ show: options[(selectedIndex + 1) % options.length].value });
    finishCards();
    focusOn(cards[at]);
  },
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target === byId("search") && event.key === "Enter") {
    search();
    wasTyping = false;
    cards[0]?.element.focus({ preventScroll: true });
  } else if (event.key === "Escape") {
    const pinned = cards.filter((card) => card.selection.isPinned);
    pinned.forEach((card) => card.selection.clear());
    if (!pinned.length) event.target.blur?.();
  } else if (!event.target.matches("input:not([type=checkbox]), select") && Object.hasOwn(KEYS, event.key)) KEYS[event.key](event);
  else return;
  event.preventDefault();
});
