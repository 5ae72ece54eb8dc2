// The reader's scroll and focus, which outlast a redraw, a reload and the Back button.

import { recall, remember } from "./storage.js";

const main = document.querySelector("main");

/** What tells an element from the others, and stays the same when it is drawn anew. */
function keyOf(element) {
  const own = element.dataset.key ?? element.getAttribute("href") ?? element.textContent;
  return `${element.closest("section[id]")?.id} ${element.tagName} ${own}`;
}

function withKey(key) {
  return [...main.querySelectorAll("a, button, [tabindex]")].filter((e) => keyOf(e) === key);
}

function currentFocus() {
  const focused = document.activeElement;
  if (!main.contains(focused)) return { id: focused?.id };
  return { key: keyOf(focused), index: withKey(keyOf(focused)).indexOf(focused) };
}

function restoreFocus({ id, key, index }) {
  const alike = key ? withKey(key) : [];
  (alike[index] ?? alike[0] ?? document.getElementById(id))?.focus({ preventScroll: true });
}

/** The section that is being read stays where it is, even if `change` makes those above it grow. */
export function keepingPosition(change) {
  const top = (element) => element.getBoundingClientRect().top;
  const focus = currentFocus();
  const sections = scrollY > 0 ? [...main.querySelectorAll("section[id]")] : [];
  const read = sections.find((section) => section.getBoundingClientRect().bottom > 0);
  const [scrolled, offset] = [scrollY, read && top(read)];
  change();
  const again = read && document.getElementById(read.id);
  const wanted = again ? scrollY + top(again) - offset : scrolled;
  // Scrolling to where the page is already would still stop a swipe.
  if (scrolled > 0 && wanted !== scrollY) scrollTo(0, wanted);
  if (focus.key && !main.contains(document.activeElement)) restoreFocus(focus);
}

export function savePosition(hash) {
  remember("sessionStorage", `position${hash}`, { top: scrollY, focus: currentFocus() });
}

/** A page that was reached by a link begins at its top, or at `start`. */
export function restorePosition(start, isFirst) {
  const saved = history.state?.seen && recall("sessionStorage", `position${location.hash}`);
  history.replaceState({ seen: true }, "");
  scrollTo(0, saved?.top ?? 0);
  if (saved) return restoreFocus(saved.focus);
  start?.scrollIntoView();
  if (!isFirst) (start ?? main.querySelector("h1")).focus({ preventScroll: true });
}
