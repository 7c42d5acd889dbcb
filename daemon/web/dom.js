// Builds the page from nodes and never from markup, so that a user's text stays text.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  fill(element, ...children);
  return element;
}

/** @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/** @param {Element} control */
function nameOf(control) {
  return control.getAttribute("aria-label") || control.textContent;
}

/**
 * Rebuilds only if the data has changed, so that focus and selection outlast an update.
 * @param {Element} element @param {unknown} data @param {() => Child[]} build
 */
export function refill(element, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(element) === key) return;
  const focused = document.activeElement;
  const hadFocus = focused && element.contains(focused);
  shown.set(element, key);
  fill(element, ...build());
  if (!hadFocus) return;
  const controls = Array.from(element.querySelectorAll("button, a, input"));
  const heir = controls.find(control => nameOf(control) === nameOf(focused)) || controls[0];
  if (heir instanceof HTMLElement) heir.focus();
}

/** @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} label @param {() => unknown} act @param {Record<string, string>} attributes */
export function button(label, act, attributes = {}) {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", act);
  return element;
}

/** @param {string} label @param {HTMLElement} control */
export function field(label, control) {
  return el("label", { class: "field" }, el("span", {}, label), control);
}

/** @param {string} label @param {boolean} checked */
export function checkbox(label, checked) {
  const box = el("input", { type: "checkbox" });
  box.checked = checked;
  return { box, element: el("label", { class: "override" }, box, label) };
}

/** A field for a person's name, which this tab remembers. */
export function operatorInput() {
  const input = el("input", { type: "text", maxlength: "100", autocomplete: "off",
    value: sessionStorage.getItem("cellbench-operator") || "" });
  input.addEventListener("input", () => sessionStorage.setItem("cellbench-operator", input.value));
  return input;
}

/**
 * The first cell of each row is its heading.
 * @param {string} kind @param {string[]} titles @param {Child[][]} rows
 */
export function table(kind, titles, rows) {
  return el("div", { class: "scroll" }, el("table", { class: kind },
    titles.length > 0 &&
      el("thead", {}, el("tr", {}, ...titles.map(title => el("th", { scope: "col" }, title)))),
    el("tbody", {}, ...rows.map(([first, ...rest]) =>
      el("tr", {}, el("th", { scope: "row" }, first), ...rest.map(cell => el("td", {}, cell)))))));
}
