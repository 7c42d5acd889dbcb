// Programs one pack after another: connect, see, write, next.
import { hasToken, newestOnly, post } from "./api.js";
import { faultNotice, unlock } from "./dialog.js";
import { button, el, field, fill, operatorInput } from "./dom.js";
import { reviewChange, synchronizeOffer } from "./eeprom.js";

/** @param {number} run @param {() => unknown} onWritten */
export function makeBatch(run, onWritten) {
  const channel = el("select");
  const operator = operatorInput();
  const view = el("div", { class: "stack", "aria-live": "polite" });
  const ticket = newestOnly();
  /** @type {string | null} the pack that the view is about; null while the channel is busy */
  let inPlace = null;

  let asking = false;

  /**
   * The station takes one request for a pack at a time.
   * @param {object} body
   */
  function ask(body) {
    asking = true;
    return post("eeprom/write", { runs: [run], ...body }).finally(() => { asking = false; });
  }

  /** @param {string} text */
  const say = text => el("p", { class: "summary" }, text);

  /** @param {PackReply} reply @param {string} outcome */
  function showDone(reply, outcome) {
    fill(view, say(`Pack ${reply.pack} ${outcome}. Connect the next pack.`),
      synchronizeOffer(reply));
  }

  /** @param {unknown} error */
  function showFault(error) {
    fill(view, faultNotice(error), el("p", {}, button("Try again", look)));
  }

  /** @param {PackReply} preview */
  function offerToWrite(preview) {
    const override = el("input", { type: "checkbox" });
    const write = button("Write to this pack", async () => {
      write.disabled = true;
      await ask({ channel: preview.channel, pack: preview.pack,
        operator: operator.value.trim(), force: override.checked })
        .then(done => showDone(done, "was written and read back"), showFault);
      onWritten();
    }, { class: "primary" });
    write.disabled = (preview.objections || []).length > 0;
    override.addEventListener("change", () => { write.disabled = !override.checked; });
    fill(view, ...reviewChange(preview, override), el("p", {}, write));
    if (document.activeElement !== operator) (write.disabled ? override : write).focus();
  }

  async function look() {
    const isNewest = ticket();
    if (inPlace === null) {
      fill(view, say(`Channel ${channel.value} has a run. Wait for its end, or choose another.`));
    } else if (!inPlace) {
      fill(view, say(`Connect a pack to channel ${channel.value}.`));
    } else if (!hasToken()) {
      fill(view, el("p", {}, button("Unlock to write packs", () => unlock().then(look))));
    } else {
      fill(view, el("p", { class: "faint" }, "Reading the pack…"));
      const preview = await ask({ channel: channel.value, dry_run: true }).catch(error => error);
      if (!isNewest()) return;
      if (preview instanceof Error) showFault(preview);
      else if (preview.eeprom === preview.before.eeprom) showDone(preview, "holds these tables");
      else offerToWrite(preview);
    }
  }

  let seen = "", missing = 0;
  return {
    element: el("section", { class: "panel stack batch" },
      el("h2", {}, `Program packs with the tables of run ${run}`),
      el("div", { class: "pair" }, field("Pack on", channel), field("Operator", operator)), view),
    /** @param {Channel[]} channels */
    update(channels) {
      if (!channel.length) {
        const idle = channels.filter(({ state }) => state === "idle");
        fill(channel,
          ...channels.map(({ name }) => el("option", { value: name }, `Channel ${name}`)));
        channel.value = (idle.find(({ pack }) => pack) || idle[0] || channels[0]).name;
      }
      const { state, pack } = channels[channel.selectedIndex];
      // The status loses sight of a pack for a moment whenever it is read.
      missing = pack ? 0 : missing + 1;
      if (asking || missing === 1) return;
      inPlace = state === "idle" ? pack : null;
      if (seen !== JSON.stringify([channel.value, inPlace])) look();
      seen = JSON.stringify([channel.value, inPlace]);
    },
  };
}
