// What lies behind the curves: steps as bands, phases as captions and points as symbols.
import { elapsed, fixed } from "./format.js";

/** @type {Record<string, string>} */
export const SYMBOLS = {
  full: "▲", "active-empty": "▼", "standby-empty": "◆", "open-circuit": "○", loaded: "●",
};
/** @type {Record<string, string>} */
const SHADES = { charge: "charge", hold: "charge", discharge: "discharge", soak: "soak" };
const TICK_SECONDS = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200,
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].map(days => days * 86400)];

/** @param {string} name one of the style sheet's colours */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/**
 * Round times, far enough apart to read.
 * @param {number} from @param {number} to
 * @param {number} pixels
 */
export function timeTicks(from, to, pixels) {
  const spacing = TICK_SECONDS.find(seconds => seconds * pixels / (to - from) > 110) || to - from;
  const ticks = [];
  for (let v = Math.ceil(from / spacing) * spacing; spacing > 0 && v <= to; v += spacing) {
    ticks.push({ v, label: elapsed(v) });
  }
  return ticks;
}

/**
 * At least three round values, however low the plot is.
 * @param {number} low @param {number} high @param {number} pixels
 */
export function valueTicks(low, high, pixels) {
  const decade = 10 ** Math.floor(Math.log10(high - low));
  const spacings = [5, 2, 1, 0.5, 0.2, 0.1, 0.05].map(factor => factor * decade);
  /** @param {number} spacing */
  const count = spacing => Math.floor(high / spacing) - Math.ceil(low / spacing) + 1;
  const spacing = spacings.find(one => count(one) >= Math.max(3, pixels / 50));
  if (!spacing || !(high > low)) return [];
  return Array.from({ length: count(spacing) }, (_, i) => {
    const v = Number(((Math.ceil(low / spacing) + i) * spacing).toPrecision(12));
    return { v, label: String(v).replace("-", "−") };
  });
}

/** @param {Step} step */
export function phaseOf(step) {
  return step.phase === "measure" ? `${fixed(step.set_point_c, 0)} °C` : step.phase;
}

/** @typedef {{x: number, y: number, w: number, h: number}} Area */

/**
 * @param {CanvasRenderingContext2D} canvas @param {Area} area @param {any} graph
 * @param {Step[]} steps
 */
export function paintSteps(canvas, area, graph, steps) {
  const fills = Object.fromEntries(Object.entries(SHADES)
    .map(([action, shade]) => [action, colour(`shade-${shade}`)]));
  for (const step of steps.filter(({ action }) => fills[action])) {
    const left = Math.max(area.x, graph.toDomXCoord(step.start_s));
    canvas.fillStyle = fills[step.action];
    canvas.fillRect(left, area.y, Math.max(0, graph.toDomXCoord(step.end_s) - left), area.h);
  }
}

/**
 * @param {CanvasRenderingContext2D} canvas @param {Area} area @param {any} graph
 * @param {Step[]} steps
 */
export function paintPhases(canvas, area, graph, steps) {
  const firsts = steps.filter((step, i) => !i || phaseOf(step) !== phaseOf(steps[i - 1]));
  const edges = firsts.map(step => Math.max(area.x, graph.toDomXCoord(step.start_s)));
  canvas.font = "12px system-ui, sans-serif";
  canvas.textAlign = "left";
  canvas.textBaseline = "top";
  canvas.fillStyle = colour("faint");
  firsts.forEach((step, i) => {
    const room = (edges[i + 1] || area.x + area.w) - edges[i];
    if (room > 12) canvas.fillRect(edges[i], area.y, 1, 16);
    if (canvas.measureText(phaseOf(step)).width + 8 < room) {
      canvas.fillText(phaseOf(step), edges[i] + 5, area.y + 3);
    }
  });
}

/**
 * @param {CanvasRenderingContext2D} canvas @param {Area} area @param {any} graph
 * @param {Mark[]} marks
 */
export function paintMarks(canvas, area, graph, marks) {
  canvas.font = "11px system-ui, sans-serif";
  canvas.textAlign = "center";
  canvas.textBaseline = "middle";
  canvas.fillStyle = colour("ink");
  for (const mark of marks) {
    const [x, y] = graph.toDomCoords(mark.time_s, mark.voltage_v);
    if (mark.voltage_v !== null && x >= area.x) canvas.fillText(SYMBOLS[mark.mark] || "", x, y);
  }
}
