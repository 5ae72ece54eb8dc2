// Building elements. Strings only ever become text nodes, so a name cannot become markup.

export const byId = (id) => document.getElementById(id);

const SVG = byId("logo").namespaceURI;

/** By element, a function that gives a title and `[label, value]` rows. */
export const tips = new WeakMap();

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
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** `html("span.badge", {title: "…"}, "text", child)`; the attributes are optional. */
export function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, parts);
}

export function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, parts);
}

/** Calls `draw` once the element is laid out, and after each change. It must not resize it. */
export function onResize(element, draw) {
  const observer = new ResizeObserver(() => (element.isConnected ? draw() : observer.disconnect()));
  observer.observe(element);
  return element;
}
