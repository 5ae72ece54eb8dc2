// The search box in the top bar, and its list of results.

import { overview } from "./documents.js";
import { byId, fill, html } from "./dom.js";
import { addressOf, matches } from "./matching.js";
import { quiet } from "./parts.js";
import { recall, remember } from "./storage.js";

const MOST_RESULTS = 10;

const input = byId("search");
const popup = byId("results");
let results = [];
let active = 0;

function option(entry, index) {
  const attributes = {
    id: `result-${index}`,
    role: "option",
    "aria-selected": `${index === active}`,
    onclick: () => go(entry),
  };
  return html(
    "li",
    attributes,
    html("b.name", entry.name),
    quiet(entry.note),
    html("i", entry.kind),
  );
}

function show() {
  const all = matches(overview(), input.value);
  results = all.slice(0, MOST_RESULTS);
  popup.hidden = !input.value.trim();
  input.setAttribute("aria-expanded", !popup.hidden);
  input.setAttribute("aria-activedescendant", results.length ? `result-${active}` : "");
  fill(byId("options"), results.map(option));
  const more = all.length - results.length;
  const rest = more > 0 && `${more.toLocaleString("en")} more. Type on to narrow them down.`;
  fill(byId("rest"), all.length ? rest : "No topology, host or component has that name.");
}

function close() {
  popup.hidden = true;
  input.setAttribute("aria-expanded", false);
}

function setQuery(query) {
  input.value = query;
  active = 0;
  remember("sessionStorage", "search", query);
  show();
}

function go(entry) {
  setQuery("");
  location.hash = addressOf(entry);
}

function onKey(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && results.length) {
    event.preventDefault();
    active = (active + step + results.length) % results.length;
    show();
    byId(`result-${active}`)?.scrollIntoView({ block: "nearest" });
  } else if (event.key === "Enter" && results[active] && !event.isComposing) {
    go(results[active]);
  } else if (event.key === "Escape") {
    setQuery("");
  }
}

export function startSearch() {
  input.value = recall("sessionStorage", "search") ?? "";
  input.addEventListener("input", () => setQuery(input.value));
  input.addEventListener("keydown", onKey);
  input.addEventListener("focus", show);
  input.addEventListener("blur", close);
  // Else the box would lose the focus, and close, before the click arrives.
  popup.addEventListener("mousedown", (event) => event.preventDefault());
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    input.select();
    input.focus();
  });
}
