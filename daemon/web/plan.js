// What a profile would do: its summary, plan, duration and trip levels.
import { warningNotice } from "./dialog.js";
import { el, table } from "./dom.js";
import { capital, current, duration, fixed, sentence } from "./format.js";

/** @param {PlanPart} part */
function planItem({ phase, times, duration_s, steps }) {
  const facts = [times > 1 && `${times} times`, duration_s !== null && duration(duration_s)];
  return el("details", {},
    el("summary", {}, capital(phase), " ",
      el("span", { class: "faint" }, facts.filter(Boolean).join(", "))),
    el("ol", {}, ...steps.map(step => el("li", {}, capital(step)))));
}

/** @param {Record<string, number>} limits */
export function tripLevels(limits) {
  /** @param {number} low @param {number} high @param {number} decimals @param {string} unit */
  const outside = (low, high, decimals, unit) =>
    `below ${fixed(low, decimals)} or above ${fixed(high, decimals)} ${unit}`;
  return el("div", {}, el("h3", {}, "Trip levels"), table("levels", [], [
    ["Voltage", outside(limits.min_voltage_v, limits.max_voltage_v, 2, "V")],
    ["Charge current", limits.chargeable
      ? `above ${current(limits.max_charge_current_a, true).join(" ")}` : "never charged"],
    ["Discharge current", `above ${current(limits.max_discharge_current_a, true).join(" ")}`],
    ["Temperature", outside(limits.min_temperature_c, limits.max_temperature_c, 0, "°C")],
    ...(limits.chargeable ? [["While charging",
      outside(limits.min_charge_temperature_c, limits.max_charge_temperature_c, 0, "°C")]] : []),
  ]));
}

/** @param {Check} check */
export function summaryOf(check) {
  return el("p", { class: "summary" }, sentence(check.summary));
}

/** @param {Check} check */
export function describePlan(check) {
  const length = check.duration_s === null ? "runs until it is stopped"
    : `takes about ${duration(check.duration_s)}`;
  return [
    el("div", {}, el("h3", {}, `The run ${length}.`),
      el("div", { class: "plan" }, ...check.plan.map(planItem))),
    ...check.warnings.map(warningNotice),
  ];
}
