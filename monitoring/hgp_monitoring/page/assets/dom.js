// Building elements. Strings only ever become text nodes, so a name cannot become markup.

const byId = (id) => document.getElementById(id);
const SVG = byId("logo").namespaceURI;
const tips = new WeakMap();

/** Attributes are set as they are, but for `tip`, `--custom` styles and `on…` listeners. */
function build(element, classes, parts) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name === "tip") tips.set(element, value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  return fill(element, parts);
}

/** Replaces the children. Nested arrays are flattened, and absent parts are left out. */
function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** `html("span.badge", {title: "…"}, "text", child)`; the attributes are optional. */
function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, parts);
}

function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, parts);
}

function card(id, title, aside, ...body) {
  return html("section.card", { id }, html("header", html("h2", title), aside), body);
}

const badge = (text, tone) => html("span.badge", { "data-tone": tone }, text);
const empty = (text) => html("p.empty", text);

const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** A tip is a function that gives a title and `[label, value]` rows. */
function followWithTip(event) {
  let owner = event.target;
  while (owner && !tips.has(owner)) owner = owner.parentNode;
  const tip = byId("tip");
  tip.hidden = !owner;
  if (!owner) return;
  const [title, ...rows] = tips.get(owner)().filter(Boolean);
  const pairs = rows.map(([label, value]) => [html("dt", label), html("dd", value)]);
  fill(tip, html("strong", title), html("dl", pairs));
  // To the left, since pointing at a row picks out the arcs on its right.
  const left = event.clientX - tip.offsetWidth + 8;
  const fitsBelow = event.clientY + 18 + tip.offsetHeight < innerHeight;
  const top = fitsBelow ? event.clientY + 18 : event.clientY - tip.offsetHeight - 10;
  tip.style.translate = `${Math.max(8, left)}px ${top}px`;
}

/** Calls `draw` once the element is laid out, and after each change. It must not resize it. */
function onResize(element, draw) {
  const observer = new ResizeObserver(() => (element.isConnected ? draw() : observer.disconnect()));
  observer.observe(element);
  return element;
}
