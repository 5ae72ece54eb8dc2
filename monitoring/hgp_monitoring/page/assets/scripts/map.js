// One layout as nested boxes: racks, hosts, sockets, workers and executors.

import { html, onResize, svg } from "./dom.js";
import { drawFlows } from "./flows.js";
import { hostBadges } from "./hosts.js";
import { groupBy, largest, sum } from "./lists.js";
import { hostLink, quiet } from "./parts.js";
import { amount, cores, count, rackName, shortHosts } from "./words.js";

/** What the two sides share, so that they can be compared. `hosts` are those to draw. */
export function sharedScale(topology, styles, picked) {
  const layouts = [topology.now, topology.planned].filter(Boolean);
  const workers = layouts.flatMap((layout) => layout.workers);
  const density = densityOf(topology);
  const flowsOf = (layout) => (density === "dense" ? layout.node_flows : layout.flows);
  return {
    styles,
    density,
    flowsOf,
    picked: styles.has(picked) ? picked : null,
    ranks: new Map(topology.components.map(({ name }, rank) => [name, rank])),
    executors: new Map(topology.executors.map((executor) => [executor.first_task, executor])),
    hosts: topology.hosts,
    shortHosts: shortHosts(topology.hosts.map(({ host }) => host)),
    isMeasured: workers.every((worker) => worker.load != null),
    loadsNow: loadsByHost(topology.now),
    busiest: largest(workers.map((worker) => worker.load)),
    heaviest: largest(layouts.flatMap(flowsOf).map((flow) => flow.rate)),
  };
}

/** A row is a worker, or in a dense map a host, whose workers then lie side by side. */
function densityOf({ executors, now }) {
  if (executors.length > 600 || now.workers.length > 30) return "dense";
  return executors.length > 80 || now.workers.length > 8 ? "medium" : "roomy";
}

function loadsByHost({ workers }) {
  const groups = [...groupBy(workers, (worker) => worker.node)];
  return new Map(groups.map(([host, own]) => [host, sum(own.map(({ load }) => load))]));
}

/** `verb` is what the plan does with a worker that the other side lacks: "stop" or "start". */
export function layoutMap(layout, verb, scale) {
  const shown = new Set(scale.hosts.map(({ host }) => host));
  const drawn = layout.workers.map((worker) => ({
    ...worker,
    box: shown.has(worker.node) && workerBox(worker, verb, scale),
  }));
  const byHost = groupBy(drawn, (worker) => worker.node);
  const loads = loadsByHost(layout);
  const drawHost = (host) =>
    hostBox(host, byHost.get(host.host) ?? [], loads.get(host.host) ?? 0, scale);
  const racks = [...groupBy(scale.hosts, (host) => host.rack)].map(([rack, hosts]) =>
    html(
      "div.rack",
      { "--hosts": hosts.length },
      html("h4.name", rackName(rack)),
      hosts.map(drawHost),
    ),
  );
  const rowOf = (worker) =>
    scale.density === "dense"
      ? { name: worker.node, box: worker.box.closest(".node") }
      : { name: workerName(worker), box: worker.box };
  const flows = scale
    .flowsOf(layout)
    .filter((flow) => flow.workers.every((index) => drawn[index].box))
    .map((flow) => ({ ...flow, ends: flow.workers.map((index) => rowOf(drawn[index])) }));
  const canvas = svg("svg.flows", { "aria-hidden": "true" });
  const map = html("div.map", html("div.racks", racks), canvas);
  return onResize(map, () => drawFlows(canvas, flows, scale.heaviest));
}

function hostBox(host, workers, own, scale) {
  const others = Math.max(0, (host.load ?? 0) - (scale.loadsNow.get(host.host) ?? 0));
  const used = host.load == null && !own ? null : own + others;
  const capacity = host.cores || 1;
  const tip = () => [
    host.host,
    ["Cores", amount(host.cores)],
    host.sockets.length > 0 && ["Sockets", `${host.sockets.length}`],
    scale.isMeasured ? ["Used by this topology", cores(own)] : ["Used", cores(used)],
    scale.isMeasured && ["Used by others", cores(host.load == null ? null : others)],
  ];
  const label = html(
    "div.host",
    { tip },
    hostLink(host.host, scale.shortHosts.get(host.host)),
    html("span.meter", {
      "--share": (own + others) / capacity,
      "--part": own / capacity,
      "data-tone": used > host.cores && "bad",
    }),
    quiet(`${cores(used)} of ${count(host.cores, "core")}`),
    hostBadges({ ...host, load: used }),
  );
  return html("div.node", label, html("div.workers", socketBoxes(workers)));
}

/** Workers whose socket is unknown lie directly in the host. */
function socketBoxes(workers) {
  if (!workers.length) return html("span.vacant", "no worker of this topology");
  const bySocket = groupBy(workers, (worker) => worker.socket);
  const sockets = [...bySocket.keys()].filter((id) => id != null).sort((a, b) => a - b);
  const boxesOn = (socket) => (bySocket.get(socket) ?? []).map((worker) => worker.box);
  const socketBox = (id) =>
    html(
      "div.socket",
      { tip: () => [`Socket ${id}`, ["Workers", `${boxesOn(id).length}`]] },
      quiet(`S${id}`),
      html("div.workers", boxesOn(id)),
    );
  return [sockets.map(socketBox), boxesOn(null)];
}

const workerName = (worker) => `${worker.node}:${worker.port}`;

function workerBox(worker, verb, scale) {
  const executors = worker.executors
    .map((id, place) => ({ ...scale.executors.get(id), core: worker.cores?.[place] }))
    .sort((a, b) => scale.ranks.get(a.component) - scale.ranks.get(b.component));
  const contents = [...groupBy(executors, (executor) => executor.component)];
  const tip = () => [
    workerName(worker),
    ...contents.map(([component, own]) => [component, count(own.length, "executor")]),
    ["Cores used", cores(worker.load)],
    worker.restarts && ["Under the plan", `it ${verb}s`],
  ];
  const said = contents.map(([component, own]) => `${own.length} ${component}`).join(", ");
  const meter = html("span.meter", { "--part": worker.load / (scale.busiest || 1) });
  return html(
    "div.worker",
    {
      tip,
      // A dense map would have hundreds of stops. Its hosts' links lead to the same facts.
      tabindex: scale.density !== "dense" && 0,
      role: "group",
      "aria-label": `${workerName(worker)}${worker.restarts ? `, which ${verb}s` : ""}: ${said}`,
      "data-key": workerName(worker),
      "data-change": worker.restarts && verb,
      "--columns": Math.ceil(executors.length / 2),
    },
    html("span.port", `${worker.port}`, worker.restarts && html("em", `${verb}s`)),
    html(
      "span.executors",
      executors.map((executor) => executorSquare(executor, worker, scale)),
    ),
    worker.load != null && html("span.load", html("span", cores(worker.load)), meter),
  );
}

function executorSquare({ component, first_task, last_task, load, core }, worker, scale) {
  const tip = () => [
    component,
    ["Tasks", first_task === last_task ? `${first_task}` : `${first_task}–${last_task}`],
    ["Cores used now", cores(load)],
    ["Worker", workerName(worker)],
    core != null && ["Core", `${core}`],
  ];
  const isFaded = scale.picked != null && scale.picked !== component;
  const attributes = { tip, ...scale.styles.get(component), "data-component": component };
  return html(isFaded ? "i.executor.faded" : "i.executor", attributes);
}
