// Gauge tables and EEPROM bytes, alone or beside what they replace.
import { el, table } from "./dom.js";
import { fixed } from "./format.js";

const ROWS = [
  ["full_mah", "Full, mAh"],
  ["active_empty_mah", "Active empty, mAh"],
  ["standby_empty_mah", "Standby empty, mAh"],
  ["empty_to_full_min", "Empty to full, min"],
  ["break_to_full_min", "Break to full, min"],
];
const EEPROM_START = 0x20;

/** @param {string} text @param {string | null} old */
function compared(text, old) {
  if (old === null || old === text) return text;
  return el("span", {}, el("del", {}, old), " ", el("span", { class: "changed" }, text));
}

/** @param {import("./dom.js").Child} number @param {boolean} doubtful */
export function withDoubt(number, doubtful) {
  return doubtful ? el("span", { class: "changed", title: "Doubtful" }, number, " ?") : number;
}

/** @param {Tables} tables @param {Tables | null} old @param {Result["doubtful"]} doubtful */
export function gaugeTable(tables, old = null, doubtful = null) {
  const decimals = tables.full_mah.some((/** @type {Measure} */ mah) => mah && mah < 50) ? 1 : 0;
  /** @param {Tables} source @param {string} row @param {number} i */
  const cell = (source, row, i) => fixed((source[row] || [])[i], decimals);
  const breakPoint = compared(fixed(tables.break_point_mah, decimals),
    old && fixed(old.break_point_mah, decimals));

  return el("div", {},
    table("numbers", ["", ...tables.temperatures_c.map(celsius => `${fixed(celsius, 0)} °C`)],
      ROWS.map(([row, title]) => [title, ...tables.temperatures_c.map((_, i) =>
        withDoubt(compared(cell(tables, row, i), old && cell(old, row, i)),
          Boolean(doubtful && doubtful[row] && doubtful[row][i])))])),
    tables.break_point_mah !== null &&
      el("p", { class: "faint" }, "Break point: ", breakPoint, " mAh"));
}

/** @param {string} image 32 bytes in hexadecimal @param {string | null} old */
export function bytesTable(image, old = null) {
  const bytes = image.split(" ");
  const before = old === null ? bytes : old.split(" ");
  const rows = [0, 16].flatMap(start => {
    const address = (EEPROM_START + start).toString(16);
    const cells = bytes.slice(start, start + 16).map((byte, i) =>
      byte === before[start + i] ? byte : el("span", { class: "changed" }, byte));
    if (old === null) return [[`${address}:`, ...cells]];
    return [[`${address}: old`, ...before.slice(start, start + 16)], [`${address}: new`, ...cells]];
  });
  return table("bytes", [], rows);
}
