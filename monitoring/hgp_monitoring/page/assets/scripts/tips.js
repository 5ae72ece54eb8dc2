// The tip that describes what is pointed at, touched or focused.

import { byId, fill, html, tips } from "./dom.js";

export function hideTip() {
  byId("tip").hidden = true;
}

function showTip(target, x, y) {
  let owner = target;
  while (owner && !tips.has(owner)) owner = owner.parentNode;
  const tip = byId("tip");
  tip.hidden = !owner;
  if (!owner) return;
  const [title, ...rows] = tips.get(owner)().filter(Boolean);
  const pairs = rows.map(([label, value]) => [html("dt", label), html("dd", value)]);
  fill(tip, html("strong", title), html("dl", pairs));
  // To the left, since pointing at a row picks out the arcs on its right.
  const left = x - tip.offsetWidth + 8;
  const fitsBelow = y + 18 + tip.offsetHeight < innerHeight;
  const top = fitsBelow ? y + 18 : y - tip.offsetHeight - 10;
  tip.style.translate = `${Math.max(8, left)}px ${top}px`;
}

export function startTips() {
  for (const type of ["pointermove", "pointerdown"]) {
    addEventListener(type, (event) => showTip(event.target, event.clientX, event.clientY));
  }
  addEventListener("keyup", ({ key, target }) => {
    if (key !== "Tab" && !key.startsWith("Arrow")) return hideTip();
    const { right, bottom } = target.getBoundingClientRect();
    showTip(target, right, bottom - 10);
  });
}
