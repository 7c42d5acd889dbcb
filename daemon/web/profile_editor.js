// Makes a profile from a data sheet or from a copy, and checks it as it is typed.
import { Refusal, get, hasToken, newestOnly, post } from "./api.js";
import { faultNotice, openDialog, unlock } from "./dialog.js";
import { button, el, field, fill } from "./dom.js";
import { sentence } from "./format.js";
import { describePlan, summaryOf, tripLevels } from "./plan.js";
import { makeProfileForm } from "./profile_form.js";
import { openStart } from "./start.js";

const TYPING_MS = 250;
const REHEARSAL_MS = 200000;
const CONFLICT = 409;

/** @param {ProfileError} error */
function errorNotice({ line, key, cause, remedy }) {
  const place = line ? `Line ${line}: ` : key ? `${key}: ` : "";
  return el("p", { class: "notice fault" },
    el("strong", {}, sentence(place + cause.replace(/^[^:]*\.ini(:\d+)?: /, ""))), " ", remedy);
}

/** @param {Review} review */
function describeReview(review) {
  return [
    ...review.errors.map(errorNotice),
    ...(review.plan ? [summaryOf(review), ...describePlan(review), tripLevels(review.limits)] : []),
  ];
}

/** @param {string} text */
async function rehearse(text) {
  if (!await unlock()) return;
  const view = el("div", { class: "stack", "aria-live": "polite" },
    el("p", {}, "Running the profile on a simulated bench. No instrument is used…"));
  openDialog("Rehearsal", [view]);
  await post("profile/rehearse", { profile_text: text }, REHEARSAL_MS).then(
    ({ passed, output }) => fill(view,
      el("p", { class: passed ? "summary" : "notice fault" },
        passed ? "The rehearsal finished." : "The rehearsal found a problem."),
      el("pre", { tabindex: "0" }, output)),
    error => fill(view, faultNotice(error)));
}

/** @param {string} text @param {string} suggested */
async function save(text, suggested) {
  if (!await unlock()) return;
  const name = el("input", { type: "text", required: "", maxlength: "80", value: suggested });
  let confirmed = "";
  const { submit } = openDialog("Save to the lab's profiles", [field("Name", name)], {
    label: "Save it",
    async act() {
      const profile = name.value.trim();
      await post("profile/save", { profile, profile_text: text, replace: profile === confirmed })
        .catch(error => {
          if (error instanceof Refusal && error.status === CONFLICT) {
            confirmed = profile;
            submit.textContent = "Replace it";
          }
          throw error;
        });
      location.hash = "#/profiles";
    },
  });
  name.addEventListener("input", () => {
    confirmed = "";
    submit.textContent = "Save it";
  });
}

/** @param {URLSearchParams} query @returns {Promise<{name: string, text: string}> | null} */
function original(query) {
  const copy = query.get("copy");
  const run = Number(query.get("run"));
  if (copy) return get(`profiles/${encodeURIComponent(copy)}`);
  return run ? get(`runs/${run}/profile`)
    .then(({ profile, profile_text }) => ({ name: profile, text: profile_text })) : null;
}

/** @param {URLSearchParams} query @returns {Page} */
export function profileEditor(query) {
  const text = el("textarea", { rows: "22", wrap: "off", spellcheck: "false", class: "source" });
  const channel = el("select", {}, el("option", { value: "" }, "No bench"));
  const questions = el("div", { class: "stack" });
  const review = el("div", { class: "stack review", "aria-live": "polite" });
  const actions = [button("Rehearse", () => rehearse(text.value)),
    button("Start…", () => openStart(channel.value,
      { profile: `${suggested || "unsaved"}.ini`, profile_text: text.value })),
    button("Save…", () => save(text.value, suggested), { class: "primary" })];
  const backToForm = button("Discard the changes to the text, and use the form", () => {
    editByHand(false);
    check();
  }, { hidden: "" });
  const ticket = newestOnly();
  /** @type {ReturnType<typeof makeProfileForm> | null} */
  let form = null;
  let suggested = "", timer = 0;

  /** @param {boolean} byHand */
  function editByHand(byHand) {
    if (!form) return;
    form.element.disabled = byHand;
    backToForm.hidden = !byHand;
  }

  /** @param {() => boolean} isNewest @returns {Promise<Review>} */
  async function fetchReview(isNewest) {
    if (form && !form.element.disabled) {
      const answers = form.answers();
      const draft = await post("profile/draft", { answers });
      if (!isNewest()) return draft;
      form.mark(draft.errors);
      text.value = draft.profile_text || "";
      suggested = (answers.name || "").replace(/[^\w.-]+/g, "-");
      if (draft.errors.length) return draft;
    }
    return post("profile/review",
      { profile_text: text.value, channel: channel.value || undefined });
  }

  async function check() {
    const isNewest = ticket();
    if (!hasToken()) {
      fill(review, el("p", {}, button("Unlock to check the profile", () => unlock().then(check))));
    } else if (form && !form.element.disabled && !form.isComplete()) {
      fill(review, el("p", { class: "faint" }, "Give the chemistry and the capacity to begin."));
    } else {
      const reply = await fetchReview(isNewest).catch(error => error);
      if (!isNewest()) return;
      fill(review, ...(reply instanceof Error ? [faultNotice(reply)] : describeReview(reply)));
      for (const action of actions) action.disabled = !reply.valid;
    }
  }

  async function begin() {
    const copied = await original(query);
    if (copied) {
      text.value = copied.text;
      suggested = `${copied.name.replace(/\.ini$/i, "")}-copy`;
    } else {
      form = makeProfileForm((await get("profile/questions")).questions);
      fill(questions, el("p", { class: "faint" },
        "Copy the values from the cell's data sheet. What you leave empty is filled in safely."),
      form.element, backToForm);
    }
    await check();
  }

  const element = el("div", { class: "stack" }, el("h1", {}, "New profile"),
    el("div", { class: "two-columns editor" },
      el("section", { class: "panel stack" }, questions, field("The profile's text", text)),
      el("section", { class: "panel stack" }, field("Check it for", channel), review,
        el("div", { class: "buttons" }, ...actions))));
  element.addEventListener("input", event => {
    ticket();
    if (event.target === text) editByHand(true);
    if (form) form.answers();
    for (const action of actions) action.disabled = true;
    clearTimeout(timer);
    timer = window.setTimeout(check, TYPING_MS);
  });
  for (const action of actions) action.disabled = true;
  begin().catch(error => fill(review, faultNotice(error)));
  return {
    title: "New profile",
    element,
    onStatus({ channels }) {
      if (channel.length > 1) return;
      channel.prepend(
        ...channels.map(({ name }) => el("option", { value: name }, `Channel ${name}`)));
      channel.selectedIndex = 0;
      if (text.value) check();
    },
    close: () => clearTimeout(timer),
  };
}
