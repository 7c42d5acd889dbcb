// The list of runs: searched, filtered and sorted, with a choice of runs to compare.
import { get, newestOnly } from "./api.js";
import { faultNotice } from "./dialog.js";
import { button, el, field, refill, table } from "./dom.js";
import { capital, date, tag } from "./format.js";

const PAGE_LENGTH = 100;
const MOST_LISTED = 10000;
const MOST_COMPARED = 16;
const TYPING_MS = 200;
const STATES = ["queued", "running", "paused", "interrupted", "finished", "stopped", "failed",
  "tripped"];
// The daemon's list is shown from its end.
const ORDERS = [["run", "Newest first"], ["-run", "Oldest first"], ["-cell", "Cell"],
  ["-profile", "Profile"], ["-state", "State"], ["-operator", "Operator"],
  ["capacity", "Most capacity"], ["-capacity", "Least capacity"]];

/** @param {URLSearchParams} query */
function makeFilters(query) {
  const controls = {
    search: el("input", { type: "search", maxlength: "50",
      placeholder: "Cell, profile, name, note" }),
    state: el("select", {}, el("option", { value: "" }, "Any"),
      ...STATES.map(state => el("option", { value: state }, capital(state)))),
    since: el("input", { type: "date" }),
    sort: el("select", {}, ...ORDERS.map(([value, label]) => el("option", { value }, label))),
  };
  for (const [name, control] of Object.entries(controls)) {
    control.value = query.get(name) || control.value;
  }
  return {
    element: el("div", { class: "filters", role: "search" }, field("Search", controls.search),
      field("State", controls.state), field("Since", controls.since),
      field("Order", controls.sort)),
    read: () => new URLSearchParams(Object.entries(controls)
      .map(([name, control]) => [name, control.value]).filter(([, value]) => value)),
  };
}

/** @param {URLSearchParams} query @returns {Page} */
export function runsPage(query) {
  const filters = makeFilters(query);
  const list = el("section", { class: "panel stack" });
  /** @type {Set<number>} */
  const compared = new Set();
  const compare = button("Compare", () => {
    location.href = `api/v1/compare?runs=${[...compared].sort((a, b) => a - b).join(",")}`;
  }, { disabled: "" });
  const ticket = newestOnly();
  let limit = PAGE_LENGTH;
  let seen = "";
  let timer = 0;

  /** @param {number} run */
  function runCell(run) {
    const box = el("input", { type: "checkbox", "aria-label": `Compare run ${run}` });
    box.checked = compared.has(run);
    box.addEventListener("change", () => {
      if (!compared.delete(run)) compared.add(run);
      compare.disabled = compared.size < 2 || compared.size > MOST_COMPARED;
    });
    return el("span", { class: "override" }, box, el("a", { href: `#/runs/${run}` }, `Run ${run}`));
  }

  /** @param {{runs: RunRecord[], total: number}} reply */
  function runsTable({ runs, total }) {
    if (!total) return [el("p", { class: "faint" }, "There are no such runs.")];
    return [
      table("runs", ["Run", "State", "Cell", "Result", "Profile", "Channel", "Operator", "Started"],
        runs.map(run => [runCell(run.run), tag(run.state), run.cell, run.headline, run.profile,
          run.channel, run.operator, date(run.started_unix_s)]).reverse()),
      total > limit && limit < MOST_LISTED && button(`Show more of the ${total} runs`, () => {
        limit += PAGE_LENGTH;
        load();
      }),
    ];
  }

  async function load() {
    const isNewest = ticket();
    const asked = filters.read();
    // Midnight here, wherever the daemon is.
    const since = new Date(`${asked.get("since")}T00:00`);
    if (!isNaN(since.getTime())) asked.set("since", `${since.toISOString().slice(0, 19)}Z`);
    const reply = await get(`runs?limit=${limit}&${asked}`).catch(error => error);
    if (!isNewest()) return;
    refill(list, reply, () => reply instanceof Error ? [faultNotice(reply)] : runsTable(reply));
    if (reply instanceof Error) seen = "";
  }

  /** @param {number} delay */
  function loadAfter(delay) {
    clearTimeout(timer);
    timer = window.setTimeout(load, delay);
  }

  filters.element.addEventListener("input", () => {
    limit = PAGE_LENGTH;
    history.replaceState(null, "", `#/runs?${filters.read()}`);
    loadAfter(TYPING_MS);
  });
  return {
    title: "Runs",
    element: el("div", { class: "stack" },
      el("div", { class: "heading" }, el("h1", {}, "Runs"), el("div", { class: "buttons" },
        el("span", { class: "faint" }, `Tick 2 to ${MOST_COMPARED} runs`), compare)),
      filters.element, list),
    onStatus({ channels }) {
      const now = JSON.stringify(channels.map(channel =>
        [channel.state, channel.run, channel.last_run, channel.queue.map(({ run }) => run)]));
      if (now === seen) return;
      seen = now;
      load();
      // The database is up to a second behind the status.
      loadAfter(1500);
    },
    close: () => clearTimeout(timer),
  };
}
