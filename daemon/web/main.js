// Joins the pages to the address bar and to the daemon's status.
import { showAlerts } from "./alerts.js";
import { hasToken, setToken } from "./api.js";
import { benchPage } from "./bench_page.js";
import { channelsPage } from "./channels_page.js";
import { unlock } from "./dialog.js";
import { byId, el, fill, refill, setText } from "./dom.js";
import { date } from "./format.js";
import { follow, latestStatus } from "./live.js";
import { packsPage } from "./packs_page.js";
import { profileEditor } from "./profile_editor.js";
import { profilesPage } from "./profiles_page.js";
import { runPage } from "./run_page.js";
import { runsPage } from "./runs_page.js";

/** @type {Page | null} */
let page = null;
let urgent = "";

/** The tab's title is all that shows of a page behind others. */
function showTitle() {
  document.title = `${urgent ? `⚠ ${urgent}` : page ? page.title : ""} · cellbench`;
}

/** The token comes after the '#', which a browser never sends, and leaves the address at once. */
function takeToken() {
  const found = /^#token=([\w.~+/=-]+)$/.exec(location.hash);
  if (!found) return;
  setToken(found[1]);
  history.replaceState(null, "", "#/");
}

/** @param {string} section @param {string} item @param {URLSearchParams} query */
function pageAt(section, item, query) {
  switch (section) {
  case "runs": return /^[1-9]\d*$/.test(item) ? runPage(Number(item)) : runsPage(query);
  case "profiles": return item ? profileEditor(query) : profilesPage();
  case "packs": return packsPage(query);
  case "bench": return benchPage();
  default: return channelsPage(item);
  }
}

function navigate() {
  takeToken();
  const [, section = "channels", item = "", query = ""] =
    /^#\/(channels|runs|profiles|packs|bench)(?:\/([^?]*))?(?:\?(.*))?$/.exec(location.hash) || [];
  const latest = latestStatus();
  if (page && page.close) page.close();
  page = pageAt(section, item, new URLSearchParams(query));
  fill(byId("page"), page.element);
  for (const link of document.querySelectorAll(".bar nav a")) link.removeAttribute("aria-current");
  byId(`nav-${section}`).setAttribute("aria-current", "page");
  if (latest && page.onStatus) page.onStatus(latest);
  showTitle();
}

/** @param {boolean} connected */
function showConnection(connected) {
  document.body.classList.toggle("offline", !connected);
  byId("lost").hidden = connected;
  setText(byId("connection"), connected ? "Live" : "No connection");
}

/** @param {Status} status */
function onStatus(status) {
  showConnection(true);
  byId("simulated").hidden = !status.simulated;
  setText(byId("simulated"), `Simulated${status.time_scale > 1 ? ` ×${status.time_scale}` : ""}`);
  urgent = showAlerts(byId("alerts"), status);
  if (page && page.onStatus) page.onStatus(status);
  showTitle();
}

/** @param {number | null} since */
function onLost(since) {
  showConnection(false);
  refill(byId("lost"), since, () => [el("strong", {}, "No connection to the station. "),
    since !== null && `What you see is from ${date(since)} and may no longer be true. `,
    "Either the daemon has stopped or the network is down. This page keeps trying."]);
  urgent = "No connection";
  showTitle();
}

function showLock() {
  setText(byId("lock"), hasToken() ? "Lock controls" : "Unlock controls");
}

byId("lock").addEventListener("click", () => hasToken() ? setToken(null) : unlock());
byId("skip").addEventListener("click", () => byId("page").focus());
window.addEventListener("storage", showLock);
window.addEventListener("hashchange", () => {
  navigate();
  byId("page").focus({ preventScroll: true });
  window.scrollTo(0, 0);
});
navigate();
showLock();
follow({ onStatus, onLost, onEvent: event => page && page.onEvent && page.onEvent(event) });
