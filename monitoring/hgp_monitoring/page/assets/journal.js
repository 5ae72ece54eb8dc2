// Why hgp did what it did: its decisions, and the moves and steering with their results.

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
  if (kind === "placement") return badge("Placed", OUTCOME_TONES[outcome]);
  const name = kind === "hook" ? "Hook" : "Rollback";
  return outcome === "moved" ? badge(name) : badge(`${name} ${outcome.replace("_", " ")}`, "bad");
}

function movesCard(moves, steerings) {
  const fact = (label, value) => html("span", html("span.quiet", `${label} `), value);
  const entry = ([mark, done]) =>
    html(
      "li",
      html("time", moment(done.started_at)),
      html(
        "div",
        html(
          "p",
          mark,
          done.predicted_gain != null && fact("predicted", change(done.predicted_gain)),
          done.measured_gain != null && fact("measured", change(done.measured_gain)),
          fact("restarts", `${done.restarts ?? 0}`),
          done.pause_secs != null && fact("pause", duration(done.pause_secs)),
        ),
        html("p.sentence", done.reason),
        done.detail && html("p.sentence.quiet", done.detail),
      ),
    );
  const entries = [
    ...moves.map((move) => [moveBadge(move), move]),
    ...steerings.map((steering) => [badge(...STEERING_OUTCOMES.get(steering.outcome)), steering]),
  ].sort(([, one], [, other]) => other.started_at - one.started_at);
  const body = entries.length
    ? html("ol.journal", entries.map(entry))
    : empty("The history holds no move of this topology.");
  return card("moves", "Moves and steering", null, body);
}
