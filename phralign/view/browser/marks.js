// An item's marks, and how they compare with the gold.
//
// A mark is a word link or a phrase pair: {sides: [source positions, target positions], kind, score}.

const TONES = 5;

// A phrase is {span: [start, end]} or {tokens: [...]}.
const positionsOf = ({ span, tokens }) => tokens ?? range(...span);
const sidesOf = (pair) => (pair.sides ??= [positionsOf(pair.source), positionsOf(pair.target)]);
const isJudged = (item) => Boolean(item.links ? item.gold_links : item.gold_pairs || item.verdict || item.pairs?.some((pair) => pair.verdict));

function runsOf(positions) {
  const runs = [];
  for (const position of positions) {
    if (runs.at(-1)?.[1] === position) runs.at(-1)[1]++;
    else runs.push([position, position + 1]);
  }
  return runs;
}

// The tokens of a side that follow no blank in the text as it was written.
const gluedIn = (item, side) => ((item.gluedSets ??= [])[side] ??= new Set(item.glued?.[side]));

function phraseAt(item, side, positions) {
  const words = item[SIDES[side]], glued = item.glued && gluedIn(item, side);
  const gap = (position, k) => (!k ? "" : position > positions[k - 1] + 1 ? " … " : glued?.has(position) ? "" : " ");
  return positions.reduce((text, position, k) => text + gap(position, k) + words[position], "");
}

// Found marks are right or wrong. Gold marks that were not found are missed, or merely possible.
function judged(found, gold, keyOf) {
  if (!gold) return found;
  const wanted = new Set(gold.map(keyOf)), seen = new Set(found.map(keyOf));
  return [
    ...gold.filter((mark) => !seen.has(keyOf(mark))).map((mark) => ({ ...mark, kind: mark.sure ? "missed" : "possible" })),
    ...found.map((mark) => ({ ...mark, kind: wanted.has(keyOf(mark)) ? "right" : "wrong" })),
  ];
}

function linksOf(item) {
  const found = (item.links ?? []).map(([i, j], index) => ({ sides: [[i], [j]], index, kind: "found", score: item.link_scores?.[index] }));
  const gold = item.gold_links?.map(([i, j, sure]) => ({ sides: [[i], [j]], sure }));
  const all = judged(found, gold, (mark) => mark.sides.join("-"));
  return item.links ? all : all.map((mark) => ({ ...mark, kind: mark.sure ? "right" : "possible" }));
}

function pairsOf(item) {
  const hasVerdicts = item.pairs?.some((pair) => pair.verdict);
  const kindOf = (pair, index) => pair.verdict ?? (hasVerdicts ? "unjudged" : `tone${(pair.tone ?? index) % TONES}`);
  const found = (item.pairs ?? []).map((pair, index) => ({ ...pair, sides: sidesOf(pair), index, kind: kindOf(pair, index) }));
  const gold = item.gold_pairs?.map((pair) => ({ ...pair, sides: sidesOf(pair), sure: true, score: undefined }));
  const byNode = [found, gold].every((pairs) => pairs?.every((pair) => pair.nodes));
  return withSpares(judged(found, gold, (mark) => JSON.stringify(byNode ? mark.nodes : mark.sides)));
}

// Where phrase pairs overlap, the best are drawn, and the rest are spare: they show only when lit.
// Nodes nest, so of those the smallest are drawn. The drawn pairs come first.
function withSpares(pairs) {
  const size = (mark) => mark.sides[0].length + mark.sides[1].length, taken = [new Set(), new Set()];
  pairs.sort((a, b) => (a.nodes ? 0 : bestFirst(a, b)) || size(a) - size(b));
  for (const mark of pairs) {
    mark.spare = mark.sides.some((positions, side) => positions.some((position) => taken[side].has(position)));
    if (!mark.spare) mark.sides.forEach((positions, side) => positions.forEach((position) => taken[side].add(position)));
  }
  return pairs.sort((a, b) => a.spare - b.spare);
}

const bestFirst = (a, b) => (b.score ?? -Number.MAX_VALUE) - (a.score ?? -Number.MAX_VALUE);

// Along the source. Several answers for one phrase come best first.
function inReadingOrder(a, b) {
  const [first, second] = [a, b].map((mark) => mark.sides[0]), isPair = "source" in a;
  return first[0] - second[0] || second.length - first.length || (isPair && bestFirst(a, b)) || a.sides[1][0] - b.sides[1][0] || 0;
}

function errorsOf(item) {
  const isError = (mark) => mark.kind === "wrong" || mark.kind === "missed";
  return (item.errors ??= (item.links ? linksOf(item) : pairsOf(item)).filter(isError).length + (item.verdict === "wrong"));
}
