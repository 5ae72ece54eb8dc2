// How components are told apart: by a colour, and by a letter or two.

import { html } from "./dom.js";

const PALETTE_SIZE = 10;

/** Past the palette, hues step by the golden angle. */
function colourOf(index) {
  if (index < PALETTE_SIZE) return `var(--component-${index})`;
  return `oklch(${[0.5, 0.72, 0.8][index % 3]} 0.12 ${(index * 137.5) % 360})`;
}

/** By name. Storm's own components come last, and are grey. */
export function componentStyles(components) {
  const taken = new Set();
  const styleOf = ({ name }, index) => {
    const letters = [...name.replace(/^_+/, "")];
    if (name.startsWith("__")) return { "--colour": "var(--system)", "data-code": letters[0] };
    const first = letters[0]?.toUpperCase() ?? "_";
    const codes = [first, first + (letters[1] ?? ""), first + (letters.at(-1) ?? ""), `${index}`];
    const code = codes.find((each) => !taken.has(each));
    taken.add(code);
    return { "--colour": colourOf(index), "data-code": code };
  };
  return new Map(components.map((component, index) => [component.name, styleOf(component, index)]));
}

export const swatch = (style) => html("i.swatch", { ...style, "aria-hidden": "true" });
