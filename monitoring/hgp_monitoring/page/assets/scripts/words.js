// How numbers, times and names are said.

export const UNKNOWN = "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** An exact half goes to the even digit, as in the daemon's sentences: one number, one figure. */
function rounded(value, digits = 0) {
  const isHalf = (value * 2 ** (digits + 1)) % 2 === 1;
  const below = Math.floor(value * 10 ** digits);
  return (isHalf && below % 2 === 0 ? below / 10 ** digits : value).toFixed(digits);
}

export const amount = (value) => (value == null ? UNKNOWN : compact.format(+value.toFixed(2)));
export const rate = (value) => (value == null ? UNKNOWN : `${amount(value)}/s`);
export const cores = (value) => (value == null ? UNKNOWN : rounded(value, value < 10 ? 2 : 1));
export const sentenceCase = (code) => code[0].toUpperCase() + code.slice(1).replace(/[_-]/g, " ");

export function count(n, noun, nouns = `${noun}s`) {
  return `${Number.isInteger(n) ? whole.format(n) : amount(n)} ${n === 1 ? noun : nouns}`;
}

export function times(headroom) {
  if (headroom == null) return UNKNOWN;
  return `${rounded(headroom, headroom < 10 ? 1 : 0)}×`;
}

export function percent(share) {
  return share > 0 && share < 0.005 ? "<1%" : `${rounded(100 * share)}%`;
}

/** A gain, said as the change in cost. */
export function change(gain) {
  if (gain == null) return UNKNOWN;
  return `${rounded(Math.abs(100 * gain))}% ${gain < 0 ? "higher" : "lower"}`;
}

export function duration(secs) {
  if (secs < 90) return `${Math.max(0, Math.round(secs))} s`;
  if (secs < 90 * 60) return `${Math.round(secs / 60)} min`;
  return secs < 48 * 3600 ? `${Math.round(secs / 3600)} h` : `${Math.round(secs / 86400)} days`;
}

/** The time of day, with the date unless that is today. */
export function moment(at, timeStyle = "medium") {
  const date = new Date(1000 * at);
  const time = date.toLocaleTimeString("en-GB", { timeStyle });
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${time}`;
}

/** Hosts without their domain if they all have the same, since that part tells none apart. */
export function shortHosts(hosts) {
  const domainOf = (host) => (/\.\d+$/.test(host) ? "" : host.replace(/^[^.]*/, ""));
  const domains = new Set(hosts.map(domainOf));
  const cut = domains.size === 1 ? [...domains][0].length : 0;
  return new Map(hosts.map((host) => [host, host.slice(0, host.length - cut)]));
}

export const rackName = (rack) => (/^\W*(default-)?rack/i.test(rack) ? rack : `rack ${rack}`);
