// What a run has found so far, whatever its kind.
import { warningNotice } from "./dialog.js";
import { el, table } from "./dom.js";
import { fixed, sentence } from "./format.js";
import { bytesTable, gaugeTable, withDoubt } from "./tables.js";

const LATEST_CYCLES = 10;

/** @param {string} title @param {import("./dom.js").Child[]} content */
function part(title, ...content) {
  return el("div", {}, el("h3", {}, title), ...content);
}

/** @param {Verification} verification */
function verdict({ passed, worst_error_percent, limit_percent, temperature_c }) {
  return el("p", { class: passed ? "" : "notice fault" },
    el("strong", {}, `Verification ${passed ? "passed" : "failed"}.`),
    ` The worst error was ${fixed(worst_error_percent, 2)} % at ${fixed(temperature_c, 0)} °C;` +
    ` the limit is ${fixed(limit_percent, 2)} %.`);
}

/** @param {Cycle[]} cycles */
function cyclesTable(cycles) {
  return part(cycles.length > LATEST_CYCLES ? "Latest cycles" : "Cycles",
    table("numbers", ["Cycle", "Cell, °C", "In, mAh", "Out, mAh"],
      cycles.slice(-LATEST_CYCLES).map(cycle => [`${cycle.cycle} (${cycle.phase})`,
        fixed(cycle.temperature_c, 1), fixed(cycle.charged_mah, 1),
        withDoubt(fixed(cycle.discharged_mah, 1), cycle.doubtful)])));
}

/** @param {OcvCurve[]} curves */
function ocvTable(curves) {
  return part("Open-circuit curves", table("numbers", ["Temperature", "Capacity, mAh", "Points"],
    curves.map(curve => [`${fixed(curve.temperature_c, 0)} °C`, fixed(curve.capacity_mah, 1),
      String(curve.open_circuit_v.length)])));
}

/** @param {Doubt} doubt */
function doubtLine({ point, temperature_c, reason }) {
  return el("p", { class: "faint" }, withDoubt("", true),
    ` The ${point.replace("-", " ")} point at ${fixed(temperature_c, 0)} °C`,
    ` is doubtful: ${reason}.`);
}

/** @param {{lines: string[], advice: string[]}} bench */
function benchCheck({ lines, advice }) {
  return el("div", { class: "stack bench-check" }, el("h3", {}, "Bench check"),
    el("ul", {}, ...lines.map(line => el("li", {}, sentence(line)))), ...advice.map(warningNotice));
}

/** @param {Result} result @param {boolean} final */
export function describeResult(result, final) {
  const { tables, eeprom, eeprom_refusal: refusal, verification, pulse } = result;
  const noTables = final ? "The run ended before it had measured any tables."
    : "The tables fill in here as each temperature is measured.";
  return [
    result.verdict &&
      el("p", { class: result.verdict.result === "fail" ? "notice fault" : "summary" },
        sentence(result.verdict.text)),
    ...result.warnings.map(warningNotice),
    tables ? gaugeTable(tables, null, result.doubtful)
      : result.kind === "fuel-gauge" && el("p", { class: "faint" }, noTables),
    ...result.doubts.map(doubtLine),
    verification && verdict(verification),
    eeprom && part("EEPROM", bytesTable(eeprom),
      el("p", { class: "faint" }, `Layout ${result.layout}; “..” is left alone.`)),
    final && refusal && el("p", { class: "notice" }, sentence(refusal.cause), " ", refusal.remedy),
    result.ocv.length > 0 && ocvTable(result.ocv),
    pulse && el("p", {}, `Latest test: ${fixed(pulse.open_circuit_v, 3)} V at rest, ` +
      `${fixed(pulse.loaded_v, 3)} V under load.`),
    !tables && result.cycles.length > 0 && cyclesTable(result.cycles),
    el("p", { class: "faint" }, `${fixed(result.charged_mah, 1)} mAh charged, ` +
      `${fixed(result.discharged_mah, 1)} mAh discharged in all.`),
    result.bench && benchCheck(result.bench),
  ];
}
