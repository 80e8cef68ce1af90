// Which way each side of a pair is written.

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const PAIRS_SAMPLED = 200;

// For each word, whether it runs right to left. Words that stand on both sides, as names do, say nothing of the language.
function leaningsOf(item, side) {
  const lettered = item[SIDES[side]].slice(0, 300).filter((word) => /\p{L}/u.test(word));
  const shared = new Set(item[SIDES[1 - side]]), own = lettered.filter((word) => !shared.has(word));
  return (own.length ? own : lettered).map((word) => RIGHT_TO_LEFT.test(word));
}

const shareOf = (leanings) => leanings.filter(Boolean).length / Math.max(leanings.length, 1);
const SIDE_SHARES = SIDES.map((_, side) => shareOf(DATA.items.slice(0, PAIRS_SAMPLED).flatMap((item) => leaningsOf(item, side))));

// An Arabic sentence may be mostly Latin terms, so the language of its side over the whole page counts too.
function directionOf(item, side) {
  const leanings = leaningsOf(item, side), share = shareOf(leanings);
  return share > 0 && (leanings[0] || share >= 0.5 || SIDE_SHARES[side] >= 0.25) ? "rtl" : "ltr";
}
