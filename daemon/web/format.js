// Numbers, times and states in words.
import { el } from "./dom.js";

export const UNKNOWN = "–";

/** @param {Measure | undefined} value @param {number} decimals */
export function fixed(value, decimals) {
  if (typeof value !== "number" || !Number.isFinite(value)) return UNKNOWN;
  const text = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(text) !== 0 ? `−${text}` : text;
}

/**
 * @param {Measure} amperes @param {boolean} fine whether microamperes can be measured
 * @returns {[string, string]} the number and its unit
 */
export function current(amperes, fine) {
  if (amperes === null) return [UNKNOWN, "mA"];
  const size = Math.abs(amperes);
  if (fine && size > 0 && size < 1e-4) return [fixed(amperes * 1e6, 1), "µA"];
  return size < 1 ? [fixed(amperes * 1e3, size < 0.1 ? 1 : 0), "mA"] : [fixed(amperes, 3), "A"];
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  const hours = Math.round(seconds / 3600);
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 24 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/**
 * An exact time since a run began, in at most so many units: "1 d 6 h".
 * @param {number} seconds @param {number} units
 */
export function elapsed(seconds, units = 4) {
  const whole = Math.max(0, Math.round(seconds));
  const counts = [whole / 86400, whole % 86400 / 3600, whole % 3600 / 60, whole % 60];
  const parts = ["d", "h", "min", "s"].map((unit, i) => `${Math.floor(counts[i])} ${unit}`);
  return parts.filter(part => !part.startsWith("0")).slice(0, units).join(" ") || "0";
}

const clock = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit" });
const zonedClock = new Intl.DateTimeFormat(undefined,
  { hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
const weekday = new Intl.DateTimeFormat(undefined, { weekday: "short" });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

/** @param {Measure} unixTime */
export function date(unixTime) {
  if (unixTime === null) return UNKNOWN;
  return `${calendar.format(unixTime * 1e3)}, ${zonedClock.format(unixTime * 1e3)}`;
}

/**
 * A time in the coming days, as briefly as is clear.
 * @param {number} unixTime
 */
export function soon(unixTime) {
  const then = new Date(unixTime * 1e3);
  if (then.toDateString() === new Date().toDateString()) return clock.format(then);
  if (then.getTime() - Date.now() > 6 * 86400e3) return calendar.format(then);
  return `${weekday.format(then)} ${clock.format(then)}`;
}

/**
 * A name such as "an2412.ini" keeps its case.
 * @param {string} text
 */
export function capital(text) {
  return /^\S*[./]\S/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} text */
export function sentence(text) {
  return text && capital(text) + (/[.?!]$/.test(text) ? "" : ".");
}

/**
 * "Channel 3", or "Channels 1, 3–16".
 * @param {{name: string}[]} channels
 */
export function channelNames(channels) {
  /** @type {string[][]} */
  const ranges = [];
  for (const { name } of channels) {
    const range = ranges[ranges.length - 1];
    if (range && name === String(Number(range[range.length - 1]) + 1)) range.push(name);
    else ranges.push([name]);
  }
  const parts = ranges.map(range =>
    range.length > 2 ? `${range[0]}–${range[range.length - 1]}` : range.join(", "));
  return channels.length ? `Channel${channels.length > 1 ? "s" : ""} ${parts.join(", ")}` : "";
}

/** @type {Record<string, string>} */
const TONES = {
  running: "good", finished: "good", started: "good", resumed: "good",
  answering: "good", synchronized: "good", connecting: "wary", "not synchronized": "wary",
  paused: "wary", interrupted: "wary", warning: "wary", repeated: "wary",
  "needs-person": "wary", "battery-warning": "wary",
  tripped: "danger", alarm: "danger", failed: "danger", failing: "danger",
};

/** @param {string} state a state, or the kind of an event */
export function tone(state) {
  return TONES[state] || "plain";
}

/** @param {string} state */
export function tag(state) {
  return el("span", { class: "tag", "data-tone": tone(state) }, capital(state.replace("-", " ")));
}
