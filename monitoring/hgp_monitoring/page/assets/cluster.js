// One layout as nested boxes: racks, nodes, sockets, workers and executors.

const MOST_NODES_IN_FULL = 10;

/** What the two sides share, so that they can be compared. */
function sceneOf(topology, nodes, colours) {
  const layouts = [topology.now, topology.planned].filter(Boolean);
  const workers = layouts.flatMap((layout) => layout.workers);
  const density = densityOf(topology);
  const flowsOf = (layout) => (density === "dense" ? layout.node_flows : layout.flows);
  const hostsInUse = new Set(workers.map((worker) => worker.node));
  return {
    colours,
    density,
    flowsOf,
    ranks: new Map(topology.components.map(({ name }, rank) => [name, rank])),
    executors: new Map(topology.executors.map((executor) => [executor.first_task, executor])),
    hosts: shortHosts(nodes.map((node) => node.host)),
    racks: groupBy(nodes, (node) => node.rack),
    isInFull: (node) => nodes.length <= MOST_NODES_IN_FULL || hostsInUse.has(node.host),
    isMeasured: workers.every((worker) => worker.load != null),
    loadsNow: loadsByNode(topology.now),
    busiest: largest(workers.map((worker) => worker.load ?? 0)),
    heaviest: largest(layouts.flatMap(flowsOf).map((flow) => flow.rate)),
  };
}

/** A row is a worker, or in a dense map a node, whose workers then lie side by side. */
function densityOf({ executors, now }) {
  if (executors.length > 600 || now.workers.length > 30) return "dense";
  return executors.length > 80 || now.workers.length > 8 ? "medium" : "roomy";
}

function loadsByNode({ workers }) {
  const groups = [...groupBy(workers, (worker) => worker.node)];
  return new Map(groups.map(([host, own]) => [host, sum(own.map(({ load }) => load ?? 0))]));
}

/** `fate` is the word for a worker that the other side lacks. */
function clusterMap(layout, fate, scene) {
  const drawn = layout.workers.map((worker) => ({
    ...worker,
    box: workerBox(worker, fate, scene),
  }));
  const residents = groupBy(drawn, (worker) => worker.node);
  const loads = loadsByNode(layout);
  const drawNode = (node) =>
    nodeBox(node, residents.get(node.host) ?? [], loads.get(node.host) ?? 0, scene);
  const racks = rackBoxes(drawNode, scene);
  const rowOf = (worker) =>
    scene.density === "dense"
      ? { name: worker.node, box: worker.box.closest(".node") }
      : { name: workerName(worker), box: worker.box };
  const flows = scene
    .flowsOf(layout)
    .map((flow) => ({ ...flow, ends: flow.workers.map((index) => rowOf(drawn[index])) }));
  const canvas = svg("svg.flows");
  const map = html("div.map", html("div.racks", racks), canvas);
  return onResize(map, () => drawFlows(canvas, flows, scene.heaviest));
}

/** The racks that the topology does not touch share one box, at the end. */
function rackBoxes(drawNode, { racks, isInFull }) {
  const used = [...racks].filter(([, nodes]) => nodes.some(isInFull));
  const unused = [...racks.values()].filter((nodes) => !nodes.some(isInFull));
  const title = html("h4.quiet", count(unused.length, "other rack"));
  return [
    used.map(([name, nodes]) => rackBox(name, nodes, drawNode, isInFull)),
    unused.length > 0 &&
      html("div.rack", { "--nodes": 0 }, title, html("div.tiles", unused.flat().map(nodeTile))),
  ];
}

function rackBox(name, nodes, drawNode, isInFull) {
  const others = nodes.filter((node) => !isInFull(node));
  const caption = html("span.quiet", count(others.length, "other node"));
  return html(
    "div.rack",
    { "--nodes": nodes.length - others.length },
    html("h4.name", !/^\W*rack/i.test(name) && html("span.quiet", "rack "), name),
    nodes.filter(isInFull).map(drawNode),
    others.length > 0 && html("div.tiles", others.map(nodeTile), caption),
  );
}

function nodeBox(node, workers, own, scene) {
  const others = Math.max(0, (node.load ?? 0) - (scene.loadsNow.get(node.host) ?? 0));
  const used = node.load == null && !own ? null : own + others;
  const capacity = node.cores || 1;
  const tip = () => [
    node.host,
    ["Cores", amount(node.cores)],
    node.sockets.length > 0 && ["Sockets", `${node.sockets.length}`],
    scene.isMeasured ? ["Used by this topology", cores(own)] : ["Used", cores(used)],
    scene.isMeasured && ["Used by others", cores(node.load == null ? null : others)],
    node.blacklisted && ["Blacklisted", "yes"],
  ];
  const load = `${cores(used)} of ${count(node.cores, "core")}`;
  const label = html(
    "div.host",
    { tip, "data-tone": own + others > node.cores ? "bad" : node.blacklisted && "warn" },
    html("span.name", scene.hosts.get(node.host)),
    html("span.meter", { "--share": (own + others) / capacity, "--part": own / capacity }),
    html("span.quiet", node.blacklisted ? "blacklisted" : load),
  );
  return html("div.node", label, html("div.workers", socketBoxes(workers)));
}

/** Workers whose socket is unknown lie directly in the node. */
function socketBoxes(workers) {
  if (!workers.length) return html("span.vacant", "no worker of this topology");
  const bySocket = groupBy(workers, (worker) => worker.socket);
  const sockets = [...bySocket.keys()].filter((id) => id != null).sort((a, b) => a - b);
  const boxesOn = (socket) => (bySocket.get(socket) ?? []).map((worker) => worker.box);
  const socketBox = (id) =>
    html(
      "div.socket",
      { tip: () => [`Socket ${id}`, ["Workers", `${boxesOn(id).length}`]] },
      html("span.quiet", `S${id}`),
      html("div.workers", boxesOn(id)),
    );
  return [sockets.map(socketBox), boxesOn(null)];
}

function nodeTile(node) {
  return html("i", {
    "--share": Math.min(1, node.load / (node.cores || 1)),
    "data-tone": node.load > node.cores && "bad",
    tip: () => [
      node.host,
      ["Rack", node.rack],
      ["Cores", amount(node.cores)],
      ["Used", cores(node.load)],
    ],
  });
}

const workerName = (worker) => `${worker.node}:${worker.port}`;

function workerBox(worker, fate, scene) {
  const tip = () => [
    workerName(worker),
    ["Executors", `${worker.executors.length}`],
    ["Cores used", cores(worker.load)],
    worker.restarts && ["Under the plan", fate],
  ];
  const squares = worker.executors
    .map((id, place) => ({ ...scene.executors.get(id), core: worker.cores?.[place] }))
    .sort((a, b) => scene.ranks.get(a.component) - scene.ranks.get(b.component))
    .map((executor) => executorSquare(executor, worker, scene.colours));
  const meter = html("span.meter", { "--part": worker.load / (scene.busiest || 1) });
  return html(
    "div.worker",
    { tip, "data-fate": worker.restarts && fate, "--columns": Math.ceil(squares.length / 2) },
    html("span.port", `${worker.port}`, worker.restarts && html("em", fate)),
    html("span.executors", squares),
    worker.load != null && html("span.load", html("span", cores(worker.load)), meter),
  );
}

function executorSquare({ component, first_task, last_task, load, core }, worker, colours) {
  const tip = () => [
    component,
    ["Tasks", first_task === last_task ? `${first_task}` : `${first_task}–${last_task}`],
    ["Cores used now", cores(load)],
    ["Worker", workerName(worker)],
    core != null && ["Core", `${core}`],
  ];
  return html("i.executor", {
    tip,
    "--colour": colours.get(component),
    "data-component": component,
  });
}
