// The daemon's state in the top bar, and the banners under it.

import { daemonTime, isReachable, overview } from "./documents.js";
import { byId, fill, html } from "./dom.js";
import { badge, quiet, topologyLink } from "./parts.js";
import { duration, moment } from "./words.js";

const MODES = { "dry-run": "Dry run", "on-rebalance": "On rebalance", apply: "Applying" };

function statusLine({ daemon, plan, taken_at }, age) {
  if (!daemon) {
    const style = { dateStyle: "medium", timeStyle: "long" };
    const when = new Date(1000 * taken_at).toLocaleString("en-GB", style);
    return [quiet(`Measured ${when} · ${plan.mode}`), badge("Saved plan", "info")];
  }
  return [
    quiet(taken_at == null ? "No round yet" : `Measured ${age} ago`),
    badge(MODES[daemon.authority], daemon.authority === "dry-run" ? "info" : "good"),
    daemon.authority !== "dry-run" && badge(daemon.leader ? "Leader" : "Standby"),
  ];
}

function banners({ daemon, plan, move, taken_at }) {
  const banner = (tone, title, ...text) =>
    html("div", { "data-tone": tone }, html("p", html("b", title), " ", text));
  const run = (command) => html("code", command);
  const age = () =>
    taken_at != null && [
      "What you see was measured ",
      html("span.age", { "aria-live": "off" }),
      " ago.",
    ];
  if (!isReachable()) {
    const login = " If a proxy wants you to log in again, reload the page.";
    return banner("bad", "The daemon cannot be reached.", age(), login);
  }
  return [
    daemon?.problem &&
      banner(
        "bad",
        "The last round failed.",
        daemon.problem,
        " To find out why: ",
        run("hgp doctor"),
      ),
    daemon?.stale && banner("warn", "Stale data.", age()),
    daemon?.paused && banner("warn", "Moves are paused.", "To allow them: ", run("hgp resume")),
    plan?.what_if && banner("info", "What if:", plan.what_if),
    move &&
      banner(
        "info",
        "Move under way.",
        topologyLink(move.topology_name),
        ` has been at step “${move.step}” since ${moment(move.step_at)}.`,
      ),
  ];
}

let announced = "";

export function drawStatus() {
  const view = overview();
  const age = duration(daemonTime() - view.taken_at);
  fill(byId("status"), statusLine(view, age));
  document.body.classList.toggle("stale", !isReachable() || Boolean(view.daemon?.stale));
  // A screen reader announces each change of the banners, so equal ones are left alone.
  const next = html("div", banners(view));
  if (next.textContent !== announced) {
    announced = next.textContent;
    fill(byId("banners"), [...next.children]);
  }
  for (const span of byId("banners").querySelectorAll(".age")) span.textContent = age;
}
