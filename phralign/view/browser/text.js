// Running text, side by side: documents, or sentences without their lines.

function drawText(card) {
  return html("div", { class: "documents" }, SIDES.map((name, side) => {
    const words = card.item[name], edges = [0, ...(card.item.breaks?.[side] ?? []), words.length];
    const sentences = edges.slice(1).map((end, k) => html("p", {}, wordsOf(card, side, edges[k], end)));
    return html("div", { class: `pane document ${words.length ? "" : "empty"}`, dir: card.directions[side], tabindex: -1 }, sentences);
  }));
}

// Only words that can light up are elements. A phrase's colour runs through the blanks inside it.
function wordsOf(card, side, start, end) {
  const { item } = card, owner = (position) => card.marksAt[side][position]?.[0], isPhrase = card.pairs.length > 0;
  return range(start, end).flatMap((position) => {
    const mark = owner(position), isLit = mark || card.roles[side][position];
    const word = isLit ? card.word("span", side, position) : item[SIDES[side]][position];
    if (mark && isPhrase) word.classList.add("paired", mark.kind);
    if (position === start || gluedIn(item, side).has(position)) return [word];
    const role = card.roles[side][position] === card.roles[side][position - 1] && card.roles[side][position];
    const isInside = isPhrase && mark && mark === owner(position - 1);
    if (!isInside && !role) return [" ", word];
    const blank = html("span", { class: `blank ${isInside ? `paired ${mark.kind}` : ""} ${role ? `in-${role}` : ""}` }, " ");
    return [isInside ? card.tie(blank, mark) : blank, word];
  });
}
