// One banner for each cause that needs a person, the most urgent first.
import { resetButton, resumeButton, wakeButton } from "./controls.js";
import { el, refill } from "./dom.js";
import { channelNames, sentence } from "./format.js";

/**
 * `channels` share the cause; `neighbours` were stopped because of it.
 * @typedef {{rank: number, says: string[], cause: string, advice: string, channels: Channel[],
 *            neighbours: Channel[]}} Alert
 */

const ALARM = 0, HOT = 1, TRIP = 2, ATTENTION = 3;

/** @param {Channel} channel @returns {[number, string, string] | null} for one, and for several */
function troubleOf(channel) {
  const live = ": the outputs may still be on";
  if (channel.alarm) return [ALARM, live, live];
  if (channel.state === "tripped") {
    return [channel.cell_hot ? HOT : TRIP, " has tripped", " have tripped"];
  }
  if (channel.needs_person) return [ATTENTION, " needs you", " need you"];
  return channel.battery_warning
    ? [ATTENTION, ": replace the battery", ": replace the batteries"] : null;
}

/**
 * The channel whose hot cell stopped this one, if any.
 * @param {Channel} channel @param {Channel[]} channels
 */
function hotNeighbourOf(channel, channels) {
  if (!channel.hot_neighbour || channel.alarm || channel.cell_hot) return undefined;
  return channels.find(other => other.cell_hot && other.chamber === channel.chamber);
}

/** @param {Status} status @returns {Alert[]} */
export function alertsOf({ channels, store_trouble, store_damage }) {
  /** @type {Map<string, Alert>} */
  const alerts = new Map();
  for (const channel of channels) {
    const trouble = troubleOf(channel);
    if (!trouble || hotNeighbourOf(channel, channels)) continue;
    const [rank, ...says] = trouble;
    const cause = channel.reason || (channel.queue.length ? channel.queue[0].reason : "");
    const key = JSON.stringify([says, cause, channel.remedy, channel.cell_hot && channel.name]);
    const alert = alerts.get(key) ||
      { rank, says, cause, advice: channel.remedy, channels: [], neighbours: [] };
    alert.channels.push(channel);
    alert.neighbours.push(...channels.filter(other => hotNeighbourOf(other, channels) === channel));
    alerts.set(key, alert);
  }
  for (const [rank, title, cause] of /** @type {const} */ ([
    [TRIP, "The database is in trouble", store_trouble],
    [ATTENTION, "The database is damaged", store_damage]])) {
    if (!cause) continue;
    alerts.set(title, { rank, says: [title], cause, advice: "", channels: [], neighbours: [] });
  }
  return [...alerts.values()].sort((a, b) => a.rank - b.rank);
}

/** @param {Alert} alert */
function titleOf({ says, channels }) {
  return channelNames(channels) + says[channels.length > 1 ? 1 : 0];
}

/** @param {Alert} alert */
function linesOf({ rank, cause, advice, channels, neighbours }) {
  const off = [...channels, ...neighbours].every(channel => channel.outputs_off);
  return [sentence(cause), advice,
    rank > ALARM && rank <= TRIP && channels.length > 0 &&
      (off ? "The outputs are off." : "The outputs are not yet confirmed off."),
    neighbours.length > 0 && `${channelNames(neighbours)} in the same chamber ` +
      `${neighbours.length > 1 ? "were" : "was"} stopped too.`].filter(Boolean);
}

/** @param {Alert} alert */
function actionsOf({ rank, channels }) {
  const [first] = channels;
  const resettable = channels.filter(({ state, alarm }) =>
    state === "tripped" || alarm && state === "idle");
  if (!first) return [];
  return [
    channels.length === 1 && first.run !== null &&
      el("a", { href: `#/runs/${first.run}` }, `See run ${first.run}`),
    resettable.length > 0 && resetButton(resettable),
    rank === ATTENTION && first.needs_person &&
      (first.monitor_asleep && first.state !== "paused"
        ? wakeButton(first) : resumeButton(channels, "Continue")),
  ];
}

/** @param {Alert} alert */
function banner(alert) {
  const [cause, ...rest] = linesOf(alert);
  return el("section", { class: "alert", "data-tone": alert.rank <= TRIP ? "danger" : "wary" },
    el("div", {}, el("h2", {}, titleOf(alert)),
      el("p", {}, el("strong", {}, cause), " ", rest.join(" "))),
    el("div", { class: "buttons" }, ...actionsOf(alert)));
}

/**
 * @param {HTMLElement} element @param {Status} status
 * @returns {string} the most urgent banner's title, or nothing
 */
export function showAlerts(element, status) {
  const alerts = alertsOf(status);
  refill(element, alerts.map(alert => [titleOf(alert), linesOf(alert),
    alert.channels.map(({ run, state, monitor_asleep }) => [run, state, monitor_asleep])]),
  () => alerts.map(banner));
  return alerts.length ? titleOf(alerts[0]) : "";
}
