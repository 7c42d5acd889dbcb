// The packs that were programmed; with a run, also the loop that programs more.
import { get } from "./api.js";
import { makeBatch } from "./batch.js";
import { faultNotice } from "./dialog.js";
import { el, refill, table } from "./dom.js";
import { date, tag } from "./format.js";

const LATEST = 200;

/** @param {{packs: PackWrite[], total: number}} reply */
function packsTable({ packs, total }) {
  if (!total) return [el("p", { class: "faint" }, "No pack has been programmed yet.")];
  return [
    table("packs", ["Pack", "State", "From run", "Written", "Operator", "Channel"],
      packs.map(one => [el("code", {}, one.pack), tag(one.state), one.runs.join(", "),
        date(one.unix_time_s), one.operator, one.channel]).reverse()),
    total > packs.length && el("p", { class: "faint" }, `The latest ${packs.length} of ${total}.`),
  ];
}

/** @param {URLSearchParams} query @returns {Page} */
export function packsPage(query) {
  const run = Number(query.get("run"));
  const ofRun = run ? `&run=${run}` : "";
  const list = el("section", { class: "panel stack" });
  const batch = run ? makeBatch(run, load) : null;

  function load() {
    get(`packs?limit=${LATEST}${ofRun}`).then(reply => refill(list, reply, () => packsTable(reply)),
      error => refill(list, error.message, () => [faultNotice(error)]));
  }

  load();
  return {
    title: "Packs",
    element: el("div", { class: "stack" },
      el("div", { class: "heading" }, el("h1", {}, "Packs"), el("div", { class: "buttons" },
        el("a", { href: `api/v1/packs?format=csv${ofRun}`, download: "" }, "Download the list"))),
      batch ? batch.element : el("p", { class: "faint" },
        "To program a batch, open the run that has the tables, and press “Program a batch”."),
      list),
    onStatus: ({ channels }) => batch && batch.update(channels),
    onEvent: event => event.kind === "finished" && load(),
  };
}
