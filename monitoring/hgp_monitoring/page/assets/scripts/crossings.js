// How far tuples travel, as a bar and in words.

import { html } from "./dom.js";
import { sum } from "./lists.js";
import { percent, rate } from "./words.js";

/** From the cheapest to the costliest. Tuples that cross only cores stay in their worker. */
export const CROSSINGS = new Map([
  ["inside", "in the worker"],
  ["worker", "across workers"],
  ["socket", "across sockets"],
  ["node", "across hosts"],
  ["rack", "across racks"],
]);

/** `tuples` has a rate for each level. The words come in the order of the bar's parts. */
export function crossings(tuples) {
  const present = [...CROSSINGS].filter(([level]) => tuples[level] > 0);
  const total = sum(Object.values(tuples));
  const tip = () => ["Tuples", ...present.map(([level, words]) => [words, rate(tuples[level])])];
  const part = ([level]) => html("i", { "data-level": level, "--share": tuples[level] / total });
  const label = ([level, words]) =>
    html("span", { "data-level": level }, html("b", percent(tuples[level] / total)), ` ${words}`);
  return html("div.crossings", html("div", { tip }, present.map(part)), present.map(label));
}
