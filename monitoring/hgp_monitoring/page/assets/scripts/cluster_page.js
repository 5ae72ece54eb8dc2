// The whole cluster: what needs doing first, then its topologies and its hosts.

import { html } from "./dom.js";
import { findingList, severityIcon } from "./findings.js";
import { hostsCard } from "./hosts.js";
import { sum } from "./lists.js";
import { card, figure, figures, folded, heading, quiet, topologyLink } from "./parts.js";
import { table } from "./table.js";
import { UNKNOWN, amount, cores, count, times } from "./words.js";

const MOST_FINDINGS = 5;
const MOST_TOPOLOGIES = 10;

function headline({ findings, topologies }) {
  if (!topologies.length) return "No topology is running";
  const affected = findings.filter(({ supposed }) => supposed).length;
  if (affected) return `${count(affected, "topology", "topologies")} would lose workers`;
  const counted = (severity, ...nouns) => {
    const n = findings.filter((finding) => finding.severity === severity).length;
    return n > 0 && count(n, ...nouns);
  };
  const parts = [
    counted("problem", "problem"),
    counted("warning", "warning"),
    counted("gain", "change worth making", "changes worth making"),
  ].filter(Boolean);
  return parts.length ? new Intl.ListFormat("en-GB").format(parts) : "Nothing needs doing";
}

function size({ topologies, hosts }) {
  const total = (field) => sum(topologies.map((topology) => topology[field]));
  const running = hosts.filter((host) => host.running);
  return [
    `${count(topologies.length, "topology", "topologies")} with`,
    `${count(total("executors"), "executor")} in ${count(total("workers"), "worker")},`,
    `on ${count(running.length, "host")}`,
    `in ${count(new Set(running.map((host) => host.rack)).size, "rack")}`,
  ].join(" ");
}

function clusterFigures({ topologies, hosts }) {
  const measured = topologies.filter(({ cost }) => cost != null);
  const cost = (costOf) => (measured.length ? amount(sum(measured.map(costOf))) : UNKNOWN);
  const saved = sum(measured.map((topology) => topology.cores_saved));
  const limited = topologies.filter(({ headroom }) => headroom != null);
  const tightest = limited.sort((a, b) => a.headroom - b.headroom)[0];
  const having = (test) => hosts.filter(test).length;
  const closed = [
    [having((host) => host.cordon), "cordoned"],
    [having((host) => host.blacklisted), "blacklisted"],
  ].flatMap(([n, word]) => (n ? [`${n} ${word}`] : []));
  return figures(
    figure(
      "Communication cost",
      measured.length < topologies.length
        ? `Of the ${measured.length} whose cost is known`
        : "Now, and with every proposal carried out",
      cost((topology) => topology.cost),
      cost((topology) => topology.planned_cost ?? topology.cost),
    ),
    figure(
      "CPU used by executors",
      saved >= 0.005 ? `Proposals would free ${cores(saved)} cores` : "As measured",
      cores(sum(hosts.map((host) => host.load))),
      null,
      html("small", `of ${count(sum(hosts.map((host) => host.cores)), "core")}`),
    ),
    figure(
      "Least headroom",
      tightest ? [topologyLink(tightest.name), " saturates first"] : "No topology is under load",
      times(tightest?.headroom),
    ),
    figure(
      "Hosts that take workers",
      closed.join(", ") || "None is cordoned or blacklisted",
      `${having((host) => !host.cordon && !host.blacklisted)}`,
      null,
      html("small", `of ${hosts.length}`),
    ),
  );
}

/** They come with the most pressing first. */
function topologiesCard(topologies) {
  const ranks = new Map(topologies.map((topology, rank) => [topology, rank]));
  const number = (title, field, say, ascending) => ({
    title,
    ascending,
    numeric: true,
    value: (topology) => topology[field],
    cell: (topology) => (topology[field] == null ? quiet(UNKNOWN) : say(topology[field])),
  });
  const columns = [
    { title: "Topology", ascending: true, value: (t) => t.name, cell: (t) => topologyLink(t.name) },
    {
      title: "Finding",
      ascending: true,
      value: (t) => ranks.get(t),
      cell: (t) => html("div.verdict", severityIcon(t.severity), t.title),
    },
    number("Cost", "cost", amount),
    number("Proposed", "planned_cost", amount),
    number("Headroom", "headroom", times, true),
    number("Workers", "workers", amount),
  ];
  const body = table("topologies", columns, topologies, { by: "Finding", most: MOST_TOPOLOGIES });
  return card("topologies", "Topologies", null, body);
}

export function clusterPage(overview) {
  const { findings, topologies, hosts } = overview;
  const [shown, more] = folded("findings", findings, MOST_FINDINGS);
  return [
    heading(null, headline(overview), null, size(overview)),
    topologies.length > 0 && clusterFigures(overview),
    findings.length > 0 &&
      card(
        "findings",
        overview.plan.what_if ? "What would happen" : "What to do",
        null,
        findingList(shown),
        more,
      ),
    topologies.length > 0 && topologiesCard(topologies),
    hosts.length > 0 && hostsCard(hosts),
  ];
}
