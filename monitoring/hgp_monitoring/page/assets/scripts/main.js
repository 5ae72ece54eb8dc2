// Draws what the address names, and keeps it current if a daemon serves the page.

import { CLUSTER_ADDRESS, parseAddress, topologyAddress } from "./address.js";
import { beforeFirstRound, loading, unknownName } from "./blank_pages.js";
import { onRedraw } from "./choices.js";
import { clusterPage } from "./cluster_page.js";
import { documentAt, forgetAllBut, isLive, isReachable, overview, refresh } from "./documents.js";
import { byId, fill } from "./dom.js";
import { hostPage } from "./host_page.js";
import { keepingPosition, restorePosition, savePosition } from "./position.js";
import { startSearch } from "./search.js";
import { drawStatus } from "./status.js";
import { startTheme } from "./theme.js";
import { hideTip, startTips } from "./tips.js";
import { topologyPage } from "./topology_page.js";

const POLL_MS = 3000;
const SLOW_MS = 200;

let isArriving = true;
let isFirstPage = true;

/** Without an address, it is the cluster's page, or that of its only topology. */
function currentAddress() {
  const { taken_at, topologies } = overview();
  if (!location.hash && taken_at != null) {
    const hash = topologies.length === 1 ? topologyAddress(topologies[0].name) : CLUSTER_ADDRESS;
    history.replaceState(history.state, "", hash);
  }
  return parseAddress(location.hash);
}

function exists({ kind, name }) {
  const { hosts, topologies } = overview();
  if (kind === "host") return hosts.some(({ host }) => host === name);
  return kind === "cluster" || topologies.some((topology) => topology.name === name);
}

function pageAt(address) {
  const found = documentAt(address.path);
  if (overview().taken_at == null) return beforeFirstRound(overview());
  if (!exists(address)) return unknownName(overview(), address);
  if (!found) return loading(address);
  if (address.kind === "cluster") return clusterPage(found);
  return address.kind === "host"
    ? hostPage(found)
    : topologyPage(found, overview(), address.component);
}

function draw() {
  const address = currentAddress();
  document.title = address.name == null ? "hgp" : `${address.name} · hgp`;
  hideTip();
  keepingPosition(() => {
    drawStatus();
    fill(document.querySelector("main"), pageAt(address));
  });
  if (isArriving && (documentAt(address.path) || !exists(address))) {
    restorePosition(address.component == null ? null : byId("placement"), isFirstPage);
    isArriving = isFirstPage = false;
  }
}

/** The page that is left stays for a moment, so that a quick answer causes no flicker. */
async function arrive() {
  const address = currentAddress();
  isArriving = true;
  if (isLive) forgetAllBut(address.path);
  if (exists(address) && !documentAt(address.path)) {
    const slow = setTimeout(draw, SLOW_MS);
    await refresh(address.path);
    clearTimeout(slow);
  }
  draw();
}

async function poll() {
  try {
    let hasChanged = await refresh("overview");
    const address = currentAddress();
    if (address.kind !== "cluster" && exists(address) && isReachable()) {
      hasChanged = (await refresh(address.path)) || hasChanged;
    }
    if (hasChanged) draw();
    else keepingPosition(drawStatus);
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

history.scrollRestoration = "manual";
addEventListener("pagehide", () => savePosition(location.hash));
addEventListener("hashchange", ({ oldURL }) => {
  savePosition(new URL(oldURL).hash);
  arrive();
});
onRedraw(draw);
startTheme();
startSearch();
startTips();
arrive();
if (isLive) setTimeout(poll, POLL_MS);
