// The lab's profiles and the shipped ones.
import { get } from "./api.js";
import { faultNotice, openDialog } from "./dialog.js";
import { button, el, fill } from "./dom.js";
import { sentence } from "./format.js";
import { openStart } from "./start.js";

/**
 * @param {string} name @param {string} text
 * @param {string} source the editor's query that copies it
 */
export function showProfile(name, text, source) {
  openDialog(name, [el("pre", { tabindex: "0" }, text)], {
    label: "Copy and change…",
    act: async () => { location.hash = `#/profiles/new?${source}`; },
  });
}

/** @param {string} name */
function view(name) {
  get(`profiles/${encodeURIComponent(name)}`).then(
    ({ text }) => showProfile(name, text, `copy=${encodeURIComponent(name)}`),
    error => openDialog(name, [faultNotice(error)]));
}

/** @param {ProfileEntry} entry */
function item({ name, shipped, summary, error }) {
  return el("li", {},
    el("div", {},
      el("h2", {}, name, " ", el("span", { class: "tag" }, shipped ? "Shipped" : "Lab")),
      el("p", error ? { class: "notice fault" } : {}, sentence(error || summary || ""))),
    el("div", { class: "buttons" },
      button("View", () => view(name), { "aria-label": `View ${name}` }),
      !error && button("Start…", () => openStart(undefined, { profile: name }),
        { "aria-label": `Start ${name}` })));
}

/** @returns {Page} */
export function profilesPage() {
  const list = el("ul", { class: "panel profiles" });
  get("profiles").then(({ profiles }) => fill(list, ...profiles.map(item)),
    error => fill(list, faultNotice(error)));
  return {
    title: "Profiles",
    element: el("div", { class: "stack" },
      el("div", { class: "heading" }, el("h1", {}, "Profiles"), el("div", { class: "buttons" },
        button("New profile…", () => { location.hash = "#/profiles/new"; }, { class: "primary" }))),
      list),
  };
}
