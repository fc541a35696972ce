// What the reader has chosen. It lives in the address, so that links can be shared and the back button works.

import { callerDecision, functionData, index } from "./data.js";
import { Narrowed } from "./narrow.js";

/** @import { Link } from "./data.js" */
/** @import { Path } from "./narrow.js" */
/**
 * @typedef {{func: number, path: Path, value: number | null, check: number | null, line: number | null,
 *   all: boolean}} State
 */

/** @type {State} */
const START = { func: 0, path: new Map(), value: null, check: null, line: null, all: false };

/** The state, and its function narrowed to its path. */
export const view = { state: START, narrowed: new Narrowed(functionData(0), START.path) };

/** @param {State} state */
function addressOf({ func, path, value, check, line, all }) {
  const { decisions } = functionData(func);
  const arms = [...path].map(([decision, arm]) => `${decisions[decision].name.slice(1)}-${arm + 1}`);
  const fields = {
    function: index.functions[func][1],
    path: arms.join("_") || null,
    value,
    check,
    line,
    all: all || null,
  };
  const given = Object.entries(fields).filter(([, field]) => field !== null);
  return `#${new URLSearchParams(given.map(([key, field]) => [key, String(field)]))}`;
}

/**
 * The state in the address. What does not fit this page is left out.
 * @returns {State | null}
 */
export function stateInAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const func = index.functions.findIndex(([, symbol]) => symbol === fields.get("function"));
  if (func < 0) return null;
  const { decisions, values, checks, lines } = functionData(func);
  const path = new Map();
  for (const [name, number] of (fields.get("path") ?? "").split("_").map((choice) => choice.split("-"))) {
    const decision = decisions.findIndex((it) => it.name === `χ${name}`);
    if (decisions[decision]?.arms[Number(number) - 1]) path.set(decision, Number(number) - 1);
  }
  /** @type {(key: string, list: unknown[]) => number | null} */
  const position = (key, list) => (fields.has(key) && list[Number(fields.get(key))] ? Number(fields.get(key)) : null);
  const [value, check, line] = [position("value", values), position("check", checks), position("line", lines)];
  return { func, path, value, check, line, all: fields.has("all") };
}

/** @param {State} state */
export function show(state) {
  const previous = view.state;
  view.state = state;
  view.narrowed = new Narrowed(functionData(state.func), state.path);
  dispatchEvent(new CustomEvent("state", { detail: previous }));
}

/**
 * Another function starts afresh.
 * @param {Partial<State>} changes
 */
export function change(changes) {
  const state = { ...(changes.func === undefined ? view.state : { ...START, all: view.state.all }), ...changes };
  if (addressOf(state) !== location.hash)
    history[location.hash ? "pushState" : "replaceState"](null, "", addressOf(state));
  show(state);
}

/**
 * Takes an arm; or, given none or the one taken, leaves the decision open.
 * @param {number} decision
 * @param {number | null} arm
 */
export function choose(decision, arm) {
  const path = new Map(view.state.path);
  if (arm === null || path.get(decision) === arm) path.delete(decision);
  else path.set(decision, arm);
  change({ path });
}

/**
 * Opens a check, on a path that leads to it.
 * @param {number} func
 * @param {number} check
 */
export function openCheck(func, check) {
  const { checks, decisions } = functionData(func);
  // The last arm of a call's outcome stands for all that follow it.
  const arms = checks[check].path ?? [];
  const path = new Map(arms.map(([decision, arm]) => [decision, Math.min(arm, decisions[decision].arms.length - 1)]));
  change({ func, check, path, line: checks[check].line });
}

/**
 * Opens a function as one of its callers enters it.
 * @param {number} func
 * @param {number | undefined} context
 */
export function openCallee(func, context) {
  const caller = callerDecision(functionData(func));
  change({ func, path: new Map(caller < 0 || context === undefined ? [] : [[caller, context]]) });
}

/** @param {Link} link */
export function follow([func, lineNumber]) {
  const { lines, source } = functionData(func);
  const line = Math.max(source ? lines.findIndex(([number]) => number === lineNumber) : 0, 0);
  change(func === view.state.func ? { line } : { func, line });
}
