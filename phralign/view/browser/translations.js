// What the hits of a search were translated as.

const UNLINKED = "(not linked)", INSIDE = "(in a longer phrase)", WORDS_AROUND = 1;

// The other side's positions for a hit, and the indices of the links or phrase pairs that lead there.
function counterpartOf(item, { side, positions }) {
  const first = positions[0], last = positions.at(-1), indices = [], other = [];
  const add = (position) => other.includes(position) || other.push(position);
  item.links?.forEach((link, index) => {
    if (link[side] < first || link[side] > last) return;
    indices.push(index);
    add(link[1 - side]);
  });
  let isInside = false;
  if (item.pairs) {
    const pairs = pairsOver(item.pairs, side, positions);
    for (const pair of pairs) sidesOf(pair)[1 - side].forEach(add);
    indices.push(...pairs.map((pair) => item.pairs.indexOf(pair)));
    isInside = pairs.some((pair) => sidesOf(pair)[side].length > positions.length + WORDS_AROUND);
  }
  return { indices, positions: other.sort((a, b) => a - b), isInside };
}

// The smallest phrase pair that holds all the positions, or else the best pairs that hold some.
function pairsOver(pairs, side, positions) {
  const own = (pair) => sidesOf(pair)[side], touching = pairs.filter((pair) => positions.some((k) => own(pair).includes(k))).sort(bestFirst);
  const covering = touching.filter((pair) => positions.every((k) => own(pair).includes(k)));
  if (covering.length) return covering.sort((a, b) => own(a).length - own(b).length).slice(0, 1);
  return [...new Set(positions.map((k) => touching.find((pair) => own(pair).includes(k))))].filter(Boolean);
}

function translationOf(item, hit) {
  const { positions, isInside } = counterpartOf(item, hit), side = 1 - hit.side;
  if (!positions.length || isInside) return isInside ? INSIDE : UNLINKED;
  // Small words that have no link belong to the phrase around them: "chemin de fer".
  const [start, end] = [positions[0], positions.at(-1) + 1], missing = end - start - positions.length;
  const isFree = (k) => positions.includes(k) || !item.links.some((link) => link[side] === k);
  return phraseAt(item, side, item.links && missing > 0 && missing <= 2 && range(start, end).every(isFree) ? range(start, end) : positions);
}

// Each translation as {key, label, hits: Map of item to its hits}, those in the most pairs first. Case variants are merged.
function translationsOf(items, query) {
  const aligned = items.filter((item) => (item.links || item.pairs) && !item.rows), found = new Map();
  const pattern = query.readings.find((reading) => aligned.some((item) => holds(item, reading)));
  for (const item of pattern ? aligned : []) {
    for (const hit of hitsOf(item, pattern)) {
      const label = translationOf(item, hit), key = label.toLowerCase();
      if (!found.has(key)) found.set(key, { key, label, hits: new Map() });
      const translation = found.get(key);
      if (label === key) translation.label = label;
      translation.hits.get(item)?.push(hit) ?? translation.hits.set(item, [hit]);
    }
  }
  const isNone = ({ key }) => key === UNLINKED || key === INSIDE;
  return [...found.values()].sort((a, b) => isNone(a) - isNone(b) || b.hits.size - a.hits.size);
}
