// The present placement beside the proposed one, with their legend and notes.

/** `focus` outlives a redraw: the component that the reader has picked out. */
function placementCard(topology, view, colours, focus) {
  const { now, planned } = topology;
  const scene = sceneOf(topology, view.nodes, colours);
  const hostLetters = largest([...scene.hosts.values()].map((host) => host.length));
  const panels = html(
    "div.panels",
    { "data-density": scene.density, "--host-letters": hostLetters },
    panel("Now", now, clusterMap(now, "restarts", scene)),
    planned ? panel("Proposed", planned, clusterMap(planned, "new", scene)) : noProposal(topology),
  );
  const key = legend(topology.components, colours, focus, panels);
  return card("placement", "Placement", key, panels, placementNotes(topology, view.plan, scene));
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

function panel(title, { cost, overload, tuples, acks }, map) {
  return html(
    "div.panel",
    html(
      "header",
      html("h3", title),
      overload > 0 && badge(`${cores(overload)} cores past the ceiling`, "bad"),
      cost != null && html("span.quiet", `cost ${amount(cost)}`),
    ),
    html("div.traffic", tuples && [sharesRow("Data", tuples), sharesRow("Acks", acks)]),
    map,
  );
}

function noProposal({ measurement, declined }) {
  let why = "No layout was found that is worth the restarts.";
  if (!measurement) why = "Nothing is planned without a measurement.";
  else if (declined) why = `It was not planned: ${declined}.`;
  return html("div.panel.idle", html("header", html("h3", "Proposed")), empty(why));
}

function sharesRow(title, tuples) {
  const total = sum(Object.values(tuples));
  const label = ([level, words]) =>
    tuples[level] > 0 &&
    html("span", { "data-level": level }, html("b", percent(tuples[level] / total)), words);
  const shares = () => html("div.shares", crossingBar(tuples), [...CROSSINGS].map(label));
  return total > 0 && [html("span", title), shares()];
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

function placementNotes({ executors, now, planned, keyed_restarts, notes }, plan, scene) {
  const homeless = executors.length - sum(now.workers.map((worker) => worker.executors.length));
  const hasSockets = planned?.workers.some((worker) => worker.socket != null);
  const keyed = keyed_restarts.join(", ");
  const lines = [
    homeless > 0 && `Without a worker: ${count(homeless, "executor")}.`,
    keyed && `Keyed bolts that would restart and lose what they hold in memory: ${keyed}.`,
    ...notes,
    hasSockets &&
      !plan.enforced_levels.includes("socket") &&
      "Sockets and cores are only advice where no agent pins threads.",
  ];
  const ends = scene.density === "dense" ? "nodes" : "workers";
  const key = html(
    "p.key",
    html("span", html("i.swatch"), "executor"),
    scene.heaviest > 0 &&
      html("span", html("i.stroke"), `data tuples a second, on the heaviest flows between ${ends}`),
    planned && html("span", html("i.outline", { "data-fate": "restarts" }), "worker restarts"),
    planned && html("span", html("i.outline", { "data-fate": "new" }), "new worker"),
    now.cost != null && html("span", "Loads are in cores."),
  );
  return html(
    "footer",
    key,
    lines.map((line) => line && html("p", line)),
  );
}
