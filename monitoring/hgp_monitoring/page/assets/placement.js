// The cluster as nested boxes, a row for each worker: now, and as proposed.

const MOST_NODES_IN_FULL = 10;

/** `focus` outlives a redraw: the component that the reader has picked out. */
function placementCard(topology, view, colours, focus) {
  const { now, planned } = topology;
  const layouts = planned ? [now, planned] : [now];
  const scene = {
    colours,
    ranks: new Map(topology.components.map(({ name }, rank) => [name, rank])),
    executors: new Map(topology.executors.map((executor) => [executor.first_task, executor])),
    racks: groupBy(view.nodes, (node) => node.rack),
    inFull: nodesInFull(view.nodes, layouts),
    loadsNow: loadsByNode(now),
    busiest: largest(layouts.flatMap(({ workers }) => workers.map(({ load }) => load ?? 0))),
    heaviest: largest(layouts.flatMap(({ flows }) => flows.map((flow) => flow.rate))),
  };
  const maps = layouts.map((layout) => clusterMap(layout, layout === now, scene));
  const panels = html(
    "div.panels",
    { "data-density": density(topology) },
    layouts.map((layout, side) => panel(layout, side ? "Proposed" : "Now", maps[side])),
  );
  onWidth(panels, () => {
    alignNodes(maps);
    layouts.forEach((layout, side) => drawFlows(maps[side], layout, scene.heaviest));
  });
  const key = legend(topology.components, colours, focus, panels);
  return card("placement", "Placement", key, panels, placementNotes(topology, view.plan));
}

function density({ executors, now }) {
  if (executors.length > 400 || now.workers.length > 32) return "dense";
  return executors.length > 80 || now.workers.length > 8 ? "medium" : "roomy";
}

/** On a large cluster, the nodes that the topology does not use shrink to tiles. */
function nodesInFull(nodes, layouts) {
  if (nodes.length <= MOST_NODES_IN_FULL) return new Set(nodes.map((node) => node.host));
  return new Set(layouts.flatMap(({ workers }) => workers.map((worker) => worker.node)));
}

function loadsByNode({ workers }) {
  const groups = [...groupBy(workers, (worker) => worker.node)];
  return new Map(groups.map(([host, own]) => [host, sum(own.map(({ load }) => load ?? 0))]));
}

function legend(components, colours, focus, panels) {
  const show = () => {
    const picked = colours.has(focus.component) ? focus.component : null;
    components.forEach(({ name }, i) => buttons[i].setAttribute("aria-pressed", name === picked));
    for (const square of panels.querySelectorAll(".executor")) {
      square.classList.toggle("faded", picked != null && square.dataset.component !== picked);
    }
  };
  const buttons = components.map(({ name, kind, executors, load }) =>
    html(
      "button",
      {
        type: "button",
        "--colour": colours.get(name),
        tip: () => [name, ["Kind", kind], ["Executors", `${executors}`], ["Cores", cores(load)]],
        onclick: () => {
          focus.component = focus.component === name ? null : name;
          show();
        },
      },
      html("i.swatch"),
      html("span.name", name),
      html("span.quiet", `${executors}`),
    ),
  );
  show();
  return html("div.legend", { role: "group", "aria-label": "Components" }, buttons);
}

function panel(layout, title, map) {
  const shares = [...CROSSINGS].filter(([level]) => layout.tuples?.[level] > 0);
  const total = sum(Object.values(layout.tuples ?? {}));
  const label = ([level, words]) =>
    html("span", { "data-level": level }, html("b", percent(layout.tuples[level] / total)), words);
  return html(
    "div.panel",
    html(
      "header",
      html("h3", title),
      layout.overload > 0 && badge(`${cores(layout.overload)} cores over`, "bad"),
      layout.cost != null && html("span.quiet", `cost ${amount(layout.cost)}`),
    ),
    html("div.shares", total > 0 && [crossingBar(layout.tuples), shares.map(label)]),
    map,
  );
}

function crossingBar(tuples) {
  const present = [...CROSSINGS].filter(([level]) => tuples[level] > 0);
  const total = sum(Object.values(tuples));
  return html(
    "div.crossings",
    { tip: () => ["Tuples", ...present.map(([level, words]) => [words, rate(tuples[level])])] },
    present.map(([level]) => html("i", { "data-level": level, "--share": tuples[level] / total })),
  );
}

function clusterMap(layout, isNow, scene) {
  const numbered = layout.workers.map((worker, index) => ({ ...worker, index, isNow }));
  const workers = groupBy(numbered, (worker) => worker.node);
  const loads = loadsByNode(layout);
  const drawNode = (node) =>
    nodeBox(node, workers.get(node.host) ?? [], loads.get(node.host) ?? 0, scene);
  const racks = [...scene.racks].map(([rack, nodes]) => {
    const others = nodes.filter((node) => !scene.inFull.has(node.host));
    return html(
      "div.rack",
      html("h4.name", !/^\W*rack/i.test(rack) && html("span.quiet", "rack "), rack),
      nodes.filter((node) => scene.inFull.has(node.host)).map(drawNode),
      others.length > 0 &&
        html("div.tiles", others.map(nodeTile), html("span.quiet", count(others.length, "other node"))),
    );
  });
  return html("div.map", html("div.racks", racks), svg("svg.flows"));
}

function nodeBox(node, workers, own, scene) {
  const others = Math.max(0, node.load - (scene.loadsNow.get(node.host) ?? 0));
  const capacity = node.cores || 1;
  const tip = () => [
    node.host,
    ["Cores", amount(node.cores)],
    ["Used by this topology", cores(own)],
    ["Used by others", cores(others)],
    node.blacklisted && ["Blacklisted", "yes"],
  ];
  const label = html(
    "div.host",
    { tip, "data-tone": own + others > node.cores && "bad" },
    html("span.name", node.host),
    html("span.meter", { "--share": (own + others) / capacity, "--part": own / capacity }),
    html("span.quiet", node.blacklisted ? "blacklisted" : `${cores(own + others)} of ${count(node.cores, "core")}`),
  );
  return html("div.node", label, html("div.workers", socketBoxes(node, workers, scene)));
}

function socketBoxes(node, workers, scene) {
  if (!workers.length) return html("span.vacant", "no worker of this topology");
  const rows = (members) => members.map((worker) => workerRow(worker, scene));
  const bySocket = groupBy(workers, ({ socket }) => (node.sockets.includes(socket) ? socket : null));
  const box = (id) =>
    html("div.socket", html("span.quiet", { title: `socket ${id}` }, `S${id}`), html("div.workers", rows(bySocket.get(id))));
  return [node.sockets.filter((id) => bySocket.has(id)).map(box), rows(bySocket.get(null) ?? [])];
}

function nodeTile(node) {
  return html("i", {
    "--share": Math.min(1, node.load / (node.cores || 1)),
    "data-tone": node.load > node.cores && "bad",
    tip: () => [node.host, ["Cores", amount(node.cores)], ["Used", cores(node.load)]],
  });
}

function workerRow(worker, scene) {
  const fate = worker.isNow ? "restarts" : "new";
  const tip = () => [
    workerName(worker),
    ["Executors", `${worker.executors.length}`],
    ["Cores used", cores(worker.load)],
    worker.socket != null && ["Socket", `${worker.socket}`],
    worker.restarts && ["Under the plan", worker.isNow ? "restarts" : "is started"],
  ];
  const squares = worker.executors
    .map((id, place) => ({ ...scene.executors.get(id), core: worker.cores?.[place] }))
    .sort((a, b) => scene.ranks.get(a.component) - scene.ranks.get(b.component))
    .map((executor) => executorSquare(executor, scene.colours));
  return html(
    "div.worker",
    { tip, "data-index": worker.index, "data-fate": worker.restarts && fate },
    html("span.port", `${worker.port}`, worker.restarts && html("em", fate)),
    html("span.executors", squares),
    worker.load != null &&
      html("span.load", cores(worker.load), html("span.meter", { "--part": worker.load / (scene.busiest || 1) })),
  );
}

const workerName = (worker) => `${worker.node}:${worker.port}`;

function executorSquare({ component, first_task, last_task, load, core }, colours) {
  const tasks = first_task === last_task ? `${first_task}` : `${first_task}–${last_task}`;
  return html("i.executor", {
    "--colour": colours.get(component),
    "data-component": component,
    tip: () => [component, ["Tasks", tasks], ["Cores used", cores(load)], core != null && ["On core", `${core}`]],
  });
}

/** Gives a node the same height on both sides, so that the eye can compare along a line. */
function alignNodes(maps) {
  const sides = maps.map((map) => [...map.querySelectorAll(".node")]);
  for (const node of sides.flat()) node.style.minHeight = "";
  const heightOf = (index) => largest(sides.map((side) => side[index].getBoundingClientRect().height));
  const heights = sides[0].map((_, index) => heightOf(index));
  for (const side of sides) side.forEach((node, i) => (node.style.minHeight = `${heights[i]}px`));
}

function placementNotes({ executors, now, planned, keyed_restarts, notes }, plan) {
  const homeless = executors.length - sum(now.workers.map((worker) => worker.executors.length));
  const hasSockets = planned?.workers.some((worker) => worker.socket != null);
  const advice = ["socket", "core"].filter((level) => !plan.enforced_levels.includes(level));
  const lines = [
    homeless > 0 && `Without a worker: ${count(homeless, "executor")}.`,
    keyed_restarts.length > 0 &&
      `Keyed bolts that would restart and lose what they hold in memory: ${keyed_restarts.join(", ")}.`,
    ...notes,
    hasSockets && advice.length > 0 && `No agent pins threads, so the ${advice.join(" and ")} is only advice.`,
  ];
  const key = html(
    "p.key",
    html("span", html("i.swatch"), "executor"),
    now.flows.length > 0 && html("span", html("i.stroke"), "heaviest flows between workers, in tuples a second"),
    planned && html("span", html("i.outline", { "data-fate": "restarts" }), "worker restarts"),
    planned && html("span", html("i.outline", { "data-fate": "new" }), "new worker"),
    now.cost != null && html("span", "Loads are in cores."),
  );
  return html("footer", key, lines.filter(Boolean).map((line) => html("p.note", line)));
}
