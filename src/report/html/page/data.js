// The data that chi-llvm puts into the page. Lines, blocks, terms, decisions and functions are indices.

import { byId } from "./dom.js";

/**
 * @typedef {[func: number, lineNumber: number | null]} Link
 * @typedef {[text: string, kind: string, targets: [name: string, object: number][]]} Leaf
 * @typedef {[decision: number, children: number[]]} Choice
 * @typedef {Leaf | Choice} Term
 * @typedef {[successors: number[], guard: number, lines: number[], loopEnd: number | null]} Block
 * @typedef {[text: string, from: number | null, call: Link | null]} Arm
 * @typedef {{name: string, title: string, subject?: string, line: number, block: number | null,
 *   arms: Arm[]}} Decision
 * @typedef {[line: number, block: number, name: string, role: string, term: number, notable: boolean,
 *   withoutPaths: string | null]} Value
 * @typedef {{line: number, targets: number[], others?: string[],
 *   contexts: [caller: number, target: number, entered: number][]}} Call
 * @typedef {{line: number, kind: string, status: string, title?: string, detail?: string,
 *   path?: [decision: number, arm: number][], steps?: [text: string, link: Link | null][]}} Check
 * @typedef {{source: boolean, sacrifice?: string, lines: [number: number, text: string, file: string | null][],
 *   blocks: Block[], terms: Term[], decisions: Decision[], values: Value[], calls: Call[], checks: Check[]}} Func
 * @typedef {[func: number, check: number, withThisCause: number]} Cause
 * @typedef {{title: string, assumptions: string, flags: string[], coarsened: string[],
 *   functions: [name: string, symbol: string, place: string, called: boolean, standard: boolean][],
 *   checks: Record<string, Record<string, Cause[]>> | null,
 *   objects: Record<number, [declaration: string | null, link: Link | null]>}} Index
 */

/** The gravest first. */
export const STATUSES = ["violated", "on a path", "unproved", "proved", "unreachable"];

/** The name of the decision among a function's callers. */
export const CALLER = "χ0";

/** @type {Index} */
export const index = JSON.parse(byId("index").textContent ?? "");

/** @type {Map<number, Func>} */
const parsed = new Map();

if (index.functions.length === 0) {
  index.functions.push(["The module defines no function.", "", "", true, false]);
  parsed.set(0, { source: true, lines: [], blocks: [], terms: [], decisions: [], values: [], calls: [], checks: [] });
}

/** @param {number} number */
export function functionData(number) {
  /** @type {Func} */
  const data = parsed.get(number) ?? JSON.parse(byId(`function-${number}`).textContent ?? "");
  parsed.set(number, data);
  return data;
}

/**
 * The decision among a function's callers, or -1.
 * @param {Func} func
 */
export function callerDecision(func) {
  return func.decisions.findIndex(({ name }) => name === CALLER);
}

/**
 * @param {Term} term
 * @returns {term is Choice}
 */
export function isChoice(term) {
  return typeof term[0] === "number";
}
