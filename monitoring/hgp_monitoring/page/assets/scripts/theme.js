// Light or dark: as the system has it, until the reader switches.

import { byId } from "./dom.js";
import { recall, remember } from "./storage.js";

export function startTheme() {
  const root = document.documentElement;
  root.dataset.theme = recall("localStorage", "theme") ?? "system";
  byId("theme").addEventListener("click", () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const shown = root.dataset.theme === "system" ? system : root.dataset.theme;
    const next = shown === "dark" ? "light" : "dark";
    root.dataset.theme = next === system ? "system" : next;
    remember("localStorage", "theme", root.dataset.theme);
  });
}
