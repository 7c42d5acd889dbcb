// Many channels on one screen, a line for each.
import { conditionOf } from "./card.js";
import { el, setText, table } from "./dom.js";
import { capital, current, duration, fixed, sentence, tone } from "./format.js";

const ROWS_OF_A_TABLE = 32;
const TITLES = ["Name", "State", "Cell", "Phase", "V", "Current", "°C", "Left"];

/** @param {Channel} channel */
function textsOf(channel) {
  return [capital(conditionOf(channel).replace("-", " ")), channel.cell, capital(channel.phase),
    fixed(channel.voltage_v, 3), current(channel.current_a, !channel.pack).join(" "),
    fixed(channel.temperature_c, 1),
    channel.time_left_s === null ? "" : duration(channel.time_left_s)];
}

/** @param {Channel[]} channels */
export function makeChannelTable(channels) {
  const element = el("div", { class: "channel-tables" });
  for (let first = 0; first < channels.length; first += ROWS_OF_A_TABLE) {
    element.append(table("channels", TITLES, channels.slice(first, first + ROWS_OF_A_TABLE).map(
      ({ name }) => [el("a", { href: `#/channels/${encodeURIComponent(name)}`,
        "aria-label": `Channel ${name}` }, name), ...TITLES.slice(1).map(() => "")])));
  }
  const rows = Array.from(element.querySelectorAll("table"))
    .flatMap(one => Array.from(one.tBodies[0].rows));

  /** @param {Channel[]} latest */
  function update(latest) {
    rows.forEach((row, i) => {
      row.dataset.tone = tone(conditionOf(latest[i]));
      row.title = [latest[i].cell, sentence(latest[i].reason)].filter(Boolean).join(": ");
      textsOf(latest[i]).forEach((text, column) => setText(row.cells[column + 1], text));
    });
  }

  return { element, update };
}
