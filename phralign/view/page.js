// Search, order, paging and keys. Only the current page's items are ever in the document.

const byId = (id) => document.getElementById(id);
const { items, figures, is_cut: isCut, likelihoods } = JSON.parse(byId("data").textContent);
const PER_PAGE = items.some((item) => item.breaks) ? 5 : 20;
const TYPING_PAUSE = 150;
const hasGold = items.some((item) => (item.links ? item.gold_links : item.gold_pairs));
const ORDERS = {
  ...(items.some((item) => item.score != null) && {
    "Lowest score first": (item) => item.score ?? -Number.MAX_VALUE,
    "Highest score first": (item) => -(item.score ?? -Number.MAX_VALUE),
  }),
  ...(hasGold && { "Most errors first": (item) => -(item.errors ?? errorsOf(item)) }),
};
let chosen = items, terms = [], page = 0, cards = [], pending;

// Search ignores case, accents, the vowel points of Hebrew and Arabic, and blanks inside Chinese and Japanese.
const IGNORED = /[\u0300-\u036f\u0591-\u05c7\u064b-\u065f]|(?<=[\u3040-\u9fff]) (?=[\u3040-\u9fff])/g;
const folded = (text) => text.toLowerCase().normalize("NFD").replace(IGNORED, "").replaceAll("ς", "σ");

function textOf(item) {
  const listed = item.source.length ? [] : (item.pairs ?? []).flatMap((pair) => [pair.source.text, pair.target.text]);
  return (item.text ??= folded([...SIDES.map((name) => item[name].join(" ")), ...listed].join("\n")));
}

function choose() {
  clearTimeout(pending);
  const query = byId("search").value.trim(), key = ORDERS[byId("order").value];
  const named = query.startsWith("#") ? items.filter((item) => item.id === query.slice(1)) : [];
  terms = named.length ? [] : [...query.matchAll(/"([^"]+)"|\S+/g)].map((term) => folded(term[1] ?? term[0]));
  chosen = named.length ? named : items.filter((item) => terms.every((term) => textOf(item).includes(term)));
  if (key) chosen.sort((a, b) => key(a) - key(b));
  turnTo(0);
}

function turnTo(wanted) {
  const pages = Math.max(Math.ceil(chosen.length / PER_PAGE), 1), words = terms.flatMap((term) => term.split(" ").filter(Boolean));
  const matches = (text) => words.some((word) => folded(text).includes(word));
  page = Math.min(Math.max(Math.trunc(wanted) || 0, 0), pages - 1);
  cards = chosen.slice(page * PER_PAGE, (page + 1) * PER_PAGE).map((item) => new Card(item, byId("show").value, matches));
  byId("items").replaceChildren(...cards.map((card) => card.element));
  // Measuring everything before drawing anything costs one layout instead of one a card.
  cards.map((card) => card.measure?.()).forEach((connect) => connect?.());
  Object.assign(byId("page"), { value: page + 1, max: pages });
  byId("pages").textContent = `of ${pages.toLocaleString("en")}`;
  byId("previous").disabled = page === 0;
  byId("next").disabled = page === pages - 1;
  byId("curve").hidden = !likelihoods.length || page > 0 || chosen.length < items.length;
  summarise();
  scrollTo(0, 0);
}

function summarise() {
  const total = `${isCut ? "the first " : ""}${counted(items.length, "pair")}`;
  const count = chosen.length === items.length ? total : `${chosen.length.toLocaleString("en")} of ${total}`;
  byId("summary").replaceChildren(html("b", {}, count), ...Object.entries(figures).map(([name, value]) =>
    html("span", {}, `${name} `, html("b", {}, value.toFixed(1)))));
}

function explain() {
  const swatch = (kind, score) => svg("svg", { width: 13, height: 13 },
    svg("rect", { class: `link ${kind}`, x: 1, y: 1, width: 11, height: 11, rx: 2.5, opacity: shade(score) }));
  const has = (field) => items.some((item) => item[field]);
  let keys = [];
  if (hasGold) keys = [["right", "right"], ["wrong", "wrong"], ["missed", "missed"]];
  else if (has("gold_links")) keys = [["right", "gold link"]];
  else if (has("link_scores")) keys = [1, 0.75, 0.5].map((score) => ["found", score < 1 ? `${score}` : "probability 1", score]);
  if (items.some((item) => item.gold_links?.some((link) => !link[2]))) keys.push(["possible", "possible"]);
  byId("legend").append(...keys.map(([kind, label, score]) => html("span", {}, swatch(kind, score), label)));
}

function move(by) {
  const at = cards.findIndex((card) => card.element.contains(document.activeElement));
  let next = at < 0 ? 0 : at + by;
  if (!cards[next] && !byId(by > 0 ? "next" : "previous").disabled) {
    turnTo(page + by);
    next = by > 0 ? 0 : cards.length - 1;
  }
  cards[next]?.element.focus({ preventScroll: true });
  cards[next]?.element.scrollIntoView({ block: "nearest" });
}

function step(by) {
  const card = cards.find((card) => card.element.contains(document.activeElement));
  if (card) card.step(card.directions[0] === "rtl" ? -by : by);
  else move(1);
}

const KEYS = {
  "/": () => byId("search").select(),
  j: () => move(1),
  k: () => move(-1),
  n: () => turnTo(page + 1),
  p: () => turnTo(page - 1),
  ArrowRight: () => step(1),
  ArrowLeft: () => step(-1),
  m() {
    const at = cards.findIndex((card) => card.element === document.activeElement);
    byId("show").selectedIndex = (byId("show").selectedIndex + 1) % byId("show").length;
    turnTo(page);
    cards[at]?.element.focus();
  },
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const inSearch = event.target === byId("search");
  if (inSearch && event.key === "Enter") {
    choose();
    move(1);
  } else if (event.key === "Escape") event.target.blur?.();
  else if (!event.target.matches("input, select") && Object.hasOwn(KEYS, event.key)) KEYS[event.key]();
  else return;
  event.preventDefault();
});
byId("search").addEventListener("input", () => {
  clearTimeout(pending);
  pending = setTimeout(choose, TYPING_PAUSE);
});
byId("order").addEventListener("change", choose);
byId("show").addEventListener("change", () => turnTo(page));
byId("page").addEventListener("change", () => turnTo(byId("page").value - 1));
byId("previous").addEventListener("click", KEYS.p);
byId("next").addEventListener("click", KEYS.n);

byId("order").append(...Object.keys(ORDERS).map((name) => html("option", {}, name)));
byId("order").hidden = !Object.keys(ORDERS).length;
byId("show").hidden = items.every((item) => item.breaks || !item.source.length);
if (items.some((item) => item.trees)) byId("show").value = "lines";
for (const id of ["tools", "overview", "keys"]) byId(id).hidden = !items.length;
if (likelihoods.length) fill(byId("curve"), {}, drawCurve(likelihoods));
explain();
choose();
