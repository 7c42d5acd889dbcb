// Modal dialogs. The browser keeps the focus inside one, and Escape closes it.
import { Refusal, hasToken, post, setToken } from "./api.js";
import { button, el, field, fill } from "./dom.js";
import { sentence } from "./format.js";

/** @param {string} warning */
export function warningNotice(warning) {
  return el("p", { class: "notice" }, sentence(warning));
}

/** @param {unknown} error */
export function faultNotice(error) {
  const message = error instanceof Error ? error.message : String(error);
  return el("p", { class: "notice fault", role: "alert" }, message);
}

/**
 * The dialog stays open, and shows why, if `act` throws. `closed` says whether it was done.
 * @param {string} title @param {import("./dom.js").Child[]} content
 * @param {{label: string, kind?: string, act(): Promise<unknown>}} [action]
 */
export function openDialog(title, content, action) {
  const fault = el("div", { hidden: "" });
  const submit = el("button", { class: action && action.kind || "primary" },
    action ? action.label : null);
  const cancel = button(action ? "Cancel" : "Close", () => dialog.close());
  const form = el("form", { class: "stack" }, el("h2", {}, title), ...content, fault,
    el("footer", { class: "buttons" }, cancel, action ? submit : null));
  const dialog = el("dialog", { "aria-label": title }, form);

  form.addEventListener("submit", async event => {
    event.preventDefault();
    if (!action) return;
    submit.disabled = true;
    try {
      await action.act();
      dialog.close("done");
    } catch (error) {
      fill(fault, faultNotice(error));
      fault.hidden = submit.disabled = false;
    }
  });
  /** @type {Promise<boolean>} */
  const closed = new Promise(resolve => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "done");
  }));
  document.body.append(dialog);
  dialog.showModal();
  return { submit, form, closed };
}

/** A refused token is forgotten. */
async function tokenWorks() {
  const refusal = hasToken() && await post("ping", {}).catch(error => error);
  if (refusal instanceof Refusal && refusal.status === 0) throw refusal;
  return hasToken();
}

/** True once the controls are unlocked, asking for the token if need be. */
export async function unlock() {
  // If the daemon is away, the change itself will say so.
  if (await tokenWorks().catch(() => true)) return true;
  const input = el("input", { type: "password", required: "", autocomplete: "off" });
  const hint = el("p", {}, "Anyone may look, but changes need the station's token. Run ",
    el("code", {}, "cellbench dashboard"), " on its computer and paste what that prints.");
  return openDialog("Unlock the controls", [hint, field("Token", input)], {
    label: "Unlock",
    async act() {
      const token = input.value.trim().replace(/^.*#token=/, "");
      setToken(/^[!-~]+$/.test(token) ? token : null);
      if (!await tokenWorks()) throw new Error("That is not this station's token.");
    },
  }).closed;
}
