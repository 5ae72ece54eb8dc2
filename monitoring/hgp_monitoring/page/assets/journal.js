// Why hgp did what it did: its decisions, and the moves with their results.

function decisionsCard(selected, topologies) {
  const entry = (decision, name) =>
    html(
      "li",
      html("time", moment(decision.since)),
      html(
        "div",
        html(
          "p",
          reasonBadge(decision.reason),
          html("b.name", name),
          html("span.quiet", count(decision.rounds, "round")),
        ),
        html("p", decision.sentence),
      ),
    );
  const others = topologies.filter((other) => other !== selected && other.decisions.length);
  const entries = [
    ...selected.decisions.map((decision) => entry(decision, selected.name)),
    ...others.map((other) => entry(other.decisions[0], other.name)),
  ];
  const aside = others.length > 0 && html("span.quiet", "With the latest for other topologies");
  const body = entries.length ? html("ol.journal", entries) : empty("Nothing was decided yet.");
  return card("decisions", "Decisions", aside, body);
}

function moveBadge({ kind, outcome }) {
  if (kind === "move") return badge(sentenceCase(outcome), OUTCOME_TONES[outcome]);
  const name = kind === "hook" ? "Hook" : "Rollback";
  return outcome === "moved" ? badge(name) : badge(`${name} ${outcome.replace("_", " ")}`, "bad");
}

function movesCard(moves) {
  const fact = (label, value) => html("span", html("span.quiet", `${label} `), value);
  const entry = (move) =>
    html(
      "li",
      html("time", moment(move.started_at)),
      html(
        "div",
        html(
          "p",
          moveBadge(move),
          move.predicted_gain != null && fact("predicted", change(move.predicted_gain)),
          move.measured_gain != null && fact("measured", change(move.measured_gain)),
          fact("restarts", `${move.restarts}`),
          move.pause_secs != null && fact("pause", duration(move.pause_secs)),
        ),
        html("p.sentence", move.reason),
        move.detail && html("p.sentence.quiet", move.detail),
      ),
    );
  const body = moves.length
    ? html("ol.journal", moves.map(entry))
    : empty("The history holds no move of this topology.");
  return card("moves", "Moves", null, body);
}
