// The lists of functions and of checks, with their search and filters. Only their first entries are drawn.

import { functionData, index, STATUSES } from "./data.js";
import { button, byId, element, fill, prose, statusClass, toggle } from "./dom.js";
import { change, openCheck, view } from "./state.js";

const PAGE = 100;

/** @typedef {[func: number, check: number | null, withThisCause: number]} Entry */

const KINDS = Object.keys(index.checks ?? {});

/**
 * @param {string[]} kinds
 * @param {string} status
 */
function checksOf(kinds, status) {
  return kinds.flatMap((kind) => index.checks?.[kind][status] ?? []);
}

/** The statuses of checks that go wrong; failing those, the gravest that there is. */
function firstStatuses() {
  const present = STATUSES.filter((status) => checksOf(KINDS, status).length > 0);
  const wrong = present.filter((status) => STATUSES.indexOf(status) < STATUSES.indexOf("unproved"));
  return wrong.length > 0 ? wrong : present.slice(0, 1);
}

const lists = {
  showsChecks: KINDS.length > 0,
  query: "",
  kinds: new Set(KINDS),
  statuses: new Set(firstStatuses()),
  length: PAGE,
  /** @type {Entry[]} */
  entries: [],
};

/** @param {Partial<typeof lists>} changes */
export function filter(changes) {
  Object.assign(lists, { length: PAGE }, changes);
  const words = lists.query.toLowerCase().split(/\s+/);
  const matches = index.functions.map((names) =>
    words.every((word) => names.slice(0, 3).join(" ").toLowerCase().includes(word)),
  );
  const statuses = STATUSES.filter((status) => lists.statuses.has(status));
  /** @type {Entry[]} */
  const all = lists.showsChecks
    ? statuses.flatMap((status) => checksOf([...lists.kinds], status).sort((a, b) => a[0] - b[0] || a[1] - b[1]))
    : index.functions.map((_, func) => [func, null, 1]);
  // The function of that very name comes first, and the standard library last.
  const ranks = index.functions.map(([name, , , , standard]) => (name === lists.query.trim() ? -1 : Number(standard)));
  lists.entries = all.filter(([func]) => matches[func]).sort((a, b) => ranks[a[0]] - ranks[b[0]]);
  drawSidebar();
  if (changes.length === undefined) byId("list").scrollTop = 0;
}

/** @param {Entry} entry */
function isOpen([func, check]) {
  return func === view.state.func && (check === null || check === view.state.check);
}

/** @param {Entry} entry */
function openEntry([func, check]) {
  if (check === null) change({ func });
  else openCheck(func, check);
}

/**
 * Opens the entry after or before the open one, or the first. False if there is none.
 * @param {number} step
 */
export function openNext(step) {
  const next = Math.max(lists.entries.findIndex(isOpen) + step, 0);
  if (next >= lists.entries.length) return false;
  lists.length = Math.max(lists.length, next + 1);
  openEntry(lists.entries[next]);
  byId("list").children[next].scrollIntoView({ block: "nearest" });
  return true;
}

export function showsChecks() {
  return lists.showsChecks;
}

/** @param {Entry} entry */
function drawEntry(entry) {
  const [func, check, withThisCause] = entry;
  const [name, , place, called] = index.functions[func];
  let words = [element("code", "", name), element("small", "", called ? place : `${place} never called`)];
  if (check !== null) {
    const { checks, lines } = functionData(func);
    const { line, kind, status, title } = checks[check];
    const dot = element("span", `dot ${statusClass(status)}`);
    const others = withThisCause > 1 && `, and ${withThisCause - 1} more with this cause`;
    words = [
      element("span", "", dot, ...prose(title ?? `${kind}: ${status}`)),
      element("small", "", `${name}:${lines[line][0]}`, others),
    ];
  }
  return element(
    "li",
    "",
    toggle(`entry-${entry}`, "entry", isOpen(entry), () => openEntry(entry), ...words),
  );
}

/**
 * @param {"kinds" | "statuses"} set
 * @param {string} member
 * @param {number} count
 */
function drawFilter(set, member, count) {
  const flipped = new Set(lists[set]);
  if (!flipped.delete(member)) flipped.add(member);
  const dot = set === "statuses" && element("span", `dot ${statusClass(member)}`);
  const words = [dot, `${member} `, element("small", "", count.toLocaleString("en"))];
  return toggle(`filter-${member}`, "filter", lists[set].has(member), () => filter({ [set]: flipped }), ...words);
}

/**
 * @param {Iterable<string>} kinds
 * @param {Iterable<string>} statuses
 */
function countChecks(kinds, statuses) {
  let sum = 0;
  for (const kind of kinds)
    for (const status of statuses) for (const cause of index.checks?.[kind][status] ?? []) sum += cause[2];
  return sum;
}

function drawFilters() {
  const statuses = STATUSES.filter((status) => countChecks(KINDS, [status]) > 0);
  return [
    element("div", "", ...statuses.map((status) => drawFilter("statuses", status, countChecks(lists.kinds, [status])))),
    element("div", "", ...KINDS.map((kind) => drawFilter("kinds", kind, countChecks([kind], lists.statuses)))),
  ];
}

export function drawSidebar() {
  const { entries, length } = lists;
  /** @type {(name: string, checks: boolean) => HTMLElement} */
  const tab = (name, checks) =>
    toggle(name, "tab", lists.showsChecks === checks, () => filter({ showsChecks: checks }), name);
  fill(byId("tabs"), KINDS.length > 0 ? [tab("Checks", true), tab("Functions", false)] : []);
  fill(byId("filters"), lists.showsChecks ? drawFilters() : []);
  const rest = entries.length - length;
  const more = () => button("more", () => filter({ length: length + PAGE }), `${rest.toLocaleString("en")} more`);
  const { scrollTop } = byId("list");
  fill(byId("list"), [
    ...entries.slice(0, length).map(drawEntry),
    rest > 0 && element("li", "", more()),
    entries.length === 0 && element("li", "aside", "Nothing matches."),
  ]);
  byId("list").scrollTop = scrollTop;
}
