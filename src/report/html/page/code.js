// The code of one function, with its decisions, values, calls and checks beside each line. Lines are drawn in chunks,
// as they come near the screen.

import { CALLER, callerDecision, index } from "./data.js";
import { button, byId, element, fill, plain, prose, statusClass, toggle } from "./dom.js";
import { change, choose, openCallee, openCheck, view } from "./state.js";

/** @import { Call } from "./data.js" */

const CHUNK = 60;
const LINE_HEIGHT = 24;
const TERM_LENGTH = 72;
/** A decision with more arms, or a call with more targets, gets a menu. */
const MOST_BUTTONS = 4;

const KEYWORDS = new RegExp(
  "^(if|else|for|while|do|switch|case|default|break|continue|goto|return|match|loop|try|catch|throw|" +
    "define|br|ret|phi|select|call|invoke|unreachable)$",
);
const TOKENS = /(\/\/.*|\/\*.*?(?:\*\/|$)|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|[%@]?\w+)/;

/** @typedef {{decisions: number[], values: number[], calls: Call[], checks: number[], inComment: boolean}} Remarks */

/** What is drawn of the open function. */
const drawn = {
  /** @type {Remarks[]} */
  remarks: [],
  /** @type {(boolean | undefined)[]} */
  dimmed: [],
  /** @type {Set<Element>} */
  near: new Set(),
  /** @type {Set<Element>} */
  current: new Set(),
};

const observer = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting && target.isConnected) drawChunk(target);
      else drawn.near.delete(target);
    }
  },
  { root: byId("code"), rootMargin: "800px 0px" },
);

/** Lays out empty chunks for the open function. */
export function openCode() {
  const { lines, decisions, values, calls, checks, source } = view.narrowed.func;
  let inComment = false;
  drawn.remarks = lines.map(([, text]) => {
    const remarks = { decisions: [], values: [], calls: [], checks: [], inComment };
    const [opened, closed] = [text.replace(/"(\\.|[^"\\])*"|\/\/.*/g, "").lastIndexOf("/*"), text.includes("*/")];
    inComment = source && (opened >= 0 ? !text.includes("*/", opened) : inComment && !closed);
    return remarks;
  });
  for (const [number, { line }] of decisions.entries()) drawn.remarks[line].decisions.push(number);
  for (const [number, [line]] of values.entries()) drawn.remarks[line].values.push(number);
  for (const [number, { line }] of checks.entries()) drawn.remarks[line].checks.push(number);
  for (const call of calls) drawn.remarks[call.line].calls.push(call);
  observer.disconnect();
  drawn.near.clear();
  const chunks = Array.from({ length: Math.ceil(lines.length / CHUNK) }, (_, number) => {
    const chunk = element("div", "chunk");
    chunk.dataset.first = String(number * CHUNK);
    chunk.style.minHeight = `${Math.min(CHUNK, lines.length - number * CHUNK) * LINE_HEIGHT}px`;
    observer.observe(chunk);
    return chunk;
  });
  fill(byId("code"), chunks);
  byId("code").scrollTop = 0;
  if (chunks.length) drawn.near.add(chunks[0]);
}

/** Draws again what is near the screen. The rest is drawn when it comes near. */
export function drawCode() {
  drawn.dimmed = view.narrowed.dimmedLines();
  drawn.current.clear();
  for (const chunk of drawn.near) drawChunk(chunk);
}

/** @param {number} line */
export function revealLine(line) {
  const chunks = byId("code").children;
  const number = Math.floor(line / CHUNK);
  for (const chunk of [chunks[number - 1], chunks[number], chunks[number + 1]]) if (chunk) drawChunk(chunk);
  const row = byId(`line-${line}`);
  const [box, frame] = [row.getBoundingClientRect(), byId("code").getBoundingClientRect()];
  if (box.top < frame.top || box.bottom > frame.bottom) row.scrollIntoView({ block: "center" });
}

/** @param {Element} chunk */
function drawChunk(chunk) {
  drawn.near.add(chunk);
  if (drawn.current.has(chunk)) return;
  drawn.current.add(chunk);
  const first = Number(chunk.getAttribute("data-first"));
  const lines = view.narrowed.func.lines.slice(first, first + CHUNK);
  fill(
    chunk,
    lines.flatMap((_, offset) => drawLine(first + offset)),
  );
}

/** @param {number} line */
function drawLine(line) {
  const { lines } = view.narrowed.func;
  const [number, text, file] = lines[line];
  const { decisions, values, calls, checks, inComment } = drawn.remarks[line];
  const gutter = button("number", () => change({ line }), String(number));
  gutter.tabIndex = -1;
  const verdicts = checks.map((check) => view.narrowed.func.checks[check]);
  gutter.classList.toggle("holds", verdicts.length > 0 && verdicts.every(({ status }) => status === "proved"));
  gutter.title = verdicts.map(({ kind, status }) => `${kind}: ${status}`).join("\n");
  const remarks = element(
    "div",
    "remarks",
    ...drawChecks(checks),
    ...decisions.map(drawDecision),
    ...shownValues(values).map(drawValue),
    ...drawCalls(calls),
  );
  const row = element("div", "line", gutter, element("code", "text", ...highlight(text, inComment)), remarks);
  row.id = `line-${line}`;
  row.classList.toggle("dimmed", drawn.dimmed[line] === true);
  row.classList.toggle("marked", view.state.line === line);
  const isNewExcerpt = file !== null && (lines[line - 1]?.[2] !== file || lines[line - 1][0] + 1 !== number);
  return isNewExcerpt ? [element("div", "excerpt", `inlined from ${file}`), row] : [row];
}

/**
 * @param {string} text
 * @param {boolean} inComment
 */
function highlight(text, inComment) {
  const end = inComment ? (text.includes("*/") ? text.indexOf("*/") + 2 : text.length) : 0;
  const tokens = text
    .slice(end)
    .split(TOKENS)
    .map((token, position) => {
      if (position % 2 === 0) return token;
      if (token.startsWith("/")) return element("span", "comment", token);
      if (/^["'\d]/.test(token)) return element("span", "literal", token);
      return KEYWORDS.test(token) ? element("span", "keyword", token) : token;
    });
  return [end > 0 && element("span", "comment", text.slice(0, end)), ...tokens];
}

/** @param {number} value */
export function isShown(value) {
  return view.narrowed.func.values[value][5] || view.state.all || view.state.value === value;
}

/**
 * Of a line's values, those that are shown, each name and term once.
 * @param {number[]} values
 */
function shownValues(values) {
  const seen = new Set();
  return values.filter(isShown).filter((value) => {
    const [, block, name, , term] = view.narrowed.func.values[value];
    const key = `${view.narrowed.passed[block]} ${term} ${name}`;
    return view.state.value === value || (!seen.has(key) && seen.add(key));
  });
}

/** @param {number} value */
function drawValue(value) {
  const { narrowed, state } = view;
  const [, block, name, role, term] = narrowed.func.values[value];
  const restricted = narrowed.restrict(term);
  const text = narrowed.text(restricted, TERM_LENGTH);
  const open = () => change({ value: state.value === value ? null : value, check: null });
  const parts = text.split(/(χ[\d.']+)/).map((part, position) => (position % 2 ? element("i", "", part) : part));
  const children = [element("span", "name", name), " = ", element("span", "term", ...parts)];
  const chip = toggle(`value-${value}`, `value role-${role}`, state.value === value, open, ...children);
  chip.classList.toggle("narrowed", text !== narrowed.text(term, TERM_LENGTH));
  chip.classList.toggle("ruled-out", !narrowed.passed[block] || narrowed.isNever(restricted));
  return chip;
}

/**
 * @param {string} key
 * @param {string[]} options
 * @param {number} selected
 * @param {(option: number) => void} action
 */
function drawMenu(key, options, selected, action) {
  const menu = element("select", "", ...options.map((text) => element("option", "", text)));
  menu.selectedIndex = selected;
  menu.dataset.key = key;
  menu.setAttribute("aria-label", options[0]);
  menu.addEventListener("change", () => action(menu.selectedIndex));
  return menu;
}

/** @param {number} decision */
function drawDecision(decision) {
  const { name, title, subject, arms } = view.narrowed.func.decisions[decision];
  const taken = view.state.path.get(decision);
  const label = element("span", "symbol", name, subject && ` ${subject}`);
  label.title = plain(title);
  const group = element("span", taken === undefined ? "decision" : "decision taken", label);
  if (arms.length > MOST_BUTTONS) {
    const options = [`any of ${arms.length} ${name === CALLER ? "callers" : "arms"}`, ...arms.map(([text]) => text)];
    const pick = (/** @type {number} */ option) => choose(decision, option ? option - 1 : null);
    group.append(drawMenu(`arms-${decision}`, options, (taken ?? -1) + 1, pick));
    return group;
  }
  arms.forEach(([text], arm) => {
    const choice = toggle(`arm-${decision}-${arm}`, "arm", taken === arm, () => choose(decision, arm), text);
    choice.classList.toggle("ruled-out", taken === undefined && !view.narrowed.mayComeBy(decision, arm));
    group.append(choice);
  });
  return group;
}

/**
 * Opens a call's target, in the context that the call enters if the path says which that is.
 * @param {Call} call
 * @param {number} target
 */
function enter({ contexts }, target) {
  const caller = view.state.path.get(callerDecision(view.narrowed.func));
  const entered = new Set(contexts.filter((it) => it[1] === target && (caller ?? it[0]) === it[0]).map((it) => it[2]));
  openCallee(target, entered.size === 1 ? [...entered][0] : undefined);
}

/** @param {Call[]} calls */
function drawCalls(calls) {
  return calls.flatMap((call) => {
    const { targets, others = [] } = call;
    const names = targets.map((target) => index.functions[target][0]);
    if (targets.length + others.length <= MOST_BUTTONS) {
      const links = targets.map((target, number) => button("call", () => enter(call, target), `→ ${names[number]}`));
      return [...links, ...others.map((name) => element("span", "call other", `→ ${name}`))];
    }
    const options = [`→ ${targets.length + others.length} targets`, ...names, ...others];
    const menu = drawMenu(`call-${call.line}`, options, 0, (option) => enter(call, targets[option - 1]));
    for (const option of [...menu.options].slice(targets.length + 1)) option.disabled = true;
    return [element("span", "call", menu)];
  });
}

/** @param {number} check */
function drawFinding(check) {
  const { state, narrowed } = view;
  const { kind, status, title = "", detail = "", path = [] } = narrowed.func.checks[check];
  const open = () => (state.check === check ? change({ check: null }) : openCheck(state.func, check));
  const words = [element("b", "", kind), " ", ...prose(detail)];
  const chip = toggle(`check-${check}`, `finding ${statusClass(status)}`, state.check === check, open, ...words);
  chip.title = plain(title);
  const isElsewhere = status === "on a path" && path.some(([it, arm]) => (state.path.get(it) ?? arm) !== arm);
  chip.classList.toggle("ruled-out", isElsewhere && state.check !== check);
  return chip;
}

/**
 * One button for a line's merely unproved checks, which opens each in turn.
 * @param {number[]} checks
 */
function drawUnproved(checks) {
  const { state, narrowed } = view;
  const position = checks.indexOf(state.check ?? -1);
  const next = checks[position + 1];
  const open = () => (next === undefined ? change({ check: null }) : openCheck(state.func, next));
  const text = `${position < 0 || checks.length === 1 ? "" : `${position + 1} of `}${checks.length} unproved`;
  const chip = toggle(`check-${checks[0]}`, `finding ${statusClass("unproved")}`, position >= 0, open, text);
  chip.title = checks.map((check) => plain(narrowed.func.checks[check].title ?? "")).join("\n");
  return chip;
}

/** @param {number[]} checks */
function drawChecks(checks) {
  /** @type {(status: string) => number[]} */
  const having = (status) => checks.filter((check) => view.narrowed.func.checks[check].status === status);
  const unproved = having("unproved");
  return [
    ...[...having("violated"), ...having("on a path")].map(drawFinding),
    unproved.length > 0 && drawUnproved(unproved),
  ];
}
