// The present placement beside the proposed one, with their legend and notes.

import { topologyAddress } from "./address.js";
import { choice, redraw } from "./choices.js";
import { swatch } from "./components.js";
import { crossings } from "./crossings.js";
import { html } from "./dom.js";
import { largest, sum } from "./lists.js";
import { layoutMap, sharedScale } from "./map.js";
import { badge, card, folded, hostLink, quiet, toggle } from "./parts.js";
import { amount, cores, count } from "./words.js";

const MOST_RESTARTS_LISTED = 12;

/** The address follows, but the page does not count as a new one. */
function pick(topology, component) {
  history.replaceState(history.state, "", topologyAddress(topology.name, component));
  redraw();
}

function legend(topology, styles, picked) {
  const button = ({ name, kind, executors, load }) =>
    html(
      "button",
      {
        type: "button",
        "aria-pressed": `${name === picked}`,
        tip: () => [name, ["Kind", kind], ["Executors", `${executors}`], ["Cores", cores(load)]],
        onclick: () => pick(topology, name === picked ? null : name),
      },
      swatch(styles.get(name)),
      html("span.name", name),
      quiet(`${executors}`),
    );
  return html(
    "div.legend",
    { role: "group", "aria-label": "Components" },
    topology.components.map(button),
  );
}

function aboutComponent({ components, executors, now }, picked) {
  const component = components.find(({ name }) => name === picked);
  if (!component) return html("p.picked", `It has no component “${picked}”.`);
  const tasks = new Set(executors.filter((e) => e.component === picked).map((e) => e.first_task));
  const workers = now.workers.filter((worker) => worker.executors.some((task) => tasks.has(task)));
  const hosts = count(new Set(workers.map((worker) => worker.node)).size, "host");
  const load = component.load != null && `, and uses ${cores(component.load)} cores`;
  const facts = ` is a ${component.kind} with ${count(tasks.size, "executor")} on ${hosts}`;
  return html("p.picked", html("b.name", picked), facts, load, ".");
}

/** In a dense map the workers have no labels, so those that change are named above it. */
function changedWorkers({ workers }, verb, scale) {
  const changed = workers.filter((worker) => worker.restarts);
  if (changed.length === workers.length)
    return html("h4", `All ${changed.length} workers would ${verb}`);
  const [shown, more] = folded("restarts", changed, MOST_RESTARTS_LISTED);
  const item = ({ node, port }) =>
    html("li", { "data-change": verb }, hostLink(node, `${scale.shortHosts.get(node)}:${port}`));
  const title = html("h4", `${changed.length} of ${count(workers.length, "worker")} would ${verb}`);
  return changed.length > 0 && [title, html("ul", shown.map(item)), more];
}

function panel(title, layout, verb, scale) {
  const { cost, overload, tuples, acks } = layout;
  const row = (label, rates) =>
    rates && sum(Object.values(rates)) > 0 && [html("span", label), crossings(rates)];
  return html(
    "div.panel",
    html(
      "header",
      html("h3", title),
      overload > 0 && badge(`${cores(overload)} cores past the ceiling`, "bad"),
      cost != null && quiet(`cost ${amount(cost)}`),
    ),
    html("div.traffic", row("Data", tuples), row("Acks", acks)),
    html("div.changed", scale.density === "dense" && changedWorkers(layout, verb, scale)),
    layoutMap(layout, verb, scale),
  );
}

function footer({ executors, now, planned, notes }, plan, scale) {
  const unassigned = executors.length - sum(now.workers.map((worker) => worker.executors.length));
  const hasSockets = planned?.workers.some((worker) => worker.socket != null);
  const lines = [
    unassigned > 0 && `Without a worker: ${count(unassigned, "executor")}.`,
    ...notes,
    hasSockets &&
      !plan.enforced_levels.includes("socket") &&
      "Sockets and cores are only advice where no agent pins threads.",
  ].filter(Boolean);
  const ends = scale.density === "dense" ? "hosts" : "workers";
  const outline = (verb) =>
    html("span", html("i.outline", { "data-change": verb }), `worker ${verb}s`);
  const key = html(
    "p.key",
    html("span", swatch(), "executor"),
    scale.heaviest > 0 &&
      html("span", html("i.stroke"), `data tuples a second, on the heaviest flows between ${ends}`),
    planned && ["stop", "start"].map(outline),
    now.cost != null && html("span", "Loads are in cores."),
  );
  return html(
    "footer",
    key,
    lines.length > 0 &&
      html(
        "ul",
        lines.map((line) => html("li", line)),
      ),
  );
}

export function placementCard(topology, plan, styles, picked) {
  const { now, planned, hosts } = topology;
  const scale = sharedScale(topology, styles, picked);
  const workers = [...now.workers, ...(planned?.workers ?? [])];
  const changing = new Set(workers.filter((w) => w.restarts).map((w) => w.node));
  const canNarrow = scale.density === "dense" && changing.size > 0 && changing.size < hosts.length;
  const showsAll = !canNarrow || choice("all hosts", false);
  scale.hosts = hosts.filter(({ host }) => showsAll || changing.has(host));
  const labels = [
    `Show all ${hosts.length} hosts, not only those with a change`,
    "Show only the hosts with a change",
  ];
  const panels = html(
    "div.panels",
    {
      "data-density": scale.density,
      "data-partial": changing.size > 0 && workers.some((worker) => !worker.restarts),
      "--host-letters": largest([...scale.shortHosts.values()].map((host) => host.length)),
    },
    panel("Now", now, "stop", scale),
    planned && panel("Proposed", planned, "start", scale),
  );
  return card(
    "placement",
    "Placement",
    legend(topology, styles, picked),
    picked != null && aboutComponent(topology, picked),
    panels,
    canNarrow && toggle("all hosts", showsAll, labels),
    footer(topology, plan, scale),
  );
}
