// One channel at a glance.
import { dequeueButton, pauseButton, resetButton, resumeButton, skipButton, stopButton, wakeButton }
  from "./controls.js";
import { button, el, refill, setText } from "./dom.js";
import { openPack } from "./eeprom.js";
import { UNKNOWN, capital, current, duration, fixed, sentence, soon, tag, tone }
  from "./format.js";
import { openStart } from "./start.js";

/** @param {Channel} channel @returns {string[][]} label, number and unit */
function readings(channel) {
  return [
    ["Voltage", fixed(channel.voltage_v, 3), "V"],
    ["Current", ...current(channel.current_a, !channel.pack)],
    ["Cell", fixed(channel.temperature_c, 1), "°C"],
    channel.remaining_mah === null ? ["Net charge", fixed(channel.charge_mah, 0), "mAh"]
      : ["Remaining", fixed(channel.remaining_mah, 0), "mAh"],
    ["Chamber", fixed(channel.chamber_c, 1), "°C"],
    ["Set point", fixed(channel.set_point_c, 1), "°C"],
  ];
}

/** @param {Channel} channel @param {Status} status @returns {string[]} */
function ending(channel, status) {
  const done = `${Math.floor(100 * Number(channel.progress))} %`;
  if (channel.time_left_s === null) return [done, ""];
  const end = status.unix_time_s + channel.time_left_s / status.time_scale;
  return [`${done} · ${duration(channel.time_left_s)} left`,
    channel.state === "running" ? `ends ${soon(end)}` : ""];
}

/** @param {Channel} channel @param {boolean} linked */
function actions(channel, linked) {
  const { name, state, run } = channel;
  const shownRun = run || channel.last_run;
  return [
    state === "idle" && button("Start…", () => openStart(name),
      { class: "primary", "aria-label": `Start a run on channel ${name}` }),
    state === "idle" && channel.pack !== "" && button("Pack…", () => openPack(name),
      { "aria-label": `Pack on channel ${name}` }),
    (state === "running" || state === "interrupted") && pauseButton(channel),
    state === "paused" && resumeButton([channel]),
    channel.monitor_asleep && (state === "running" || state === "interrupted") &&
      wakeButton(channel),
    state === "running" && skipButton(channel),
    state === "tripped" ? resetButton([channel]) : run !== null && stopButton(name, run),
    linked && shownRun !== null &&
      el("a", { href: `#/runs/${shownRun}` }, `${run ? "Run" : "Last run:"} ${shownRun}`),
  ];
}

/** @param {QueuedRun} queued */
function queueItem({ run, cell, profile, reason }) {
  return el("li", {},
    el("span", {}, `Queued: run ${run}, ${cell || profile}. `,
      el("span", { class: "faint" }, sentence(reason))),
    dequeueButton(run));
}

/**
 * Its state, unless something more urgent is true of it.
 * @param {Channel} channel
 */
export function conditionOf({ state, alarm, needs_person }) {
  return alarm ? "alarm" : needs_person && state !== "tripped" ? "needs-person" : state;
}

/** @param {boolean} linked whether it leads to its run's page */
export function makeCard(linked) {
  const name = el("h2");
  const cell = el("p", { class: "faint" });
  const state = el("span");
  const phase = el("p", { class: "phase" });
  const step = el("p");
  const values = el("dl", { class: "readings" });
  const bar = el("progress", { "aria-label": "Progress" });
  const times = el("p", { class: "ending faint" });
  const progress = el("div", {}, bar, times);
  const queue = el("ul", { class: "queue" });
  const buttons = el("div", { class: "buttons" });
  const element = el("section", { class: "card panel", tabindex: "-1" },
    el("header", {}, name, cell, state),
    el("div", {}, phase, step), values, progress, queue, buttons);

  /** @param {Channel} channel @param {Status} status */
  function update(channel, status) {
    const condition = conditionOf(channel);
    const reason = channel.reason === channel.state ? "" : channel.reason;
    const rest = channel.outputs_off ? "Outputs off" : "Outputs not yet confirmed off";

    element.dataset.tone = tone(condition);
    setText(name, `Channel ${channel.name}`);
    cell.title = [channel.cell, channel.profile].filter(Boolean).join(" · ") ||
      (channel.pack && `Pack ${channel.pack}`);
    setText(cell, cell.title);
    refill(state, condition, () => [tag(condition)]);
    setText(phase, capital(channel.phase) || rest);
    step.className = reason ? "reason" : "step faint";
    setText(step, sentence(reason) || capital(channel.step));
    refill(values, readings(channel), () => readings(channel).map(([label, number, unit]) =>
      el("div", { title: label }, el("dt", {}, label),
        el("dd", {}, number, number !== UNKNOWN && el("small", {}, unit)))));
    progress.hidden = channel.progress === null;
    bar.value = Number(channel.progress);
    refill(times, ending(channel, status), () =>
      ending(channel, status).map(text => el("span", {}, text)));
    queue.hidden = !channel.queue.length;
    refill(queue, channel.queue, () => channel.queue.map(queueItem));
    refill(buttons, [channel.name, channel.state, channel.run, channel.last_run, channel.pack,
      channel.monitor_asleep, channel.state === "tripped" && channel.reason],
    () => actions(channel, linked));
  }

  return { element, update };
}
