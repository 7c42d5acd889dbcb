// Every channel at a glance.
import { conditionOf, makeCard } from "./card.js";
import { makeChannelTable } from "./channel_table.js";
import { button, el, fill, refill, setText } from "./dom.js";
import { tone } from "./format.js";
import { latestStatus } from "./live.js";
import { makePlots } from "./plots.js";
import { openStart } from "./start.js";

const DENSE_ABOVE = 9;
const TABLE_ABOVE = 16;
const VIEW_KEY = "cellbench-view";
const STATES = ["tripped", "interrupted", "paused", "running", "idle"];

/** @param {Channel[]} channels */
function countByState(channels) {
  return STATES.map(state => [channels.filter(channel => channel.state === state).length, state])
    .filter(([count]) => count).map(pair => pair.join(" ")).join(" · ");
}

/** @param {Channel[]} channels */
function wantsTable(channels) {
  const chosen = localStorage.getItem(VIEW_KEY);
  return channels.length > 1 && (chosen ? chosen === "table" : channels.length > TABLE_ABOVE);
}

/** @param {string} only a channel's name as in an address, or nothing for all @returns {Page} */
export function channelsPage(only) {
  const summary = el("p", { class: "faint" });
  const grid = el("div", { class: "cards" });
  const map = el("nav", { class: "map", "aria-label": "Channels" });
  const below = el("div");
  /** @type {ReturnType<typeof makeCard>[]} */
  let cards = [];
  /** @type {ReturnType<typeof makePlots> | null} */
  let plots = null;
  /** @type {ReturnType<typeof makeChannelTable> | null} */
  let lines = null;
  let layout = "";
  const toggle = button("", () => {
    const status = latestStatus();
    localStorage.setItem(VIEW_KEY, lines ? "cards" : "table");
    if (status) onStatus(status);
  }, { hidden: "" });

  /**
   * A lone channel leaves room for its run's plots.
   * @param {Channel[]} channels
   */
  function plotLoneChannel(channels) {
    const run = channels.length === 1 ? channels[0].run || channels[0].last_run : null;
    if (run !== (plots && plots.run)) {
      if (plots) plots.close();
      plots = run ? makePlots(run) : null;
      fill(below, plots && plots.element);
    }
    if (plots) plots.keepUp(channels[0].state !== "idle" && channels[0].state !== "tripped");
  }

  /**
   * More cards than fit a screen get a row of tiles, each of which leads to its card.
   * @param {Channel[]} channels
   */
  function showMap(channels) {
    map.hidden = cards.length <= DENSE_ABOVE;
    refill(map, channels.map(({ name }) => name), () => channels.map(({ name }, i) =>
      button(name, () => cards[i].element.focus(), { class: "tag" })));
    map.querySelectorAll("button").forEach((tile, i) => {
      tile.dataset.tone = tone(conditionOf(channels[i]));
      tile.title = `Channel ${channels[i].name}: ${conditionOf(channels[i])}`;
      tile.setAttribute("aria-label", tile.title);
    });
  }

  /** @param {Channel[]} channels */
  function arrange(channels) {
    lines = wantsTable(channels) ? makeChannelTable(channels) : null;
    cards = lines ? [] : channels.map(() => makeCard(true));
    grid.className = lines ? "" : cards.length > DENSE_ABOVE ? "cards dense" : "cards";
    fill(grid, lines && lines.element, ...cards.map(card => card.element));
    setText(toggle, lines ? "Show cards" : "Show a table");
    toggle.hidden = channels.length < 2;
  }

  /** @param {Status} status */
  function onStatus(status) {
    const channels = status.channels
      .filter(({ name }) => !only || encodeURIComponent(name) === only);
    const wanted = JSON.stringify([wantsTable(channels), channels.map(({ name }) => name)]);
    if (wanted !== layout) arrange(channels);
    layout = wanted;
    if (lines) lines.update(channels);
    cards.forEach((card, i) => card.update(channels[i], status));
    setText(summary, channels.length > 1 ? countByState(channels) : "");
    showMap(channels);
    plotLoneChannel(channels);
  }

  return {
    title: "Channels",
    element: el("div", { class: "stack overview" },
      el("div", { class: "heading" }, el("h1", {}, "Channels"), summary,
        el("div", { class: "buttons" }, toggle, button("New run…", () => openStart()))),
      map, grid, below),
    onStatus,
    close: () => plots && plots.close(),
  };
}
