// How numbers, times and codes are said.

/** From the cheapest to the costliest. Tuples that cross only cores stay in their worker. */
const CROSSINGS = new Map([
  ["inside", "in the worker"],
  ["worker", "across workers"],
  ["socket", "across sockets"],
  ["node", "across nodes"],
  ["rack", "across racks"],
]);

const REASONS = new Map([
  ["lower_cost", ["Moving", "good"]],
  ["relieve_overload", ["Relieving overload", "good"]],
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
const UNKNOWN = "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const amount = (value) => (value == null ? UNKNOWN : compact.format(+value.toFixed(2)));
const rate = (value) => (value == null ? UNKNOWN : `${amount(value)}/s`);
const cores = (value) => (value == null ? UNKNOWN : value.toFixed(value < 10 ? 2 : 1));
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const sentenceCase = (code) => code[0].toUpperCase() + code.slice(1).replace(/[_-]/g, " ");

function percent(share) {
  return share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

/** A gain, said as the change in cost. */
function change(gain) {
  if (gain == null) return UNKNOWN;
  if (gain <= -2) return `×${amount(1 - gain)}`;
  const points = Math.round(100 * gain);
  return `${points > 0 ? "−" : points < 0 ? "+" : ""}${Math.abs(points)}%`;
}

function duration(secs) {
  if (secs < 90) return `${Math.max(0, Math.round(secs))} s`;
  if (secs < 90 * 60) return `${Math.round(secs / 60)} min`;
  return secs < 48 * 3600 ? `${Math.round(secs / 3600)} h` : `${Math.round(secs / 86400)} days`;
}

/** The time of day, with the date unless that is today. */
function moment(at, timeStyle = "medium") {
  const date = new Date(1000 * at);
  const time = date.toLocaleTimeString("en-GB", { timeStyle });
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${time}`;
}

/** Hosts without their domain if they all have the same, since that part tells none apart. */
function shortHosts(hosts) {
  const domainOf = (host) => (/\.\d+$/.test(host) ? "" : host.replace(/^[^.]*/, ""));
  const domains = new Set(hosts.map(domainOf));
  const cut = domains.size === 1 ? [...domains][0].length : 0;
  return new Map(hosts.map((host) => [host, host.slice(0, host.length - cut)]));
}

function reasonBadge(reason) {
  return badge(...(REASONS.get(reason) ?? [sentenceCase(reason)]));
}

/** Storm's own components are grey. Past the palette, hues step by the golden angle. */
function componentColours(components) {
  const PALETTE_SIZE = 10;
  let next = 0;
  const colourOf = ({ name }) => {
    if (name.startsWith("__")) return "var(--system)";
    const index = next++;
    if (index < PALETTE_SIZE) return `var(--component-${index})`;
    return `oklch(${[0.55, 0.68, 0.8][index % 3]} 0.12 ${(index * 137.5) % 360})`;
  };
  return new Map(components.map((component) => [component.name, colourOf(component)]));
}
