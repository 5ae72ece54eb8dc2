// Why hgp did what it did: its moves and steering with their results, and its decisions.

import { html } from "./dom.js";
import { badge, card, empty, folded, quiet } from "./parts.js";
import { change, count, duration, moment, sentenceCase } from "./words.js";

const MOST_ENTRIES = 5;

const REASONS = new Map([
  ["lower_cost", ["Moving", "good"]],
  ["relieve_overload", ["Relieving overload", "good"]],
  ["restore_spread", ["Restoring spread", "good"]],
  ["already_best", ["Already best", "good"]],
  ["no_data", ["No data", "warn"]],
  ["declined", ["Declined", "warn"]],
  ["another_move", ["Move under way", "info"]],
  ["dry_run", ["Dry run", "info"]],
  ["awaiting_rebalance", ["Awaiting rebalance", "info"]],
]);
const OUTCOME_TONES = {
  moved: "good",
  abandoned: "warn",
  interrupted: "warn",
  failed: "bad",
  rolled_back: "bad",
};
const STEERING_OUTCOMES = new Map([
  [null, ["Verifying steering", "info"]],
  ["steered", ["Steered", "good"]],
  ["undone", ["Steering undone", "bad"]],
  ["turned_off", ["Steering off"]],
  ["opted_out", ["Steering off"]],
]);

export const toneOfMove = ({ kind, outcome }) =>
  kind === "rollback" ? "bad" : OUTCOME_TONES[outcome];

function moveBadge({ kind, outcome }) {
  if (kind === "move") return badge(sentenceCase(outcome), OUTCOME_TONES[outcome]);
  if (kind === "placement") return badge("Placed", OUTCOME_TONES[outcome]);
  const name = kind === "hook" ? "Hook" : "Rollback";
  return outcome === "moved" ? badge(name) : badge(`${name} ${outcome.replace("_", " ")}`, "bad");
}

/** An entry has a time `at`, its `facts` and its `sentences`. */
function entriesCard(id, title, entries, none) {
  const [shown, more] = folded(id, entries, MOST_ENTRIES);
  const item = ({ at, facts, sentences }) =>
    html(
      "li",
      html("time", moment(at)),
      html(
        "div",
        html("p.facts", facts),
        sentences.map((text) => text && html("p", text)),
      ),
    );
  return card(
    id,
    title,
    null,
    shown.length ? html("ol.entries", shown.map(item)) : empty(none),
    more,
  );
}

export function decisionsCard({ decisions }) {
  const entries = decisions.map(({ since, reason, rounds, sentence }) => ({
    at: since,
    facts: [
      badge(...(REASONS.get(reason) ?? [sentenceCase(reason)])),
      quiet(count(rounds, "round")),
    ],
    sentences: [sentence],
  }));
  return entriesCard("decisions", "Decisions", entries, "Nothing was decided yet.");
}

export function movesCard({ id, moves, steerings, resubmitted_at }) {
  const fact = (label, value) => html("span", quiet(`${label} `), value);
  const entry = (mark, done) => ({
    at: done.started_at,
    facts: [
      mark,
      done.topology_id !== id && badge("Earlier submission"),
      done.predicted_gain != null && fact("predicted", change(done.predicted_gain)),
      done.measured_gain != null && fact("measured", change(done.measured_gain)),
      fact("restarts", `${done.restarts ?? 0}`),
      done.pause_secs != null && fact("pause", duration(done.pause_secs)),
    ],
    sentences: [done.reason, done.detail && quiet(done.detail)],
  });
  const entries = [
    ...moves.map((move) => entry(moveBadge(move), move)),
    ...steerings.map((each) => entry(badge(...STEERING_OUTCOMES.get(each.outcome)), each)),
    ...resubmitted_at.map((at) => ({ at, facts: badge("Resubmitted", "info"), sentences: [] })),
  ].sort((one, other) => other.at - one.at);
  return entriesCard("moves", "Moves and steering", entries, "No move was made under this name.");
}
