// What is said when there is nothing to show.

import { CLUSTER_ADDRESS } from "./address.js";
import { html } from "./dom.js";
import { addressOf, similar } from "./matching.js";
import { duration } from "./words.js";

const MOST_SUGGESTIONS = 3;

function blank(title, ...paragraphs) {
  const h1 = html("h1", { tabindex: -1, "data-key": "title" }, title);
  return html(
    "section.card.blank",
    h1,
    paragraphs.map((text) => text && html("p", text)),
  );
}

export function beforeFirstRound({ daemon }) {
  if (daemon.problem) return blank("The cluster cannot be read", "The daemon keeps trying.");
  const wait = duration(daemon.window_secs);
  return blank("Measuring the first window", `That takes about ${wait}. This page updates itself.`);
}

export function loading({ name }) {
  return blank(name, "Waiting for the daemon to answer.");
}

export function unknownName(overview, { kind, name }) {
  const link = (entry, i) => [
    i > 0 && ", ",
    html("a.name", { href: addressOf(entry) }, entry.name),
  ];
  const links = similar(overview, name).slice(0, MOST_SUGGESTIONS).map(link);
  return blank(
    `There is no ${kind} “${name}”`,
    links.length > 0 && ["Did you mean ", links, "?"],
    overview.daemon && "If it starts, it will appear here a window later.",
    html("a", { href: CLUSTER_ADDRESS }, "See the whole cluster"),
  );
}
