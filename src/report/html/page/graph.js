// Draws a term as a graph from left to right: a card for each decision with a row for each arm, and a box for each
// leaf. Equal subterms are drawn once. All sizes are fixed, so nothing needs measuring.

import { index, isChoice } from "./data.js";
import { button, element, plain, prose, toggle } from "./dom.js";
import { change, choose, follow, view } from "./state.js";

/** @import { Choice, Leaf } from "./data.js" */
/** @typedef {{term: number, column: number, top: number, rows: number[][], taken: boolean}} Card */

const ROW = 24;
const CARD_WIDTH = 250;
const COLUMN = CARD_WIDTH + 56;
const GAP = 10;
/** Beyond so many arms, those with the same child share a row. */
const MOST_ROWS = 8;
const SVG = "http://www.w3.org/2000/svg";

/**
 * The arms of each row of a card. The arm that is taken keeps a row of its own.
 * @param {Choice} choice
 */
function rowsOf([decision, children]) {
  /** @type {Map<number, number[]>} */
  const rows = new Map();
  children.forEach((child, arm) => {
    const key = children.length > MOST_ROWS && view.state.path.get(decision) !== arm ? child : -1 - arm;
    rows.set(key, [...(rows.get(key) ?? []), arm]);
  });
  return [...rows.values()];
}

/**
 * @param {Card} card
 * @param {number} decision
 * @param {number[]} arms
 */
function isTaken(card, decision, arms) {
  return card.taken && arms.includes(view.state.path.get(decision) ?? arms[0]);
}

/**
 * Puts each card one column right of its furthest parent, and gives the height of each column.
 * A term's index is greater than its children's.
 * @param {number} root
 */
function layOut(root) {
  const { terms } = view.narrowed.func;
  /** @type {Map<number, Card>} */
  const cards = new Map();
  for (const pending = [root]; pending.length > 0; ) {
    const term = pending.pop() ?? root;
    const entry = terms[term];
    if (cards.has(term)) continue;
    cards.set(term, { term, column: 0, top: 0, rows: isChoice(entry) ? rowsOf(entry) : [], taken: term === root });
    if (isChoice(entry)) pending.push(...[...entry[1]].reverse());
  }
  for (const card of [...cards.values()].sort((a, b) => b.term - a.term)) {
    for (const { child, taken } of edgesOf(card, cards)) {
      child.column = Math.max(child.column, card.column + 1);
      child.taken ||= taken;
    }
  }
  /** @type {number[]} */
  const heights = [];
  for (const card of [...cards.values()].sort((a, b) => a.column - b.column)) {
    card.top = Math.max(card.top, heights[card.column] ?? 0);
    heights[card.column] = card.top + heightOf(card) + GAP;
    for (const { child, y } of edgesOf(card, cards)) if (child.rows.length === 0) child.top ||= y - ROW / 2 - GAP / 2;
  }
  return { cards, heights };
}

/** @param {Card} card */
function heightOf({ term, rows }) {
  const entry = view.narrowed.func.terms[term];
  return ROW * (1 + (isChoice(entry) ? rows.length : entry[2].length > 1 ? entry[2].length : 0));
}

/**
 * @param {Card} card
 * @param {Map<number, Card>} cards
 */
function edgesOf(card, cards) {
  const entry = view.narrowed.func.terms[card.term];
  if (!isChoice(entry)) return [];
  return card.rows.map((arms, row) => ({
    child: cards.get(entry[1][arms[0]]) ?? card,
    taken: isTaken(card, entry[0], arms),
    y: card.top + ROW * (row + 1.5),
  }));
}

/**
 * @param {Card} card
 * @param {Choice} choice
 */
function drawChoice(card, [decision]) {
  const { name, title, line, arms } = view.narrowed.func.decisions[decision];
  const head = button("head", () => change({ line }), element("i", "", name), " ", ...prose(title));
  head.title = plain(title);
  const rows = card.rows.map(([arm, ...others]) => {
    const text = arms[arm][0] + (others.length ? ` (and ${others.length} more)` : "");
    const pressed = view.state.path.get(decision) === arm;
    const row = toggle(`row-${card.term}-${arm}`, "row", pressed, () => choose(decision, arm), text);
    row.title = text;
    return row;
  });
  return element("div", "card", head, ...rows);
}

/**
 * @param {[name: string, object: number]} target
 * @param {string} text
 */
function drawTarget([, object], text) {
  const [declaration, link] = index.objects[object];
  const target = link ? button("target", () => follow(link), text) : element("span", "target", text);
  target.title = declaration ?? text;
  return target;
}

/** @param {Leaf} leaf */
function drawLeaf([text, kind, targets]) {
  const head = targets.length === 1 ? drawTarget(targets[0], text) : element("span", "", text);
  head.title ||= text;
  const rows = targets.length > 1 ? targets.map((target) => drawTarget(target, target[0])) : [];
  return element("div", `card leaf kind-${kind}`, head, ...rows);
}

/**
 * The course of a wire. One that skips columns takes a lane below their cards, which it adds to their heights.
 * @param {Card} from
 * @param {number} y
 * @param {Card} to
 * @param {number[]} heights
 */
function route(from, y, to, heights) {
  const gap = COLUMN - CARD_WIDTH;
  /** @type {(x: number, fromY: number, toY: number) => string} */
  const bend = (x, fromY, toY) => `C${x + gap / 2},${fromY} ${x + gap / 2},${toY} ${x + gap},${toY}`;
  const [start, end, toY] = [from.column * COLUMN + CARD_WIDTH, to.column * COLUMN - gap, to.top + ROW / 2];
  if (start === end) return `M${start},${y} ${bend(start, y, toY)}`;
  const lane = Math.max(...heights.slice(from.column + 1, to.column));
  heights.fill(lane + GAP, from.column + 1, to.column);
  return `M${start},${y} ${bend(start, y, lane)} H${end} ${bend(end, lane, toY)}`;
}

/** @param {number} root */
export function drawGraph(root) {
  const { cards, heights } = layOut(root);
  const wires = document.createElementNS(SVG, "svg");
  const graph = element("div", "graph", wires);
  for (const card of [...cards.values()].sort((a, b) => b.column - a.column)) {
    for (const { child, taken, y } of edgesOf(card, cards)) {
      const wire = wires.appendChild(document.createElementNS(SVG, "path"));
      wire.setAttribute("d", route(card, y, child, heights));
      wire.classList.toggle("ruled-out", !taken);
    }
  }
  for (const card of cards.values()) {
    const entry = view.narrowed.func.terms[card.term];
    const box = isChoice(entry) ? drawChoice(card, entry) : drawLeaf(entry);
    Object.assign(box.style, { left: `${card.column * COLUMN}px`, top: `${card.top}px` });
    box.classList.toggle("ruled-out", !card.taken);
    graph.append(box);
  }
  Object.assign(graph.style, {
    width: `${(heights.length - 1) * COLUMN + ROW}px`,
    height: `${Math.max(...heights)}px`,
  });
  return graph;
}
