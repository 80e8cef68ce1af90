// What stands above the cards: counts and figures, the legend, and the filters.

const TRANSLATIONS_SHOWN = 12, TRANSLATIONS_OFFERED = 500;

function summarise(chosen) {
  const { items, figures, noun } = DATA, total = `${DATA.is_cut ? `${DATA.cut} ` : ""}${counted(items.length, noun)}`;
  const isAll = chosen.length === items.length;
  byId("summary").replaceChildren(html("b", {}, isAll ? total : `${grouped(chosen.length)} of ${total}`));
  if (!figures) return;
  byId("figures").replaceChildren(
    ...Object.entries(figures.values).map(([name, value]) => html("span", {}, `${name} `, html("b", {}, value.toFixed(1)))),
    html("span", {}, figures.scope, isAll ? "" : ", whatever is searched"));
}

function explain() {
  const swatch = (kind, score) => svg("svg", { width: 13, height: 13 },
    svg("rect", { class: `link ${kind}`, x: 1, y: 1, width: 11, height: 11, rx: 2.5, opacity: shade(score) }),
    kind === "wrong" ? cross(6.5, 6.5, 3) : null);
  const { items } = DATA, has = (field) => items.some((item) => item[field]);
  let keys = [];
  if (items.some(isJudged)) keys = ["right", "wrong", ...(has("gold_links") || has("gold_pairs") ? ["missed"] : [])].map((kind) => [kind, kind]);
  else if (has("gold_links")) keys = [["right", "gold link"]];
  else if (has("link_scores")) keys = [1, 0.75, 0.5].map((score) => ["found", score < 1 ? `${score}` : "probability 1", score]);
  if (items.some((item) => item.gold_links?.some((link) => !link[2]))) keys.push(["possible", "possible"]);
  byId("legend").append(...keys.map(([kind, label, score]) => html("span", {}, swatch(kind, score), label)));
}

// A row of buttons, each {label, count, isOn, action}.
function offer(id, title, choices) {
  const most = highest(choices.map((choice) => choice.count ?? 0)) || 1, focused = [...byId(id).children].indexOf(document.activeElement);
  byId(id).replaceChildren(html("span", {}, title), ...choices.map(({ label, count, isOn, action }) =>
    button({ "aria-pressed": Boolean(isOn), style: `--share: ${(100 * (count ?? 0)) / most}%` }, action,
      html("bdi", {}, label), count == null ? null : [" ", html("small", {}, grouped(count))])));
  byId(id).hidden = !choices.length;
  byId(id).children[focused]?.focus({ preventScroll: true });
}

function offerTranslations(translations, most = TRANSLATIONS_SHOWN) {
  const shown = translations.filter(({ key }, k) => k < most || key === state.as);
  const choices = shown.map(({ key, label, hits }) =>
    ({ label, count: hits.size, isOn: key === state.as, action: () => go({ as: key === state.as ? "" : key, page: 1 }) }));
  const more = Math.min(translations.length - shown.length, TRANSLATIONS_OFFERED);
  if (more) choices.push({ label: `${more} more…`, action: () => offerTranslations(translations, most + more) });
  offer("translations", "Translated as", choices);
}

// The phrases of --find, and the groups that items say they are in.
function offerGroups(found) {
  const counts = new Map(state.only ? [[state.only, 0]] : []);
  for (const item of found) for (const group of item.groups ?? []) counts.set(group, (counts.get(group) ?? 0) + 1);
  offer("groups", "Only", [...counts].sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0])).slice(0, 40).map(([label, count]) =>
    ({ label, count, isOn: label === state.only, action: () => go({ only: label === state.only ? "" : label, page: 1 }) })));
  offer("wanted", "Made for", DATA.find.length < 2 ? [] : DATA.find.map((label) =>
    ({ label, isOn: state.q === quoted(label), action: () => go({ q: state.q === quoted(label) ? "" : quoted(label), as: "", page: 1 }) })));
}
