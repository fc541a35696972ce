// Builds elements. Strings only ever become text nodes, so nothing from a module can be markup.

/** @typedef {Node | string | false | null | undefined} Child */

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no element ${id}`);
  return found;
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, children) {
  parent.replaceChildren();
  for (const child of children) if (child) parent.append(child);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} classes
 * @param {Child[]} children
 */
export function element(tag, classes, ...children) {
  const made = document.createElement(tag);
  if (classes) made.className = classes;
  fill(made, children);
  return made;
}

/**
 * @param {string} classes
 * @param {() => void} action
 * @param {Child[]} children
 */
export function button(classes, action, ...children) {
  const made = element("button", classes, ...children);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

/**
 * A button that is on or off. Its key brings the focus back to it once it has been drawn again.
 * @param {string} key
 * @param {string} classes
 * @param {boolean} pressed
 * @param {() => void} action
 * @param {Child[]} children
 */
export function toggle(key, classes, pressed, action, ...children) {
  const made = button(classes, action, ...children);
  made.dataset.key = key;
  made.setAttribute("aria-pressed", String(pressed));
  return made;
}

/**
 * A message, with what it has between backticks set as code.
 * @param {string} message
 */
export function prose(message) {
  return message.split("`").map((part, position) => (position % 2 ? element("code", "", part) : part));
}

/**
 * A message for where there is no markup.
 * @param {string} message
 */
export function plain(message) {
  return message.replaceAll("`", "");
}

/**
 * The class that gives a check's status its colour.
 * @param {string} status
 */
export function statusClass(status) {
  return `status-${status.replaceAll(" ", "-")}`;
}
