// The small parts that every page is made of.

import { CLUSTER_ADDRESS, hostAddress, topologyAddress } from "./address.js";
import { choice, choose } from "./choices.js";
import { html } from "./dom.js";

export const badge = (text, tone) => html("span.badge", { "data-tone": tone }, text);
export const quiet = (...text) => html("span.quiet", ...text);
export const empty = (text) => html("p.empty", text);
export const topologyLink = (name) => html("a.name", { href: topologyAddress(name) }, name);
export const hostLink = (host, text = host) => html("a.name", { href: hostAddress(host) }, text);

export function card(id, title, aside, ...body) {
  const header = html("header", html("h2", title), aside);
  return html(
    "section.card",
    { id, "aria-label": title, tabindex: -1, "data-key": id },
    header,
    body,
  );
}

/** `kind` says what the title names. The cluster's own page has none. */
export function heading(kind, title, badges, facts) {
  const cluster = html("a", { href: CLUSTER_ADDRESS }, "Cluster");
  return html(
    "header.heading",
    kind && html("nav", { "aria-label": "Breadcrumb" }, cluster, quiet("/"), quiet(kind)),
    html("div", html("h1", { tabindex: -1, "data-key": "title" }, title), badges),
    facts && html("p.quiet", facts),
  );
}

/** `planned` is left out if it would read the same as `now`. */
export function figure(label, note, now, planned, ...after) {
  const becomes = planned != null && planned !== now;
  return html(
    "div.figure",
    html("h2", label),
    html("p", now, becomes && [html("span.arrow", "→"), html("span.after", planned)], after),
    quiet(note),
  );
}

export function figures(...each) {
  return html("section.figures", { id: "figures", "aria-label": "Figures" }, each);
}

export function toggle(key, isOn, labels) {
  const attributes = { type: "button", "data-key": key, onclick: () => choose(key, !isOn) };
  return html("button.more", attributes, labels[+isOn]);
}

/** The first few items, or all if the reader has asked, and the button that asks. */
export function folded(id, items, most) {
  if (items.length <= most + 1) return [items, null];
  const isOpen = choice(`${id} all`, false);
  const labels = [`Show all ${items.length.toLocaleString("en")}`, "Show fewer"];
  return [isOpen ? items : items.slice(0, most), toggle(`${id} all`, isOpen, labels)];
}
