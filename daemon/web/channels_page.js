// Every channel at a glance.
import { conditionOf, makeCard } from "./card.js";
import { button, el, fill, refill, setText } from "./dom.js";
import { tone } from "./format.js";
import { makePlots } from "./plots.js";
import { openStart } from "./start.js";

const DENSE_ABOVE = 9;
const STATES = ["tripped", "interrupted", "paused", "running", "idle"];

/** @param {Channel[]} channels */
function countByState(channels) {
  return STATES.map(state => [channels.filter(channel => channel.state === state).length, state])
    .filter(([count]) => count).map(pair => pair.join(" ")).join(" · ");
}

/** @returns {Page} */
export function channelsPage() {
  const summary = el("p", { class: "faint" });
  const grid = el("div", { class: "cards" });
  const map = el("nav", { class: "map", "aria-label": "Channels" });
  const below = el("div");
  /** @type {ReturnType<typeof makeCard>[]} */
  let cards = [];
  /** @type {ReturnType<typeof makePlots> | null} */
  let plots = null;
  /** @type {Status | null} */
  let latest = null;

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
    map.hidden = channels.length <= DENSE_ABOVE;
    refill(map, channels.map(({ name }) => name), () => channels.map(({ name }, i) =>
      button(name, () => cards[i].element.focus(), { class: "tag" })));
    map.querySelectorAll("button").forEach((tile, i) => {
      tile.dataset.tone = tone(conditionOf(channels[i]));
      tile.title = `Channel ${channels[i].name}: ${conditionOf(channels[i])}`;
      tile.setAttribute("aria-label", tile.title);
    });
  }

  return {
    title: "Channels",
    element: el("div", { class: "stack" },
      el("div", { class: "heading" }, el("h1", {}, "Channels"), summary,
        el("div", { class: "buttons" }, button("New run…", () => latest && openStart(latest)))),
      map, grid, below),
    onStatus(status) {
      latest = status;
      if (cards.length !== status.channels.length) {
        cards = status.channels.map(() => makeCard(true));
        grid.classList.toggle("dense", cards.length > DENSE_ABOVE);
        fill(grid, ...cards.map(card => card.element));
      }
      cards.forEach((card, i) => card.update(status.channels[i], status));
      setText(summary, cards.length > 1 ? countByState(status.channels) : "");
      showMap(status.channels);
      plotLoneChannel(status.channels);
    },
    close: () => plots && plots.close(),
  };
}
