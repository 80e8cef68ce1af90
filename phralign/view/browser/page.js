// Chooses the items that the state asks for, and draws one page of them. Only that page is ever in the document.

const { items, likelihoods } = DATA;
const PER_PAGE = DATA.per_page, TYPING_PAUSE = 50, CARDS_AT_ONCE = 6;
const ORDERS = {
  ...(items.some((item) => item.score != null) && {
    "Lowest score first": (item) => item.score ?? -Number.MAX_VALUE,
    "Highest score first": (item) => -(item.score ?? -Number.MAX_VALUE),
  }),
  ...(items.some(isJudged) && { "Most errors first": (item) => -errorsOf(item) }),
};
let found = {}, chosen = [], cards = [], pending, drawnWidth, finishCards;

function go(changes, isTyping = false) {
  clearTimeout(pending);
  const typed = byId("search").value;
  state = { ...state, ...(typed !== state.q && { q: typed, as: "", page: 1 }), ...changes };
  scrollTo(0, 0);
  draw();
  writeAddress(isTyping);
}

const search = () => go({}, true);

// The last search is kept, so that turning a page or choosing a translation does not repeat it.
function find() {
  if (found.q === state.q && found.whole === state.whole) return;
  const query = new Query(state.q, Boolean(state.whole)), selected = query.bestFirst(query.select(items));
  found = { q: state.q, whole: state.whole, query, selected, translations: translationsOf(selected, query) };
}

function draw() {
  find();
  const translation = found.translations.find(({ key }) => key === state.as), key = ORDERS[state.order];
  const translated = translation ? [...translation.hits.keys()] : found.selected;
  chosen = translated.filter((item) => !state.only || item.groups?.includes(state.only));
  if (key) chosen.sort((a, b) => key(a) - key(b));
  const pages = Math.max(Math.ceil(chosen.length / PER_PAGE), 1);
  const page = Math.min(Math.max(Math.trunc(state.page) || 1, 1), pages);
  state = { ...state, page };
  showState();
  byId("page").max = pages;
  byId("pages").textContent = `of ${grouped(pages)}`;
  byId("previous").disabled = page === 1;
  byId("next").disabled = page === pages;
  byId("curve").hidden = !likelihoods.length || page > 1 || chosen.length < items.length;
  byId("nothing").hidden = chosen.length > 0 || (!items.length && likelihoods.length > 0);
  summarise(chosen);
  offerGroups(translated);
  offerTranslations(found.translations);
  drawCards(chosen.slice((page - 1) * PER_PAGE, page * PER_PAGE), (item) => translation?.hits.get(item) ?? found.query.hitsIn(item));
}

// What fills the screen is drawn at once, and the rest of the page after the browser has shown that.
function drawCards(shown, hitsIn) {
  matrixFillers.disconnect();
  byId("items").replaceChildren();
  cards = [];
  const drawUpTo = (end) => addCards(shown.slice(cards.length, end).map((item) => new Card(item, state.show, hitsIn(item))));
  do drawUpTo(cards.length + CARDS_AT_ONCE);
  while (cards.length < shown.length && cards.at(-1).element.getBoundingClientRect().top < innerHeight);
  cards.slice(0, 2).forEach((card) => card.matrix?.fillIn());
  const finish = (finishCards = () => cards.length < shown.length && drawUpTo(shown.length));
  requestAnimationFrame(() => setTimeout(() => finish === finishCards && finish()));
}

// Measuring everything before drawing anything costs one layout instead of one a card.
function addCards(added) {
  cards.push(...added);
  byId("items").append(...added.map((card) => card.element));
  added.map((card) => card.measure?.()).forEach((drawTrees) => drawTrees?.());
  added.forEach((card) => card.revealOpening());
  added.map((card) => card.connect?.()).forEach((drawLinks) => drawLinks?.());
}

// Links are drawn for one width.
function resize() {
  if (drawnWidth === innerWidth) return;
  const place = scrollY, isDrawn = drawnWidth !== undefined;
  drawnWidth = innerWidth;
  document.documentElement.style.setProperty("--top", `${byId("top").offsetHeight}px`);
  if (!isDrawn) return;
  draw();
  finishCards();
  scrollTo(0, place);
}

function restore() {
  clearTimeout(pending);
  readAddress();
  draw();
  finishCards();
}

byId("search").addEventListener("input", () => {
  clearTimeout(pending);
  pending = setTimeout(search, TYPING_PAUSE);
});
byId("whole").addEventListener("change", ({ target }) => go({ whole: target.checked ? "1" : "", page: 1 }));
byId("order").addEventListener("change", ({ target }) => go({ order: target.value, page: 1 }));
byId("show").addEventListener("change", ({ target }) => go({ show: target.value }));
byId("page").addEventListener("change", ({ target }) => go({ page: target.value }));
byId("previous").addEventListener("click", KEYS.p);
byId("next").addEventListener("click", KEYS.n);
addEventListener("popstate", restore);
addEventListener("resize", resize);

byId("order").append(...Object.keys(ORDERS).map((name) => html("option", {}, name)));
byId("order").hidden = !Object.keys(ORDERS).length;
byId("show").hidden = byId("key-show").hidden = items.every((item) => item.breaks || !item.source.length);
byId("key-doubtful").hidden = !items.some((item) => item.doubt);
document.body.className = `${DATA.layout} ${items.some(isJudged) ? "judged" : ""}`;
for (const id of ["tools", "pager", "overview", "keys"]) byId(id).hidden = !items.length;
if (likelihoods.length) fill(byId("curve"), {}, drawCurve(likelihoods));
explain();
resize();
restore();
setTimeout(foldAhead, 0, items);
