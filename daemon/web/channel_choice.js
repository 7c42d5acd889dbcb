// Choosing channels and naming their cells, by hand or with a bar-code scanner.
import { button, el } from "./dom.js";

/** @param {Channel} channel @param {boolean} chosen */
function choice({ name, state }, chosen) {
  const box = el("input", { type: "checkbox" });
  const cell = el("input", { type: "text", maxlength: "100", placeholder: "Cell ID",
    autocomplete: "off", "aria-label": `Cell ID for channel ${name}` });
  const tripped = state === "tripped";
  const wait = state !== "idle" &&
    el("span", { class: "faint" }, `${state}; ${tripped ? "reset it first" : "will be queued"}`);
  box.checked = chosen && !tripped;
  box.disabled = cell.disabled = tripped;
  cell.addEventListener("input", () => {
    if (!box.checked) box.click();
  });
  const element = el("div", { class: "choice" },
    el("label", {}, box, `Channel ${name}`, wait), cell);
  return { name, state, box, cell, element };
}

/**
 * @param {string} text such as "1-8, 12" @param {string[]} names in the station's order
 * @returns {string[] | null} null if a part names no channel
 */
export function namesIn(text, names) {
  const found = [];
  for (const part of text.replace(/\s*[-–]\s*/g, "-").split(/[\s,;]+/).filter(Boolean)) {
    const first = names.findIndex(name => part === name ||
      part.startsWith(`${name}-`) && names.includes(part.slice(name.length + 1)));
    if (first < 0) return null;
    const last = part === names[first] ? first : names.indexOf(part.slice(names[first].length + 1));
    found.push(...names.slice(Math.min(first, last), Math.max(first, last) + 1));
  }
  return found;
}

/** @param {Channel[]} channels @param {string | undefined} chosen @param {() => void} onChange */
export function makeChannelChoice(channels, chosen, onChange) {
  const choices = channels.map(one => choice(one, one.name === chosen || channels.length === 1));
  const range = el("input", { type: "text", placeholder: "1-8, 12", autocomplete: "off",
    "aria-label": "Channels to choose, such as 1-8, 12" });
  const picked = () => choices.filter(({ box }) => box.checked);

  /** @param {(one: typeof choices[0]) => boolean} wanted */
  function choose(wanted) {
    for (const one of choices) one.box.checked = !one.box.disabled && wanted(one);
    onChange();
  }

  /**
   * The next chosen channel's field; or, while IDs choose the channels, the next idle one's.
   * @param {number} index
   */
  function fieldAfter(index) {
    const later = choices.slice(index + 1);
    const next = later.find(({ box }) => box.checked) ||
      (preselected ? undefined : later.find(({ state }) => state === "idle"));
    return next && next.cell;
  }

  let preselected = false;
  choices.forEach(({ box, cell }, index) => {
    box.addEventListener("change", onChange);
    cell.addEventListener("focus", () => {
      preselected = preselected || picked().filter(one => !one.cell.value).length > 1;
    });
    // A scanner ends each code with Enter or Tab, and some with two Enters.
    cell.addEventListener("keydown", event => {
      const next = fieldAfter(index);
      const tabs = event.key === "Tab" && !event.shiftKey && next;
      if (!cell.value || !(event.key === "Enter" || tabs)) return;
      event.preventDefault();
      (next || cell).focus();
      (next || cell).select();
    });
  });
  range.addEventListener("input", () => {
    const names = namesIn(range.value, choices.map(({ name }) => name));
    range.setAttribute("aria-invalid", String(!names));
    choose(({ name }) => Boolean(names && names.includes(name)));
  });

  const element = el("fieldset", {}, el("legend", {}, "Channels and their cells"),
    channels.length > 1 && el("div", { class: "buttons several" },
      button("All idle", () => choose(({ state }) => state === "idle")),
      button("None", () => {
        preselected = false;
        choose(() => false);
      }), range),
    el("div", { class: "choices" }, ...choices.map(one => one.element)));
  return { element, picked };
}
