// One run: its channel while it lasts, its plots, its results as they fill, and its events.
import { get } from "./api.js";
import { makeCard } from "./card.js";
import { carryOnButton } from "./controls.js";
import { faultNotice, openDialog } from "./dialog.js";
import { button, el, fill, refill } from "./dom.js";
import { openWrite } from "./eeprom.js";
import { date, elapsed, sentence, tag } from "./format.js";
import { describeNotes } from "./notes.js";
import { makePlots } from "./plots.js";
import { showProfile } from "./profiles_page.js";
import { describeResult } from "./result.js";
import { openStart } from "./start.js";

const FINAL_STATES = ["finished", "stopped", "failed", "tripped"];
// Results are made from all of a run's samples, so they are asked for only when they may differ.
const SOONEST_MS = 2000;
const LATEST_MS = 60000;

/** @param {Result} result */
function runActions(result) {
  const { run, state, channel } = result;
  /** @param {(given: {profile: string, profile_text: string}) => unknown} use */
  const withProfile = use => () => get(`runs/${run}/profile`)
    .then(use, error => openDialog(`The profile of run ${run}`, [faultNotice(error)]));
  const endedEarly = FINAL_STATES.includes(state) && state !== "finished";
  return el("div", { class: "buttons" },
    endedEarly && result.started_unix_s !== null && !result.continued_by && carryOnButton(result),
    button("Profile", withProfile(given =>
      showProfile(given.profile, given.profile_text, `run=${run}`))),
    button("Run again…", withProfile(given => openStart(channel, given))));
}

/** @param {string} words @param {number | null} run */
function relative(words, run) {
  return run !== null && el("p", {}, words, el("a", { href: `#/runs/${run}` }, `run ${run}`), ".");
}

/** @param {Result} result */
function heading(result) {
  const facts = [result.cell, result.profile, `channel ${result.channel}`, result.operator,
    result.started_unix_s !== null && `started ${date(result.started_unix_s)}`,
    result.ended_unix_s !== null && `ended ${date(result.ended_unix_s)}`];
  return [
    el("div", { class: "heading" }, el("h1", {}, `Run ${result.run}`), tag(result.state),
      result.simulated && tag("simulated"), runActions(result)),
    el("p", { class: "faint" }, facts.filter(Boolean).join(" · ")),
    result.reason !== "" && el("p", {}, sentence(result.reason)),
    relative("Its results include those of ", result.continues),
    relative("It is continued by ", result.continued_by),
  ];
}

/** @param {{events: StationEvent[], total: number}} history */
function eventList({ events, total }) {
  return [
    el("h2", {}, "Events"),
    el("ol", { class: "events", tabindex: "0", "aria-label": "Events, newest first" },
      ...events.map(event => el("li", {},
        el("p", { class: "heading faint" }, tag(event.kind), date(event.unix_time_s),
          Number(event.time_s) >= 1 && ` · ${elapsed(Number(event.time_s), 2)} into the run`),
        el("p", {}, sentence(event.message), " ", el("span", { class: "faint" }, event.remedy))))
        .reverse()),
    total > events.length &&
      el("p", { class: "faint" }, `The latest ${events.length} of ${total}.`),
  ];
}

/** @param {Result} result */
function downloads(result) {
  const formats = [["xlsx", "Spreadsheet"], ["csv", "CSV"], ["bdf", "Battery Data Format"],
    ["maxim", "Maxim log"], ["steps", "Steps"]];
  if (result.cycles.length > 0) formats.push(["cycles", "Cycles"]);
  if (result.tables) formats.push(["json", "JSON"], ["c-header", "C header"]);
  if (result.eeprom) formats.push(["eeprom", "EEPROM image"]);
  const links = formats.map(([format, label]) =>
    el("a", { href: `api/v1/runs/${result.run}/export?format=${format}`, download: "" }, label));
  return el("p", { class: "heading faint" },
    el("a", { href: `api/v1/runs/${result.run}/report` }, "Report"), "Download:", ...links);
}

/** @param {number} run @returns {Page} */
export function runPage(run) {
  const title = el("div", {}, el("h1", {}, `Run ${run}`));
  const card = makeCard(false);
  const plots = makePlots(run);
  const results = el("section", { class: "panel stack" }, el("h2", {}, "Results"));
  const events = el("section", { class: "panel stack" }, el("h2", {}, "Events"));
  const notes = el("section", { class: "panel stack" }, el("h2", {}, "Notes"));
  const element = el("div", { class: "stack" }, title, card.element, plots.element,
    el("div", { class: "two-columns" }, results, el("div", { class: "stack" }, notes, events)));
  /** @type {Channel[]} */
  let channels = [];
  let loadedAt = -Infinity, changedAt = 0, loading = false, final = false, situation = "";

  /** @param {Result} result */
  function showResult(result) {
    final = FINAL_STATES.includes(result.state);
    refill(title, [result.state, result.reason, result.history, result.continued_by],
      () => heading(result));
    refill(notes, result.history, () => describeNotes(result, load));
    refill(results, result, () => [
      el("div", { class: "heading" }, el("h2", {}, "Results"), Boolean(result.eeprom) &&
        el("div", { class: "buttons" },
          button("Write to a pack…", () => openWrite(result, channels)),
          button("Program a batch", () => { location.hash = `#/packs?run=${run}`; }))),
      ...describeResult(result, final), downloads(result)]);
  }

  async function load() {
    loading = true;
    loadedAt = performance.now();
    await Promise.all([
      get(`runs/${run}?brief=1`).then(showResult).catch(error => {
        if (error.status === 404) fill(element, faultNotice(error));
        else refill(results, error.message, () => [faultNotice(error)]);
        final = error.status === 404;
      }),
      get(`runs/${run}/events?limit=200`).then(
        history => refill(events, history.total, () => eventList(history)),
        error => refill(events, error.message, () => [faultNotice(error)])),
    ]);
    loading = false;
  }

  card.element.hidden = true;
  return {
    title: `Run ${run}`,
    element,
    onStatus(status) {
      const now = performance.now();
      const channel = status.channels.find(one => one.run === run);
      const latest = channel ? channel.state + channel.phase + channel.step : "";
      channels = status.channels;
      card.element.hidden = !channel;
      if (channel) card.update(channel, status);
      if (latest !== situation) changedAt = now;
      situation = latest;
      plots.keepUp(!final);
      // The database is up to a second behind the status, so a change is looked for twice.
      const wait = loadedAt < changedAt + SOONEST_MS ? SOONEST_MS : LATEST_MS;
      if (!loading && !final && now - loadedAt >= wait) load();
    },
    onEvent(event) {
      if (event.run === run) changedAt = performance.now();
    },
    close: () => plots.close(),
  };
}
