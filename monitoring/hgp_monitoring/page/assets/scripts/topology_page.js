// One topology: its findings, its figures, its placement, its streams and its past.

import { chartCard } from "./chart.js";
import { componentStyles } from "./components.js";
import { html } from "./dom.js";
import { findingsCard } from "./findings.js";
import { decisionsCard, movesCard } from "./history.js";
import { badge, figure, figures, heading } from "./parts.js";
import { placementCard } from "./placement.js";
import { streamsCard } from "./streams.js";
import { amount, change, count, percent, sentenceCase, times } from "./words.js";

function topologyHeading({ name, status, managed, measurement, executors, now }) {
  const hosts = new Set(now.workers.map((worker) => worker.node)).size;
  const badges = [
    status !== "active" && badge(sentenceCase(status), "warn"),
    badge(managed ? "Managed" : "Watched only"),
    measurement?.source === "estimate" && badge("Estimated", "warn"),
  ];
  const workers = `${count(now.workers.length, "worker")} on ${count(hosts, "host")}`;
  return heading("Topology", name, badges, `${count(executors.length, "executor")} in ${workers}`);
}

function costFigure({ now, planned, lower_bound }) {
  const note = lower_bound
    ? `No layout can go below ${amount(lower_bound)}`
    : "Tuples a second, weighted by distance";
  return figure("Communication cost", note, amount(now.cost), planned && amount(planned.cost));
}

function headroomFigure({ saturation_now: now, saturation_planned: planned }) {
  if (!now) return figure("Headroom", "Nothing is near its limit", "Ample");
  return figure("Headroom", now.sentence, times(now.headroom), planned && times(planned.headroom));
}

function spreadFigure({ exposure_before: now, exposure_after: planned }) {
  const becomes = planned && percent(planned.rack) !== percent(now.rack);
  const note = `With one rack, ${percent(now.rack)}${becomes ? ` → ${percent(planned.rack)}` : ""}`;
  return figure(
    "Workers lost with one host",
    note,
    percent(now.node),
    planned && percent(planned.node),
  );
}

function acksFigure({ steered, gain_won }) {
  if (steered) return figure("Acks", `That makes the cost ${change(gain_won)}`, "Steered");
  return figure("Acks", "Storm picks the ackers at random", "Not steered");
}

function throughputFigure({ throughput, latency_ms }) {
  const note = latency_ms == null ? "From the spouts" : `${amount(latency_ms)} ms to the last ack`;
  return figure("Throughput", note, amount(throughput), null, html("small", "tuples/s"));
}

function topologyFigures(topology) {
  return figures(
    costFigure(topology),
    headroomFigure(topology),
    topology.exposure_before && spreadFigure(topology),
    topology.steering && acksFigure(topology.steering),
    topology.measurement && throughputFigure(topology.measurement),
  );
}

/** `component` is the one that the address picks out. */
export function topologyPage(topology, { daemon, plan }, component) {
  const styles = componentStyles(topology.components);
  return [
    topologyHeading(topology),
    findingsCard(topology.findings),
    topology.now.cost != null && topologyFigures(topology),
    placementCard(topology, plan, styles, component),
    topology.streams.length > 0 && streamsCard(topology, styles),
    daemon && [chartCard(topology), html("div.pair", movesCard(topology), decisionsCard(topology))],
  ];
}
