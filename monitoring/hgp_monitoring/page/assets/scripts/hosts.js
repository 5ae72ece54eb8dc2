// Hosts: their state and load, as a table and as tiles by rack.

import { hostAddress } from "./address.js";
import { html } from "./dom.js";
import { groupBy } from "./lists.js";
import { badge, card, hostLink, quiet } from "./parts.js";
import { table } from "./table.js";
import { cores, count, rackName } from "./words.js";

const MOST_ROWS = 8;

const shareUsed = ({ load, cores }) => (load == null ? null : load / (cores || 1));

/** Each as its word, its tone and the sign on its tile. */
function statesOf(host) {
  return [
    host.load > host.cores && ["Overloaded", "bad", "!"],
    host.blacklisted && ["Blacklisted", "warn", "×"],
    host.cordon && ["Cordoned", "info", "C"],
    !host.running && ["Stopped", null, "C"],
  ].filter(Boolean);
}

export const hostBadges = (host) => statesOf(host).map(([word, tone]) => badge(word, tone));

function loadCell(host) {
  const tone = host.load > host.cores && "bad";
  return html(
    "div.usage",
    html("span.meter", { "--part": shareUsed(host) ?? 0, "data-tone": tone }),
    html("span", cores(host.load), quiet(` of ${count(host.cores, "core")}`)),
  );
}

/** The table and the search lead to the same pages, so the tiles are no stops for the Tab key. */
function tile(host) {
  const [, tone, sign] = statesOf(host)[0] ?? [];
  const tip = () => [
    host.host,
    ["Cores used", `${cores(host.load)} of ${host.cores}`],
    ["Workers", `${host.workers}`],
    ...statesOf(host).map(([word]) => [word, "yes"]),
  ];
  const share = Math.min(1, shareUsed(host) ?? 0);
  return html(
    "a",
    { href: hostAddress(host.host), tabindex: -1, tip, "data-tone": tone, "--share": share },
    sign,
  );
}

function tilesByRack(hosts) {
  const rack = ([name, own]) =>
    html(
      "div",
      html("h3.name", name ? rackName(name) : "No rack"),
      html("div.tiles", own.map(tile)),
    );
  const key =
    "A tile is a host, filled as far as its CPU is used. ! overloaded, × blacklisted, C cordoned.";
  const racks = html("div.rack-tiles", [...groupBy(hosts, (host) => host.rack)].map(rack));
  return html("div.host-map", { "aria-hidden": "true" }, racks, html("p.key", key));
}

export function hostsCard(hosts) {
  const columns = [
    { title: "Host", ascending: true, value: (h) => h.host, cell: (h) => hostLink(h.host) },
    {
      title: "State",
      value: (h) => 1000 * Math.min(1, statesOf(h).length) + (shareUsed(h) ?? 0),
      cell: (h) => (statesOf(h).length ? html("div.badges", hostBadges(h)) : quiet("In service")),
    },
    {
      title: "Rack",
      ascending: true,
      value: (h) => h.rack,
      cell: (h) => html("span.name", h.rack),
    },
    { title: "CPU", value: shareUsed, cell: (h) => (h.running ? loadCell(h) : quiet("–")) },
    {
      title: "Workers",
      numeric: true,
      value: (h) => h.workers,
      cell: (h) => [`${h.workers}`, h.running && quiet(` of ${count(h.slots, "slot")}`)],
    },
  ];
  return card(
    "hosts",
    "Hosts",
    null,
    hosts.length > MOST_ROWS + 1 && tilesByRack(hosts),
    table("hosts", columns, hosts, { by: "State", most: MOST_ROWS }),
  );
}
