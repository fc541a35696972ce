// Narrows a function to a path: its terms by restriction, and its code by guards and by the shape of its graph.

import { isChoice } from "./data.js";

/** @import { Func, Term } from "./data.js" */
/** @typedef {Map<number, number>} Path The arm that each chosen decision takes. */

/** So many equal children in a row are written once, with a count. */
const SHORTEST_RUN = 4;

/** A function on one path. Terms that restriction makes are added to a copy of its table. */
export class Narrowed {
  /**
   * @param {Func} func
   * @param {Path} path
   */
  constructor(func, path) {
    this.func = func;
    this.path = path;
    /** @type {Term[]} */
    this.terms = [...func.terms];
    /** @type {Map<number, number>} */
    this.restricted = new Map();
    /** @type {Map<string, number>} */
    this.unique = new Map();
    /** @type {Map<number, boolean>} */
    this.impossible = new Map();
    this.passed = this.passedBlocks();
  }

  /**
   * @param {number} term
   * @returns {number}
   */
  restrict(term) {
    const entry = this.terms[term];
    if (!isChoice(entry) || this.path.size === 0) return term;
    const [decision, children] = entry;
    const arm = this.path.get(decision);
    const result =
      this.restricted.get(term) ??
      (arm === undefined ? this.node(decision, children.map(this.restrict, this)) : this.restrict(children[arm]));
    this.restricted.set(term, result);
    return result;
  }

  /**
   * @param {number} decision
   * @param {number[]} children
   */
  node(decision, children) {
    if (children.every((child) => child === children[0])) return children[0];
    const key = `${decision}:${children}`;
    const term = this.unique.get(key) ?? this.terms.push([decision, children]) - 1;
    this.unique.set(key, term);
    return term;
  }

  /**
   * Whether a term has no value on any path.
   * @param {number} term
   * @returns {boolean}
   */
  isNever(term) {
    const entry = this.terms[term];
    const never =
      this.impossible.get(term) ?? (isChoice(entry) ? entry[1].every(this.isNever, this) : entry[1] === "never");
    this.impossible.set(term, never);
    return never;
  }

  /**
   * A term as the text report writes it, as deep as fits the length.
   * @param {number} term
   * @param {number} length
   */
  text(term, length) {
    let best = this.textToDepth(term, 1);
    for (let depth = 2; best.includes("(…)"); depth++) {
      const deeper = this.textToDepth(term, depth);
      if (deeper.length > length || deeper === best) break;
      best = deeper;
    }
    return best;
  }

  /**
   * @param {number} term
   * @param {number} depth
   * @returns {string}
   */
  textToDepth(term, depth) {
    const entry = this.terms[term];
    if (!isChoice(entry)) return entry[0];
    const [decision, children] = entry;
    const pieces = depth === 0 ? ["…"] : [];
    for (let at = 0; depth > 0 && at < children.length; ) {
      let run = 1;
      while (children[at + run] === children[at]) run++;
      const text = this.textToDepth(children[at], depth - 1);
      pieces.push(run < SHORTEST_RUN ? text : `${text} ×${run}`);
      at += run < SHORTEST_RUN ? 1 : run;
    }
    return `${this.func.decisions[decision].name}(${pieces.join(", ")})`;
  }

  /** For each block, whether an execution on the path may pass it. */
  passedBlocks() {
    const { blocks, decisions } = this.func;
    const passed = blocks.map(([, guard]) => !this.isNever(this.restrict(guard)));
    for (const [decision, arm] of this.path) {
      const { block, arms } = decisions[decision];
      if (block === null) continue;
      const around = blocksAround(this.func, arms[arm][1] ?? block, block);
      for (let other = 0; other < blocks.length; other++) passed[other] &&= around[other];
    }
    const successors = blocks.map(([next]) => next.filter((block) => passed[block]));
    const connected = reachable(successors, blocks.length > 0 ? [0] : []);
    return passed.map((mayPass, block) => mayPass && connected.has(block));
  }

  /**
   * Whether the block that an arm comes from may be passed. A back edge comes from the round before, of which the
   * path says nothing.
   * @param {number} decision
   * @param {number} arm
   */
  mayComeBy(decision, arm) {
    const { block, arms } = this.func.decisions[decision];
    const from = arms[arm][1];
    return block === null || from === null || from >= block || this.passed[from];
  }

  /** Whether the choices contradict each other, or the analysis rules them out. */
  isImpossible() {
    return [...this.path].some(([decision, arm]) => {
      const { block } = this.func.decisions[decision];
      return block !== null && !(this.passed[block] && this.mayComeBy(decision, arm));
    });
  }

  /** For each line, whether it has code and all of it is ruled out, or it lies between two such lines. */
  dimmedLines() {
    /** @type {(boolean | undefined)[]} */
    const dimmed = new Array(this.func.lines.length);
    this.func.blocks.forEach(([, , lines], block) => {
      for (const line of lines) dimmed[line] = (dimmed[line] ?? true) && !this.passed[block];
    });
    let previous = -1;
    dimmed.forEach((isDimmed, line) => {
      if (isDimmed && dimmed[previous]) dimmed.fill(true, previous, line);
      previous = line;
    });
    return dimmed;
  }
}

/**
 * The blocks that lead to `from` or follow `to`, in the one round of each loop around them. Blocks are in an order in
 * which only back edges go backwards, and each loop is contiguous.
 * @param {Func} func
 * @param {number} from
 * @param {number} to
 */
function blocksAround({ blocks }, from, to) {
  /** @type {number[][]} */
  const forwards = blocks.map(() => []);
  /** @type {number[][]} */
  const backwards = blocks.map(() => []);
  const after = [to];
  for (const [head, [, , , end]] of blocks.entries()) {
    if (end === null || to < head || to >= end) continue;
    for (const [successors] of blocks.slice(head, end))
      after.push(...successors.filter((it) => it < head || it >= end));
  }
  blocks.forEach(([successors], block) => {
    for (const next of successors) {
      const startsAnotherRound = next <= block && next <= to && to < (blocks[next][3] ?? 0);
      if (startsAnotherRound) continue;
      forwards[block].push(next);
      backwards[next].push(block);
    }
  });
  const [earlier, later] = [
    reachable(backwards, [from]),
    reachable(
      forwards,
      after.filter((it) => it >= to),
    ),
  ];
  return blocks.map((_, block) => earlier.has(block) || later.has(block));
}

/**
 * @param {number[][]} edges
 * @param {number[]} starts
 */
function reachable(edges, starts) {
  const found = new Set(starts);
  for (const block of found) for (const next of edges[block]) found.add(next);
  return found;
}
