// The buttons that pause, resume, skip, stop, reset, wake and carry on.
import { post } from "./api.js";
import { faultNotice, openDialog, unlock } from "./dialog.js";
import { button, checkbox, el, field } from "./dom.js";
import { capital, channelNames, sentence } from "./format.js";
import { latestChannel } from "./live.js";

/**
 * One channel's refusal does not keep the order from the others.
 * @param {string} verb @param {Channel[]} channels
 */
async function postToEach(verb, channels) {
  /** @type {string[]} */
  const refusals = [];
  for (const { name } of channels) {
    await post(verb, { channel: name }).catch(error => refusals.push(error.message));
  }
  if (refusals.length) throw new Error([...new Set(refusals)].join(" "));
}

/** @param {string} verb @param {Channel[]} channels @param {string} label */
function verbButton(verb, channels, label) {
  const names = channelNames(channels).replace("C", "c");
  return button(label, async () => {
    if (!await unlock()) return;
    await postToEach(verb, channels).catch(error =>
      openDialog(`Could not ${verb} ${names}`, [faultNotice(error)]));
  }, { "aria-label": `${label}, ${names}` });
}

/** @param {Channel} channel */
export function pauseButton(channel) {
  return verbButton("pause", [channel], "Pause");
}

/** @param {Channel[]} channels */
export function resumeButton(channels, label = "Resume") {
  return verbButton("resume", channels, label);
}

/**
 * @param {string} title @param {import("./dom.js").Child[]} content
 * @param {string} label @param {() => Promise<unknown>} act
 */
async function confirm(title, content, label, act) {
  if (!await unlock()) return;
  openDialog(title,
    content.map(part => part && typeof part === "string" ? el("p", {}, part) : part),
    { label, kind: "danger", act });
}

/** @param {string} name */
function askToSkip(name) {
  const { step, run } = latestChannel(name);
  confirm(`Skip this step of run ${run}?`,
    [el("p", {}, el("strong", {}, capital(step))),
      "The step ends now, and the next one begins. What it would have measured is lost."],
    "Skip the step", () => {
      const now = latestChannel(name);
      if (now.step === step && now.run === run) return post("skip", { channel: name });
      throw new Error("That step has ended by itself. Nothing was skipped.");
    });
}

/** @param {Channel} channel */
export function skipButton({ name }) {
  return button("Skip…", () => askToSkip(name),
    { "aria-label": `Skip the step on channel ${name}` });
}

/** @param {string} name @param {number} run */
function askToStop(name, run) {
  const [next] = latestChannel(name).queue;
  const hold = checkbox("Hold the queue until I continue it", true);
  confirm(`Stop run ${run}?`, [
    "The outputs are switched off, and the samples so far are kept.",
    next ? el("div", { class: "notice stack" },
      el("p", {}, el("strong", {}, `Run ${next.run} (${next.profile}) is next on this channel. `),
        next.waits_for_resume ? "It waits until someone continues it."
          : "If the queue is not held, it starts at once and switches the outputs on again."),
      hold.element) : null,
  ], "Stop the run", () => post("stop", { run, hold: hold.box.checked }));
}

/**
 * It names the run, so that it cannot stop one that started meanwhile.
 * @param {string} channel @param {number} run
 */
export function stopButton(channel, run) {
  return button("Stop", () => askToStop(channel, run), { "aria-label": `Stop run ${run}` });
}

/** @param {number} run */
export function dequeueButton(run) {
  return button("Remove", () => confirm(`Remove run ${run} from the queue?`, [], "Remove it",
    () => post("stop", { run })),
  { class: "quiet", "aria-label": `Remove run ${run} from the queue` });
}

/** @param {Channel[]} channels that tripped for one reason */
export function resetButton(channels) {
  const names = channelNames(channels).replace("C", "c");
  const paragraphs = [sentence(channels[0].reason), channels[0].remedy,
    "Reset only after the cause is fixed. A queued run may then start at once."];
  return button("Reset", () => confirm(`Reset ${names}?`, paragraphs,
    `Reset the channel${channels.length > 1 ? "s" : ""}`, () => postToEach("reset", channels)),
  { "aria-label": `Reset ${names}` });
}

/** @param {string} name */
function askToWake(name) {
  const volts = el("input", { type: "text", inputmode: "decimal", required: "" });
  confirm(`Wake the pack on channel ${name}?`, [
    "Its monitor chip is asleep, so the station cannot see the cell. Measure the cell itself " +
    "with a multimeter, not the pack's terminals. The charger then gives a small current for a " +
    "few seconds.", field("The cell's voltage that you measured, V", volts),
  ], "Wake the pack", () => {
    const found = /^\s*(\d+(?:[.,]\d+)?)\s*V?\s*$/i.exec(volts.value);
    if (!found) throw new Error("Write the voltage in volts, such as 3.70.");
    return post("resume", { channel: name, cell_voltage_v: Number(found[1].replace(",", ".")) });
  });
}

/** @param {Channel} channel */
export function wakeButton({ name }) {
  return button("Wake…", () => askToWake(name),
    { "aria-label": `Wake the pack on channel ${name}` });
}

/** @param {RunRecord} run one that has ended early */
export function carryOnButton({ run, channel, cell }) {
  return button("Continue this run…", () => confirm(`Continue run ${run}?`, [
    `A new run continues from where this one ended, on channel ${channel}. Its results cover both.`,
    `Check that the same cell${cell ? `, ${cell},` : ""} is connected.`,
    "Fix the cause first.",
  ], "Continue it", async () => {
    location.hash = `#/runs/${(await post("resume", { run })).run}`;
  }));
}
