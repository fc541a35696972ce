// Draws the page whenever the state changes, and listens to the keyboard.

import { drawCode, isShown, openCode, revealLine } from "./code.js";
import { index } from "./data.js";
import { byId, element, fill, plain } from "./dom.js";
import { drawInspector, drawPath } from "./inspector.js";
import { drawSidebar, filter, openNext, showsChecks } from "./sidebar.js";
import { change, show, stateInAddress, view } from "./state.js";

/** @import { State } from "./state.js" */

const search = /** @type {HTMLInputElement} */ (byId("search"));
const allValues = /** @type {HTMLInputElement} */ (byId("all-values"));

/** @param {boolean} open */
function setMenu(open) {
  document.body.classList.toggle("menu-open", open);
  byId("menu").setAttribute("aria-expanded", String(open));
}

/** @param {State} previous */
function draw(previous) {
  const { state, narrowed } = view;
  const [name, , place] = index.functions[state.func];
  const focus = document.activeElement?.getAttribute("data-key");
  const isNew = state.func !== previous.func || byId("code").childElementCount === 0;
  document.title = `${name} · ${index.title}`;
  byId("function-name").textContent = name;
  byId("function-place").textContent = narrowed.func.source ? place : `${place} (no source: its IR)`;
  byId("sacrifice").textContent = narrowed.func.sacrifice ?? "";
  allValues.checked = state.all;
  setMenu(false);
  if (isNew) openCode();
  drawPath();
  drawInspector();
  drawCode();
  drawSidebar();
  if (state.value !== null && (isNew || state.value !== previous.value))
    revealLine(narrowed.func.values[state.value][0]);
  else if (state.line !== null && (isNew || state.line !== previous.line)) revealLine(state.line);
  const focused = focus && document.querySelector(`[data-key="${CSS.escape(focus)}"]`);
  if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
}

function switchTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

/** @param {number} step */
function stepValue(step) {
  const { values } = view.narrowed.func;
  const shown = [...values.keys()].filter(isShown).sort((a, b) => values[a][0] - values[b][0]);
  const next = shown[Math.max(shown.indexOf(view.state.value ?? -1) + step, 0)];
  if (next !== undefined) change({ value: next, check: null });
}

function goBack() {
  const { value, check, path } = view.state;
  if (value !== null || check !== null) change({ value: null, check: null });
  else if (path.size > 0) change({ path: new Map() });
}

/** The program's own `main`. In Rust that is `crate::main`, and the plain one has no source. */
function firstFunction() {
  const inSource = index.functions.findIndex(([name, , place]) => place && /^(\w+::)?main$/.test(name));
  const bare = index.functions.findIndex(([name]) => name === "main");
  const own = index.functions.findIndex(([, , , , standard]) => !standard);
  return [inSource, bare, own].find((func) => func >= 0) ?? 0;
}

function startSearch() {
  setMenu(true);
  search.select();
  search.focus();
}

/** @type {Record<string, () => unknown>} */
const KEYS = {
  "/": startSearch,
  "?": () => byId("help").togglePopover(),
  n: () => openNext(1),
  p: () => openNext(-1),
  j: () => stepValue(1),
  k: () => stepValue(-1),
  a: () => change({ all: !view.state.all }),
  t: switchTheme,
  Escape: goBack,
};

/** @type {Record<string, () => unknown>} */
const SEARCH_KEYS = {
  ArrowDown: () => openNext(1),
  ArrowUp: () => openNext(-1),
  Enter: () => {
    openNext(0);
    search.blur();
  },
  Escape: () => search.blur(),
};

addEventListener("keydown", (event) => {
  const isOthers = event.ctrlKey || event.metaKey || event.altKey || event.target instanceof HTMLSelectElement;
  const closesHelp = event.key === "Escape" && byId("help").matches(":popover-open");
  const action = (event.target === search ? SEARCH_KEYS : KEYS)[event.key];
  if (isOthers || closesHelp || !action) return;
  event.preventDefault();
  action();
});
addEventListener("state", (event) => draw(/** @type {CustomEvent<State>} */ (event).detail));
addEventListener("popstate", () => show(stateInAddress() ?? view.state));
search.addEventListener("input", () => filter({ query: search.value }));
allValues.addEventListener("change", () => change({ all: allValues.checked }));
byId("theme").addEventListener("click", switchTheme);
byId("menu").addEventListener("click", () => setMenu(!document.body.classList.contains("menu-open")));

byId("title").textContent = index.title;
byId("assumptions").textContent = plain(index.assumptions);
byId("assumptions").title = plain(index.assumptions);
byId("coarsened").hidden = index.coarsened.length === 0;
fill(
  byId("losses"),
  index.coarsened.map((loss) => element("li", "", loss)),
);
filter({});
const linked = stateInAddress();
if (linked) show(linked);
else if (!(showsChecks() && openNext(0))) change({ func: firstFunction() });
