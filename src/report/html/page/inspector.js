// The bar that names the chosen path, and the panel with the details of a value or a check.

import { index, isChoice } from "./data.js";
import { button, byId, element, fill, prose, statusClass } from "./dom.js";
import { drawGraph } from "./graph.js";
import { change, choose, follow, view } from "./state.js";

const INSPECTED_LENGTH = 240;

/** @type {Record<string, string>} */
const MEANINGS = {
  violated: "It goes wrong whenever it is reached.",
  "on a path": "It goes wrong whenever it is reached on this path. The path itself may be impossible.",
  unproved: "It is not proved, which seldom means a fault.",
  proved: "It holds in every execution.",
  unreachable: "It is never reached.",
};

const RULED_OUT = "It would go wrong on this path, but the path is impossible or ends at an earlier fault.";

export function drawPath() {
  const { state, narrowed } = view;
  const chips = [...state.path].map(([decision, arm]) => {
    const { name, subject, arms } = narrowed.func.decisions[decision];
    const [text, , call] = arms[arm];
    const remove = button("remove", () => choose(decision, null), "×");
    remove.setAttribute("aria-label", `Leave ${name} open`);
    const where = call ? () => follow(call) : () => change({ line: narrowed.func.decisions[decision].line });
    return element(
      "span",
      "choice",
      button("", where, element("i", "", name), " ", subject && `${subject} `, text),
      remove,
    );
  });
  const [, , , called] = index.functions[state.func];
  const hint = narrowed.func.decisions.length
    ? "All paths. Choose an arm of a χ, and every value narrows to it."
    : "All paths. The analysis tells none apart here.";
  fill(byId("path"), [
    chips.length > 0 ? "Path" : called ? hint : "This function is never called.",
    ...chips,
    chips.length > 1 && button("clear", () => change({ path: new Map() }), "clear"),
    narrowed.isImpossible() && element("b", "impossible", "No execution takes this path."),
  ]);
}

/**
 * Where the objects are made that a term may point to.
 * @param {number} term
 */
function drawObjects(term) {
  const entry = view.narrowed.terms[term];
  const declarations = new Set(isChoice(entry) ? [] : entry[2].map(([, object]) => index.objects[object][0]));
  return [...declarations].map((declaration) => declaration && element("p", "declaration", declaration));
}

/** @param {number} value */
function inspectValue(value) {
  const { narrowed } = view;
  const [, block, name, , term, , withoutPaths] = narrowed.func.values[value];
  const restricted = narrowed.restrict(term);
  const text = narrowed.text(restricted, INSPECTED_LENGTH);
  const remarks = [
    !narrowed.passed[block] && "not computed on this path",
    withoutPaths && `without paths: ${withoutPaths}`,
  ].filter(Boolean);
  return [
    element(
      "h3",
      "",
      element("code", "", `${name} = `, element("span", "term", text)),
      " ",
      element("small", "", remarks.join("; ")),
    ),
    drawGraph(term),
    ...drawObjects(restricted),
  ];
}

/** @param {number} check */
function inspectCheck(check) {
  const { lines, checks, source } = view.narrowed.func;
  const { line, kind, status, title, detail, steps = [] } = checks[check];
  const items = steps.map(([text, link]) => {
    if (!link) return element("li", "", ...prose(text));
    const [func, lineNumber] = link;
    const where = lineNumber !== null && element("small", "", ` ${index.functions[func][0]}:${lineNumber}`);
    const step = button("step", () => follow(link), ...prose(text), where);
    return element("li", "", step);
  });
  const last = detail && button("step", () => change({ line }), ...prose(detail));
  const [name, , place] = index.functions[view.state.func];
  const where = source ? `${lines[line][2] ?? place.replace(/:\d+$/, "")}:${lines[line][0]}` : `@${name}`;
  const command = ["chi-llvm explain", ...index.flags, index.title, where].join(" ");
  return [
    element("h3", "", element("span", `badge ${statusClass(status)}`, status), " ", ...prose(title ?? kind)),
    element("ol", "steps", ...items, last && element("li", "", last)),
    element("p", "aside", status === "on a path" && view.narrowed.isImpossible() ? RULED_OUT : MEANINGS[status]),
    title && element("p", "aside", "To see where the values come from: ", element("code", "", command)),
  ];
}

export function drawInspector() {
  const { value, check } = view.state;
  const inspector = byId("inspector");
  const close = button("close", () => change({ value: null, check: null }), "×");
  close.setAttribute("aria-label", "Close the details");
  const details = value !== null ? inspectValue(value) : check !== null ? inspectCheck(check) : [];
  inspector.hidden = details.length === 0;
  const { scrollLeft, scrollTop } = inspector;
  fill(inspector, [close, ...details]);
  inspector.scrollTo(scrollLeft, scrollTop);
}
