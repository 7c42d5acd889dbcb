// Requests to the daemon, and the token that changes need.
import { sentence } from "./format.js";

const TOKEN_KEY = "cellbench-token";
const PATIENCE_MS = 60000;

export class Refusal extends Error {
  /** @param {string} message @param {number} status 0 if the daemon did not answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export function hasToken() {
  return localStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string | null} token null forgets it */
export function setToken(token) {
  if (token === null) localStorage.removeItem(TOKEN_KEY);
  else localStorage.setItem(TOKEN_KEY, token);
  window.dispatchEvent(new Event("storage"));
}

/** @param {string} path @param {RequestInit} options @param {number} patience */
async function request(path, options, patience) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patience);
  let response, reply;
  try {
    response = await fetch(`api/v1/${path}`, { ...options, signal: abort.signal });
    reply = await response.json();
  } catch (_) {
    throw new Refusal("The daemon did not answer.", 0);
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return reply;
  if (response.status === 401) setToken(null);
  throw new Refusal(`${sentence(reply.error.message)} ${reply.error.remedy}`, response.status);
}

/** @param {string} path @returns {Promise<any>} */
export function get(path, patience = PATIENCE_MS) {
  return request(path, {}, patience);
}

/** @param {string} path @param {object} body @returns {Promise<any>} */
export function post(path, body, patience = PATIENCE_MS) {
  const headers = {
    "Content-Type": "application/json",
    Authorization: `Bearer ${localStorage.getItem(TOKEN_KEY)}`,
  };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) }, patience);
}

/** Numbers the answers that are awaited, so that a slow one cannot replace a newer one. */
export function newestOnly() {
  let latest = 0;
  return () => {
    const mine = ++latest;
    return () => mine === latest;
  };
}
