// The bench's instruments, and whether each answers.
import { get } from "./api.js";
import { faultNotice } from "./dialog.js";
import { el, refill, setText, table } from "./dom.js";
import { channelNames, sentence, tag } from "./format.js";

/** @param {Instrument} one */
function row(one) {
  return [one.name, tag(one.health),
    el("div", {}, el("p", {}, one.problem ? sentence(one.problem) : one.identity),
      el("p", { class: "faint" }, one.remedy)),
    one.model, one.link, channelNames(one.channels.map(name => ({ name })))];
}

/** @returns {Page} */
export function benchPage() {
  const summary = el("p", { class: "faint" });
  const list = el("section", { class: "panel" });
  let loading = false;

  /** @param {{instruments: Instrument[]}} reply */
  function show({ instruments }) {
    const failing = instruments.filter(({ health }) => health === "failing");
    setText(summary, `${instruments.length} instruments, ${failing.length || "none"} failing`);
    refill(list, instruments, () => [
      table("instruments", ["Name", "Health", "Says", "Model", "Link", "Serves"],
        [...failing, ...instruments.filter(one => !failing.includes(one))].map(row))]);
  }

  return {
    title: "Bench",
    element: el("div", { class: "stack" },
      el("div", { class: "heading" }, el("h1", {}, "Bench"), summary), list),
    onStatus() {
      if (loading) return;
      loading = true;
      get("instruments")
        .then(show, error => refill(list, error.message, () => [faultNotice(error)]))
        .finally(() => { loading = false; });
    },
  };
}
