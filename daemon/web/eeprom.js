// Reading a pack, and reviewing a write or a restore before it is made.
import { newestOnly, post } from "./api.js";
import { faultNotice, openDialog, unlock, warningNotice } from "./dialog.js";
import { button, el, field, fill, operatorInput } from "./dom.js";
import { sentence } from "./format.js";
import { bytesTable, gaugeTable } from "./tables.js";

const reading = () => el("p", { class: "faint" }, "Reading the pack…");

/** @param {Eeprom} eeprom */
function tablesOf(eeprom) {
  return eeprom.programmed ? eeprom.tables : null;
}

/** @param {Eeprom} eeprom @param {Eeprom | null} old */
function contents(eeprom, old) {
  const tables = tablesOf(eeprom);
  return [
    tables ? gaugeTable(tables, old && tablesOf(old))
      : el("p", { class: "faint" }, "These bytes hold no gauge tables."),
    bytesTable(eeprom.eeprom, old && old.eeprom),
  ];
}

/** @param {string[]} objections @param {HTMLInputElement} override */
function objectionNotice(objections, override) {
  return el("div", { class: "notice fault stack", role: "alert" },
    el("strong", {}, "These tables should not go into a pack."),
    ...objections.map(objection => el("p", {}, sentence(objection))),
    el("label", { class: "override" }, override, "Write them regardless"));
}

/** @param {PackReply} preview @param {HTMLInputElement} override */
export function reviewChange(preview, override) {
  const objections = preview.objections || [];
  const old = preview.before.eeprom.split(" ");
  const changes = preview.eeprom.split(" ").filter((byte, i) => byte !== old[i]).length;
  return [
    el("p", {}, "Pack ", el("code", {}, preview.pack),
      preview.before.programmed ? " holds tables now. " : " holds no tables yet. ",
      el("strong", {}, `${changes} of its 32 bytes would change.`)),
    ...(objections.length ? [objectionNotice(objections, override)] : []),
    ...(preview.warnings || []).map(warningNotice),
    ...contents(preview, preview.before),
  ];
}

/**
 * Says so if the pack's count is not synchronized, and offers to do that.
 * @param {PackReply} reply
 */
export function synchronizeOffer({ synchronized, channel, pack }) {
  /** @type {HTMLElement} */
  const notice = el("div", { class: "notice stack" },
    el("p", {}, el("strong", {}, "Its count is not synchronized, "),
      "so the charge that it shows is wrong. " +
      "To synchronize it, the station charges the pack and sets the count to full."),
    el("p", {}, button("Charge and synchronize", () =>
      post("eeprom/sync", { channel, pack, operator: operatorInput().value.trim() }).then(
        ({ run }) => fill(notice, `Run ${run} is charging the pack. Leave it connected.`),
        error => notice.append(faultNotice(error))))));
  return synchronized === false && notice;
}

/**
 * The change names the pack that was reviewed, so that a swapped one is refused.
 * @param {{title: string, label: string, path: string, controls: HTMLElement[],
 *          operator?: HTMLInputElement, body(): object}} change
 */
function reviewAndApply({ title, label, path, controls, operator, body }) {
  const view = el("div", { class: "stack", "aria-live": "polite" });
  const ticket = newestOnly();
  const override = el("input", { type: "checkbox" });
  let reviewed = {};
  const { submit } = openDialog(title, [...controls, operator ? field("Operator", operator) : null,
    view], {
    label,
    async act() {
      /** @type {PackReply} */
      const done = await post(path, { ...reviewed, force: override.checked || undefined,
        operator: operator && operator.value.trim() });
      openDialog(`Pack ${done.pack} was written and read back`,
        [synchronizeOffer(done), ...contents(done, null)]);
    },
  });

  async function preview() {
    const isNewest = ticket();
    const asked = body();
    submit.disabled = true;
    override.checked = false;
    fill(view, reading());
    const reply = await post(path, { ...asked, dry_run: true }).catch(error => error);
    if (!isNewest()) return;
    submit.disabled = reply instanceof Error || (reply.objections || []).length > 0;
    reviewed = { ...asked, pack: reply.pack };
    fill(view, ...(reply instanceof Error
      ? [faultNotice(reply), el("p", {}, button("Try again", preview))]
      : reviewChange(reply, override)));
  }

  override.addEventListener("change", () => { submit.disabled = !override.checked; });
  for (const control of controls) control.addEventListener("change", preview);
  preview();
}

/** @param {RunRecord} run @param {Channel[]} channels */
export async function openWrite(run, channels) {
  if (!await unlock()) return;
  const ready = channels.filter(({ state, pack }) => state === "idle" && pack);
  const channel = el("select", {}, ...channels.map(({ name, state }) =>
    el("option", { value: name }, `Channel ${name} (${state})`)));
  const layout = el("select", {}, el("option", { value: "" }, "As in the profile"),
    el("option", {}, "fuelpack"), el("option", {}, "linux"));
  channel.value = (ready.find(({ name }) => name === run.channel) || ready[0] || channels[0]).name;
  reviewAndApply({
    title: `Write the tables of run ${run.run} to a pack`,
    label: "Write to the pack",
    path: "eeprom/write",
    controls: [el("div", { class: "pair" }, field("Pack on", channel), field("Layout", layout))],
    operator: operatorInput(),
    body: () => ({ channel: channel.value, runs: [run.run], layout: layout.value || undefined }),
  });
}

/** @param {string} channel */
export async function openPack(channel) {
  if (!await unlock()) return;
  const view = el("div", { class: "stack", "aria-live": "polite" }, reading());
  const { submit } = openDialog(`The pack on channel ${channel}`, [view], {
    label: "Review its backup…",
    act: async () => reviewAndApply({
      title: "Put the pack's backup back",
      label: "Restore the backup",
      path: "eeprom/restore",
      controls: [],
      body: () => ({ channel }),
    }),
  });
  submit.disabled = true;
  const reply = await post("eeprom/read", { channel }).catch(error => error);
  submit.disabled = reply instanceof Error;
  fill(view, ...(reply instanceof Error ? [faultNotice(reply)]
    : [el("p", {}, "Pack ", el("code", {}, reply.pack)), synchronizeOffer(reply),
      ...contents(reply, null)]));
}
