// What the reader has chosen. It is kept in the address, so Back, reloading and bookmarks all restore it.

const quoted = (phrase) => `"${phrase.replace(/["“”„«»]/g, " ").trim()}"`;
const DEFAULTS = {
  q: DATA.find.length === 1 ? quoted(DATA.find[0]) : "",
  whole: "",
  as: "",
  only: "",
  order: "input",
  show: innerWidth <= 700 || DATA.items.some((item) => item.trees) ? "lines" : "both",
  page: 1,
};
let state = DEFAULTS, wasTyping = false;

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  state = Object.fromEntries(Object.entries(DEFAULTS).map(([name, value]) => [name, given.get(name) ?? value]));
  for (const name of ["order", "show"]) {
    if (![...byId(name).options].some((option) => option.value === state[name])) state[name] = DEFAULTS[name];
  }
  wasTyping = false;
}

// A word that is typed letter by letter is one step of the history.
function writeAddress(isTyping) {
  const fragment = new URLSearchParams(Object.entries(state).filter(([name, value]) => `${value}` !== `${DEFAULTS[name]}`)).toString();
  const continues = wasTyping && isTyping;
  if (fragment === location.hash.slice(1)) return;
  wasTyping = isTyping;
  try {
    history[continues ? "replaceState" : "pushState"](null, "", `#${fragment}`);
  } catch {
    // A sandboxed frame, as in a notebook or a mail reader, has no address of its own.
  }
}

function showState() {
  if (byId("search").value !== state.q) byId("search").value = state.q;
  byId("whole").checked = Boolean(state.whole);
  for (const name of ["order", "show", "page"]) byId(name).value = state[name];
}
