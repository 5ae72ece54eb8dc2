// What is read first: the daemon's standing, the list of topologies, and one topology's figures.

function statusLine({ daemon, plan, taken_at }, now) {
  if (!daemon) {
    const when = new Date(1000 * taken_at).toLocaleString("en-GB", {
      dateStyle: "medium",
      timeStyle: "long",
    });
    return [badge("Saved plan", "info"), html("span.quiet", `Measured ${when} · ${plan.mode}`)];
  }
  const authority = { "dry-run": "Dry run", "on-rebalance": "On rebalance", apply: "Applying" };
  const age = taken_at == null ? "No round yet" : `Measured ${duration(now - taken_at)} ago`;
  return [
    badge(authority[daemon.authority], daemon.authority === "dry-run" ? "info" : "good"),
    daemon.authority !== "dry-run" && badge(daemon.leader ? "Leader" : "Standby"),
    daemon.paused && badge("Moves paused", "warn"),
    html("span.quiet", `${age} · window ${duration(daemon.window_secs)}`),
  ];
}

function alerts({ daemon, plan, move, taken_at }, unreachable) {
  const alert = (tone, title, text) =>
    html("p", { "data-tone": tone }, html("b", title), " ", text);
  return [
    unreachable && alert("bad", "The daemon does not answer.", "This is the last that it showed."),
    daemon?.problem && alert("bad", "The last round failed.", daemon.problem),
    daemon?.stale &&
      alert("warn", "Stale data.", `Nothing was measured since ${moment(taken_at)}.`),
    plan?.what_if && alert("info", "What if:", plan.what_if),
    move &&
      alert(
        "info",
        "Move under way.",
        `${move.topology_name} has been at step “${move.step}” since ${moment(move.step_at)}.`,
      ),
  ];
}

function nothingToShow({ daemon, taken_at }) {
  let words = ["No topology is running", "One will appear here a window after it is submitted."];
  if (taken_at == null && daemon.problem) {
    words = [
      "The cluster cannot be read",
      "The daemon keeps trying. “hgp doctor” checks the connections.",
    ];
  } else if (taken_at == null) {
    const wait = duration(daemon.window_secs);
    words = ["Measuring the first window", `That takes about ${wait}. This page updates itself.`];
  } else if (!daemon) {
    words = ["No topology was running", "There was nothing to plan when this file was saved."];
  }
  return html("section.card.blank", html("h1", words[0]), html("p", words[1]));
}

function topologyLinks(topologies, selected, filter) {
  const highest = largest(topologies.map(({ now }) => now.cost ?? 0)) || 1;
  const shown = topologies.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()));
  const link = (topology) => {
    const { name, now, planned, gain, decisions } = topology;
    return html(
      "a",
      { href: `#${encodeURIComponent(name)}`, "aria-current": topology === selected },
      html("span.name", { title: name }, name),
      html("span.number", amount(now.cost)),
      html("span.meter", {
        "--share": (now.cost ?? 0) / highest,
        "--part": (planned?.cost ?? now.cost ?? 0) / highest,
      }),
      html("span.quiet", decisions[0] ? reasonBadge(decisions[0].reason).textContent : ""),
      planned &&
        gain != null &&
        html("span.number", { "data-tone": gain > 0 ? "good" : "warn" }, change(gain)),
    );
  };
  return shown.length ? shown.map(link) : empty("No such topology.");
}

function heading(topology) {
  const { name, status, managed, measurement, executors, now } = topology;
  const nodes = new Set(now.workers.map((worker) => worker.node)).size;
  const size = [
    count(executors.length, "executor"),
    `in ${count(now.workers.length, "worker")}`,
    `on ${count(nodes, "node")}`,
  ];
  return html(
    "header.heading",
    html("h1", name),
    status !== "active" && badge(sentenceCase(status), "warn"),
    badge(managed ? "Managed" : "Watched only"),
    measurement?.source === "estimate" && badge("Estimated, without the hook", "warn"),
    html("span.quiet", size.join(" ")),
  );
}

function verdict({ decisions, declined, unmeasured_because, planned, gain, measurement }) {
  const say = (mark, sentence) => html("p.verdict", mark, html("span", sentence));
  if (decisions[0]) return say(reasonBadge(decisions[0].reason), decisions[0].sentence);
  if (planned && gain == null) {
    const cost = planned.cost == null ? "" : `, at a cost of ${amount(planned.cost)}`;
    return say(badge("Proposal", "info"), `The proposed layout places every executor${cost}.`);
  }
  if (!measurement) return say(reasonBadge("no_data"), unmeasured_because ?? "Not measured.");
  if (declined) return say(reasonBadge("declined"), declined);
  if (!planned) return say(reasonBadge("already_best"), "No better layout was found.");
  const effect = gain < 0 ? `raise the cost by ${percent(-gain)}` : `save ${percent(gain)}`;
  return say(badge("Proposal", "info"), `The proposed layout would ${effect}.`);
}

function steeringFigure({ steered, gain_won, gain_left, planned, barred }) {
  if (steered) {
    const more = `New shares would save ${percent(gain_left)} more`;
    return ["Steered acks", planned ? more : "Saved now, with no restart", change(gain_won)];
  }
  const note = barred ? `Left out, since ${barred}` : "With no restart, before any move";
  return ["Steering its acks would save", note, percent(gain_left)];
}

function figures({ now, planned, gain, lower_bound, measurement, steering }) {
  if (now.cost == null) return null;
  const figure = (label, note, ...value) =>
    html("div.figure", html("h2", label), html("p", value), html("span.quiet", note));
  const becomes = (text) => [html("span.arrow", "→"), html("span.after", text)];
  const total = sum(Object.values(now.tuples));
  const restarts = now.workers.filter((worker) => worker.restarts).length;
  const byMove = change(gain) + (steering?.planned ? " by the move" : "");
  const latency = measurement?.latency_ms;
  return html(
    "section.figures",
    figure(
      "Communication cost",
      lower_bound ? `No layout can go below ${amount(lower_bound)}` : "Tuples weighted by distance",
      amount(now.cost),
      planned && [becomes(amount(planned.cost)), badge(byMove, gain > 0 ? "good" : "warn")],
    ),
    steering && figure(...steeringFigure(steering)),
    figure(
      "Tuples that leave their worker",
      `Of ${amount(total)} data tuples a second`,
      percent(now.leaving_share),
      planned && becomes(percent(planned.leaving_share)),
    ),
    figure(
      "Workers that would restart",
      planned ? `${count(planned.workers.length, "worker")} after the move` : "No move is proposed",
      String(restarts),
      html("small", `of ${now.workers.length}`),
    ),
    figure(
      "Throughput",
      latency == null ? "From the spouts" : `${amount(latency)} ms from emit to last ack`,
      amount(measurement?.throughput),
      html("small", "tuples/s"),
    ),
  );
}
