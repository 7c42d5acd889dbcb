// Choosing a profile and channels, seeing the check, and starting.
import { get, newestOnly, post } from "./api.js";
import { makeChannelChoice } from "./channel_choice.js";
import { faultNotice, openDialog, unlock, warningNotice } from "./dialog.js";
import { el, field, fill, operatorInput } from "./dom.js";
import { latestStatus } from "./live.js";
import { describePlan, summaryOf } from "./plan.js";

const MAX_PROFILE_BYTES = 1 << 20;
// No file's name has a slash.
const GIVEN = "/given";

/**
 * Its bytes go as they are, since the daemon knows their encodings.
 * @param {File} file
 */
async function upload(file) {
  if (file.size > MAX_PROFILE_BYTES) throw new Error(`${file.name} is over 1 MB: not a profile.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const binary = Array.from(bytes, byte => String.fromCharCode(byte)).join("");
  return { profile: file.name, profile_base64: btoa(binary) };
}

/** @param {HTMLSelectElement} select */
async function listProfiles(select) {
  /** @type {{profiles: ProfileEntry[]}} */
  const { profiles } = await get("profiles");
  select.append(...profiles.map(({ name, error, capacity_mah, chemistry }) =>
    el("option", { value: name },
      `${name} (${error ? "faulty" : `${capacity_mah} mAh ${String(chemistry).toUpperCase()}`})`)));
}

/**
 * Throws if the person goes back instead.
 * @param {object} body
 */
async function settleDoubts(body) {
  /** @type {Check} */
  const check = await post("check", body);
  const doubts = [...check.voltage_warnings, ...check.id_warnings];
  if (!doubts.length) return;
  const { closed } = openDialog("Start anyway?", doubts.map(warningNotice),
    { label: "Start anyway", kind: "danger", act: async () => null });
  if (!await closed) throw new Error("Nothing was started.");
}

/**
 * @param {string} [chosen] a channel's name
 * @param {{profile: string, profile_text?: string}} [given] a profile to offer first
 */
export async function openStart(chosen, given) {
  const status = latestStatus();
  if (!status || !await unlock()) return;
  const select = el("select", {}, given ? el("option", { value: GIVEN }, given.profile)
    : el("option", { value: "" }, "Choose…"));
  const file = el("input", { type: "file", accept: ".ini,.txt" });
  const { element: channels, picked } = makeChannelChoice(status.channels, chosen, check);
  const operator = operatorInput();
  const note = el("input", { type: "text", maxlength: "500", autocomplete: "off" });
  const summary = el("div", { class: "stack", "aria-live": "polite" });
  const verdict = el("div", { class: "stack", "aria-live": "polite" });
  const ticket = newestOnly();
  let checked = {};

  const { submit, form } = openDialog("Start a run", [
    el("div", { class: "pair" }, field("Profile", select), field("Or upload one", file)),
    summary, channels,
    el("div", { class: "pair" }, field("Operator", operator), field("Note", note)), verdict,
  ], {
    label: "Start",
    async act() {
      const body = { ...checked, cells: picked().map(({ cell }) => cell.value.trim()) };
      await settleDoubts(body);
      await post("start", { ...body, operator: operator.value.trim(), note: note.value.trim() });
      if (given) location.hash = "#/";
    },
  });

  /** @param {File | null} own */
  async function profileBody(own) {
    return own ? upload(own) : select.value === GIVEN ? given : { profile: select.value };
  }

  async function check() {
    const isNewest = ticket();
    const own = file.files && file.files[0];
    const names = picked().map(({ name }) => name);
    submit.disabled = true;
    if (!(own || select.value) || !names.length) {
      fill(summary);
      fill(verdict,
        el("p", { class: "faint" }, "Choose a profile and a channel to see the check."));
      return;
    }
    try {
      const body = { ...await profileBody(own), channels: names, cells: [] };
      /** @type {Check} */
      const reply = await post("check", body);
      if (!isNewest()) return;
      checked = body;
      fill(summary, summaryOf(reply), ...reply.voltage_warnings.map(warningNotice));
      fill(verdict, ...describePlan(reply));
      submit.disabled = false;
    } catch (error) {
      if (!isNewest()) return;
      fill(summary);
      fill(verdict, faultNotice(error));
    }
  }

  // Only the Start button starts: a scanner's Enter may arrive in any field.
  form.addEventListener("keydown", event => {
    const typing = event.target instanceof HTMLInputElement && event.target !== file;
    if (event.key === "Enter" && (typing || event.target === select)) event.preventDefault();
  });
  select.addEventListener("change", () => { file.value = ""; });
  file.addEventListener("change", () => { select.value = ""; });
  for (const control of [select, file]) control.addEventListener("change", check);
  for (const { element } of picked()) element.scrollIntoView({ block: "nearest" });
  check();
  listProfiles(select).catch(error => fill(verdict, faultNotice(error)));
}
