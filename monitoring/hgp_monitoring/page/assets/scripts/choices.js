// How the reader has sorted and unfolded the lists. It outlasts a redraw and a reload.

import { recall, remember } from "./storage.js";

const chosen = new Map(recall("sessionStorage", "choices") ?? []);
let listener = () => {};

export const redraw = () => listener();
export const choice = (key, otherwise) => chosen.get(key) ?? otherwise;

export function choose(key, value) {
  chosen.set(key, value);
  remember("sessionStorage", "choices", [...chosen]);
  redraw();
}

export function onRedraw(draw) {
  listener = draw;
}
