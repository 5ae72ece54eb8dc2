// One host: what is the matter with it, and whose workers it runs.

import { topologyAddress } from "./address.js";
import { html } from "./dom.js";
import { findingsCard } from "./findings.js";
import { hostBadges } from "./hosts.js";
import { sum } from "./lists.js";
import { badge, card, empty, figure, figures, heading, quiet, topologyLink } from "./parts.js";
import { table } from "./table.js";
import { cores, count, moment, rackName } from "./words.js";

const MOST_TOPOLOGIES = 20;

function inService({ drain_command }) {
  return {
    severity: "note",
    title: "In service",
    detail: "Storm and hgp may start new workers here.",
    wins: [],
    costs: [],
    remedy: "To see what taking it out would involve:",
    commands: [drain_command],
  };
}

function topologiesCard({ topologies }) {
  const title = "Topologies on this host";
  if (!topologies.length) return card("tenants", title, null, empty("No worker runs here."));
  const executorsOf = ({ components }) => sum(components.map(([, executors]) => executors));
  const componentLinks = ({ name, components }) =>
    components.map(([component, executors]) =>
      html(
        "span",
        html("a.name", { href: topologyAddress(name, component) }, component),
        executors > 1 && quiet(`\u00a0×${executors}`),
      ),
    );
  const columns = [
    {
      title: "Topology",
      ascending: true,
      value: (t) => t.name,
      cell: (t) => html("div.badges", topologyLink(t.name), !t.managed && badge("Watched only")),
    },
    { title: "Components", cell: (t) => html("div.components", componentLinks(t)) },
    { title: "Ports", cell: (t) => t.ports.join(", ") },
    {
      title: "Workers",
      numeric: true,
      value: (t) => t.ports.length,
      cell: (t) => [`${t.ports.length}`, quiet(` of its ${t.all_workers}`)],
    },
    { title: "Executors", numeric: true, value: executorsOf, cell: (t) => `${executorsOf(t)}` },
    { title: "Cores", numeric: true, value: (t) => t.load, cell: (t) => cores(t.load) },
  ];
  const body = table("tenants", columns, topologies, { by: "Cores", most: MOST_TOPOLOGIES });
  return card("tenants", title, null, body);
}

export function hostPage(host) {
  const { rack, sockets, cordon, findings, topologies } = host;
  const facts = [
    rack && `In ${rackName(rack)}`,
    sockets.length > 0 && count(sockets.length, "socket"),
    cordon?.since > 0 && `cordoned since ${moment(cordon.since, "short")}`,
  ];
  const of = (n, noun) => html("small", `of ${count(n, noun)}`);
  const watched = topologies.filter(({ managed }) => !managed).length;
  return [
    heading("Host", host.host, hostBadges(host), facts.filter(Boolean).join(" · ")),
    findingsCard(findings.length ? findings : [inService(host)]),
    host.running && [
      figures(
        figure(
          "CPU used by executors",
          "As measured",
          cores(host.load),
          null,
          of(host.cores, "core"),
        ),
        figure("Workers", "Each takes one slot", `${host.workers}`, null, of(host.slots, "slot")),
        figure(
          "Topologies",
          watched ? `${watched} not opted in to being moved` : "All have opted in to being moved",
          `${topologies.length}`,
        ),
      ),
      topologiesCard(host),
    ],
  ];
}
