// Finds text as people type it in text as it was tokenised. view/find.py does the same for --find, by the same spelling.json.

const { spelling: SPELLING } = DATA;
const IGNORED = new RegExp(SPELLING.ignored, "gu"), REPLACED = new RegExp(`[${Object.keys(SPELLING.replaced).join("")}]`, "gu");
const [LETTER, UNSPACED, ELIDED] = ["letter", "unspaced", "elided"].map((name) => new RegExp(SPELLING[name], "u"));
const BLANK = "[ \\0]";

function folded(text) {
  if (!/[^\0-_a-~]/.test(text)) return text.toLowerCase();
  const plain = text.replaceAll("´", "'").normalize("NFKD").toLowerCase().replace(IGNORED, "");
  return plain.replace(REPLACED, (character) => SPELLING.replaced[character]).normalize("NFC");
}

// Each side as one string. A zero parts the tokens, and a line break keeps a phrase from running into the next sentence.
function textsOf(item) {
  return (item.texts ??= SIDES.map((name, side) => {
    const tokens = item.breaks ? [...item[name]] : item[name];
    for (const start of item.breaks?.[side] ?? []) if (start) tokens[start - 1] += "\n";
    return folded(tokens.join("\0"));
  }));
}

// A blank matters only between two letters of a script that has blanks: a tokeniser may have put one anywhere else.
function patternOf(phrase, isWhole) {
  const characters = [...phrase.trim().replace(/\s+/g, " ")], isSpaced = (c) => LETTER.test(c) && !UNSPACED.test(c);
  const literal = (text) => [...text].map((c) => c.replace(/[\\^$.*+?()[\]{}|]/, "\\$&")).join(`${BLANK}?`);
  let source = "", previous = "";
  characters.forEach((character, k) => {
    if (character === " ") return;
    let gap = previous ? `${BLANK}*` : "";
    if (isSpaced(previous) && isSpaced(character) && characters.slice(k, k + 3).join("") !== "n't") gap = characters[k - 1] === " " ? `${BLANK}+` : "";
    const piece = `${gap}(?:${[...(SPELLING.escapes[character] ?? []), character].map(literal).join("|")})`;
    // Some corpora write an elided word out: "le usine" for "l'usine".
    const isElision = character === "'" && k + 1 < characters.length && ELIDED.test(characters.slice(0, k).join(""));
    source += isElision ? `(?:${piece}|[ae]${BLANK})` : piece;
    // Looking back after the first letter, not before it, lets the browser skip ahead to that letter.
    if (isWhole && !k && LETTER.test(character)) source += `(?<!${SPELLING.letter}.)`;
    previous = character;
  });
  return new RegExp(source + (isWhole && LETTER.test(previous) ? `(?!${SPELLING.letter})` : ""), "gu");
}

const holds = (item, pattern) => textsOf(item).some((text) => text.search(pattern) >= 0);

// A hit is a run of tokens that a pattern matches: {side, positions}.
function hitsOf(item, pattern) {
  const hits = [];
  textsOf(item).forEach((text, side) => {
    let token = 0, edge = text.indexOf("\0");
    const tokenAt = (offset) => {
      for (; edge >= 0 && edge < offset; token++) edge = text.indexOf("\0", edge + 1);
      return token;
    };
    pattern.lastIndex = 0;
    for (let match; (match = pattern.exec(text)); ) {
      const positions = [tokenAt(match.index)];
      for (const last = tokenAt(pattern.lastIndex - 1); positions.at(-1) < last; ) positions.push(positions.at(-1) + 1);
      hits.push({ side, positions });
      if (edge < 0) break;
      pattern.lastIndex = edge;
    }
  });
  return hits;
}

// Every term must be in a pair, on either side. A term in quotation marks is a phrase of whole words.
class Query {
  constructor(text, isWhole) {
    this.text = text.trim();
    const terms = [...folded(this.text).matchAll(/"(\s*[^"\s][^"]*)("|$)|\S+/g)]
      .map(([all, quoted, closed]) => ({ phrase: quoted ?? all, isWhole: isWhole || Boolean(closed) }));
    this.patterns = terms.map((term) => patternOf(term.phrase, term.isWhole));
    this.phrase = terms.map((term) => term.phrase.trim()).join(" ");
    this.asPhrase = patternOf(this.phrase, terms.some((term) => term.isWhole));
    // What the reader may want translated, the likeliest first.
    this.readings = terms.length ? [patternOf(this.phrase, true), this.asPhrase, patternOf(terms[0].phrase, true), this.patterns[0]] : [];
  }

  // "#x" is the pair with that id, or the rows of that document. The id of a tree, a node or a document is also found without the sign.
  select(items) {
    if (!this.patterns.length) return [...items];
    const name = this.text.replace(/^#/, "").toLowerCase(), isName = (id) => id.toLowerCase() === name;
    const isNamed = (item) => item.names?.some(isName) || item.trees?.some((tree) => tree.phrases?.some((phrase) => isName(phrase.id)));
    const named = this.text.startsWith("#") ? items.filter((item) => isName(item.id) || isName(item.id.replace(/:\d+[ab]?$/, "")) || isNamed(item)) : [];
    return named.length ? named : items.filter((item) => this.patterns.every((pattern) => holds(item, pattern)) || isNamed(item));
  }

  // An entry of a table or a glossary that is the query itself comes first, and then what has the terms together.
  bestFirst(items) {
    if (!this.phrase || (!DATA.columns && this.patterns.length < 2)) return items;
    const exact = new RegExp(`(?:^|\\n\\0)${this.readings[0].source}(?:$|\\n)`, "u"), ranks = [[], [], [], []];
    for (const item of items) {
      const side = DATA.columns ? textsOf(item).findIndex((text) => exact.test(text)) : -1;
      ranks[side >= 0 ? side : holds(item, this.asPhrase) ? 2 : 3].push(item);
    }
    return ranks.flat();
  }

  // Where the terms stand together, only that place is marked.
  hitsIn(item) {
    const together = this.patterns.length > 1 ? hitsOf(item, this.asPhrase) : [];
    return together.length ? together : this.patterns.flatMap((pattern) => hitsOf(item, pattern));
  }
}

// Folding is most of the first search's work, so it is done while the reader looks at the page.
function foldAhead(items, start = 0) {
  items.slice(start, start + 500).forEach(textsOf);
  if (start + 500 < items.length) setTimeout(foldAhead, 0, items, start + 500);
}
