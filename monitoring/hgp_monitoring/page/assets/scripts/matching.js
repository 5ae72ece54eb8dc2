// Finding topologies, hosts and components by name.

import { hostAddress, topologyAddress } from "./address.js";
import { count, rackName } from "./words.js";

const LEAST_LIKENESS = 0.5;
const indexes = new WeakMap();

/** `within` may be searched as well, to tell equal names apart. */
function entriesOf(overview) {
  if (indexes.has(overview)) return indexes.get(overview);
  const entry = (kind, name, within, note) => {
    const lower = name.toLowerCase();
    return { kind, name, within, note, lower, text: `${lower} ${within.toLowerCase()}` };
  };
  const { topologies, hosts } = overview;
  const entries = [
    ...topologies.map((t) => entry("Topology", t.name, "", count(t.executors, "executor"))),
    ...hosts.map((h) => entry("Host", h.host, h.rack, h.rack && rackName(h.rack))),
    ...topologies.flatMap(({ name, components }) =>
      components.map((component) => entry("Component", component, name, `in ${name}`)),
    ),
  ];
  indexes.set(overview, entries);
  return entries;
}

export function addressOf({ kind, name, within }) {
  if (kind === "Component") return topologyAddress(within, name);
  return kind === "Host" ? hostAddress(name) : topologyAddress(name);
}

/** Those that have every word of the query: whole names first, then beginnings, then the rest. */
export function matches(overview, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = [
    ({ lower, within }) =>
      words.every((word) => word === lower || word === within.toLowerCase()) &&
      words.includes(lower),
    ({ lower }) => words.some((word) => lower.startsWith(word)),
    ({ lower }) => words.some((word) => lower.includes(word)),
    () => true,
  ];
  const ranks = tests.map(() => []);
  for (const entry of words.length ? entriesOf(overview) : []) {
    if (words.every((word) => entry.text.includes(word))) {
      ranks[tests.findIndex((test) => test(entry))].push(entry);
    }
  }
  return ranks.flat();
}

/** For a name that is mistyped: the nearest, by the pairs of letters that they share. */
export function similar(overview, name) {
  const pairsOf = (text) => new Set([...` ${text}`].map((a, i, all) => a + (all[i + 1] ?? " ")));
  const wanted = pairsOf(name.toLowerCase());
  const likeness = ({ lower }) => {
    const own = [...pairsOf(lower)];
    return (2 * own.filter((pair) => wanted.has(pair)).length) / (own.length + wanted.size);
  };
  return entriesOf(overview)
    .filter(({ kind }) => kind !== "Component")
    .map((entry) => [likeness(entry), entry])
    .filter(([score]) => score >= LEAST_LIKENESS)
    .sort(([a], [b]) => b - a)
    .map(([, entry]) => entry);
}
