// Keeps the status fresh, and notices when it is not.
import { get } from "./api.js";

// The stream has a status every second.
const SILENCE_MS = 3000;
// A browser allows six connections to a host, so tabs that are out of sight poll instead.
const HIDDEN_POLL_MS = 10000;

/** @type {Status | null} */
let latest = null;

export function latestStatus() {
  return latest;
}

/** @param {string} name of a channel that a status has shown */
export function latestChannel(name) {
  return /** @type {Channel} */ (latest && latest.channels.find(one => one.name === name));
}

/**
 * @param {{onStatus(status: Status): void, onEvent(event: StationEvent): void,
 *          onLost(since: number | null): void}} listener
 */
export function follow(listener) {
  /** @type {EventSource | null} */
  let stream = null;
  /** @type {number | null} */
  let heardAt = null;
  // A page that opens out of sight asks at once.
  let quietSince = document.hidden ? -Infinity : performance.now();

  /** @param {Status} status */
  function hear(status) {
    latest = status;
    heardAt = Date.now() / 1e3;
    quietSince = performance.now();
    listener.onStatus(status);
  }

  function reopen() {
    if (stream) stream.close();
    stream = document.hidden ? null : new EventSource("api/v1/events");
    if (!stream) return;
    stream.addEventListener("status", message => hear(JSON.parse(message.data)));
    stream.addEventListener("event", message => listener.onEvent(JSON.parse(message.data)));
  }

  async function checkPulse() {
    const limit = document.hidden ? HIDDEN_POLL_MS : SILENCE_MS;
    if (performance.now() - quietSince >= limit) {
      await get("status", SILENCE_MS).then(status => {
        reopen();
        hear(status);
      }, () => listener.onLost(heardAt)).catch(console.error);
    }
    setTimeout(checkPulse, 1000);
  }

  document.addEventListener("visibilitychange", reopen);
  checkPulse();
  reopen();
}
