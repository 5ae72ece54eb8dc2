// The data: what came inside the page, and what a daemon has sent since.

import { byId } from "./dom.js";

const PATIENCE_MS = 10000;

const documents = new Map(Object.entries(JSON.parse(byId("documents").textContent)));
const texts = new Map();
let skewSecs = 0;
let reachable = true;

export const documentAt = (path) => documents.get(path);
export const overview = () => documents.get("overview");
export const isLive = overview().daemon != null;
export const isReachable = () => reachable;
export const daemonTime = () => Date.now() / 1000 + skewSecs;

/** Throws unless the daemon itself answers: a proxy may send anything, such as its login page. */
async function fetchDocument(path) {
  const url = `api/page/${path.replace(/\/(.*)/s, (_, name) => `/${encodeURIComponent(name)}`)}`;
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 404 && path !== "overview") return documents.delete(path);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const text = await response.text();
  const skew = (Date.parse(response.headers.get("Date")) - Date.now()) / 1000;
  const fresh = text === texts.get(path) && documents.has(path) ? null : JSON.parse(text);
  if (text !== texts.get(path) && fresh?.format !== "hgp-page") throw new Error("not hgp's answer");
  skewSecs = Math.abs(skew) > 2 ? skew : 0;
  texts.set(path, text);
  if (!fresh || JSON.stringify(fresh) === JSON.stringify(documents.get(path))) return false;
  documents.set(path, fresh);
  return true;
}

/** Whether the document has changed. */
export async function refresh(path) {
  const hasChanged = await fetchDocument(path).catch(() => null);
  reachable = hasChanged != null;
  return Boolean(hasChanged);
}

/** The others are no longer refreshed, and would be older than the page says. */
export function forgetAllBut(kept) {
  for (const path of documents.keys()) {
    if (path !== kept && path !== "overview") documents.delete(path);
  }
}
