// The streams of data, and under them the acks, which are one row until they are unfolded.

import { choice } from "./choices.js";
import { swatch } from "./components.js";
import { CROSSINGS, crossings } from "./crossings.js";
import { html } from "./dom.js";
import { sum } from "./lists.js";
import { card, toggle } from "./parts.js";
import { table } from "./table.js";
import { amount, count } from "./words.js";

const MOST_STREAMS = 8;

function together(streams) {
  const total = (valueOf) => sum(streams.map(valueOf));
  const byLevel = [...CROSSINGS.keys()].map((level) => [level, total((s) => s.tuples[level])]);
  return {
    streams: streams.length,
    rate: total((stream) => stream.rate),
    tuples: Object.fromEntries(byLevel),
    cost: total((stream) => stream.cost),
    planned_cost: total((stream) => stream.planned_cost),
  };
}

/** Tuples across racks decide, then those across hosts, and so on. */
function distance({ tuples }) {
  return [...CROSSINGS.keys()].reduce((lesser, level) => lesser / 1e6 + tuples[level], 0);
}

function streamName({ source, target, grouping, name, streams }, styles) {
  if (streams)
    return html("div.stream", html("b", "Acks"), html("small", count(streams, "stream")));
  const end = (component) =>
    html("span.end", swatch(styles.get(component)), html("span.name", component));
  const kind = [grouping.replaceAll("_", " "), name !== "default" && name].filter(Boolean);
  const ends = html("div", end(source), html("span.arrow", "→"), end(target));
  return html("div.stream", ends, html("small.name", kind.join(" · ")));
}

export function streamsCard({ streams, planned }, styles) {
  const data = streams.filter((stream) => !stream.carries_acks);
  const acks = streams.filter((stream) => stream.carries_acks);
  const isUnfolded = choice("acks", false);
  const number = (title, field) => ({
    title,
    numeric: true,
    value: (stream) => stream[field],
    cell: (stream) => amount(stream[field]),
  });
  const columns = [
    {
      title: "Stream",
      ascending: true,
      value: (stream) => `${stream.source} ${stream.target}`,
      cell: (stream) => streamName(stream, styles),
    },
    { title: "Crossing", value: distance, cell: (stream) => crossings(stream.tuples) },
    number("Tuples/s", "rate"),
    number("Cost", "cost"),
    planned && number("Proposed", "planned_cost"),
  ];
  const last = isUnfolded || !acks.length ? acks : [together(acks)];
  return card(
    "streams",
    "Streams",
    acks.length > 0 && toggle("acks", isUnfolded, ["Unfold the acks", "Fold the acks"]),
    table("streams", columns, data, { by: "Cost", most: MOST_STREAMS, last }),
  );
}
