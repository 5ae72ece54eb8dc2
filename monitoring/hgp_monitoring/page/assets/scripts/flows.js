// The heaviest flows, as arcs beside the rows that they join, where they hide no executor.

import { CROSSINGS } from "./crossings.js";
import { fill, svg } from "./dom.js";
import { largest } from "./lists.js";
import { amount, rate } from "./words.js";

const MOST_ARCS = 24;
const MOST_LABELS = 6;
const LABEL = { width: 40, height: 16 };

/** Flows come heaviest first. Both sides share `heaviest`, so a thinner arc is less traffic. */
export function drawFlows(canvas, flows, heaviest) {
  const frame = canvas.getBoundingClientRect();
  const anchorOf = ({ box }) => {
    const { right, top, height } = box.getBoundingClientRect();
    return { x: right - frame.left, y: top + height / 2 - frame.top };
  };
  const anchors = flows.map((flow) => flow.ends.map(anchorOf));
  const longest = largest(anchors.map(([a, b]) => Math.abs(a.y - b.y))) || 1;
  const thickest = parseFloat(getComputedStyle(canvas).getPropertyValue("--thickest"));
  const arcs = flows.map((flow, rank) => {
    const [a, b] = anchors[rank];
    const reach = (frame.width - LABEL.width / 2) * (0.1 + (0.9 * Math.abs(a.y - b.y)) / longest);
    const path = arcPath(flow, a, b, reach, Math.max(1, (thickest * flow.rate) / heaviest));
    return { flow, path, apex: { x: Math.max(reach, LABEL.width / 2), y: (a.y + b.y) / 2 } };
  });
  const labels = svg("g");
  fill(canvas, arcs.map(({ path }) => path).reverse(), labels);

  const pickOut = (box) => {
    const touching = arcs.filter(({ flow }) => flow.ends.some((end) => end.box === box));
    arcs.forEach((arc, rank) => {
      const isPicked = touching.includes(arc);
      arc.path.classList.toggle("spare", rank >= MOST_ARCS && !isPicked);
      arc.path.classList.toggle("faded", box != null && !isPicked);
    });
    fill(labels, arcLabels((box ? touching : arcs).slice(0, MOST_LABELS)));
  };
  for (const { box } of flows.flatMap((flow) => flow.ends)) {
    box.onpointerenter = box.onfocus = () => pickOut(box);
    box.onpointerleave = box.onblur = () => pickOut(null);
  }
  pickOut(null);
}

function arcPath(flow, a, b, reach, width) {
  const [from, to] = flow.ends.map((end) => end.name);
  // A cubic curve gets three quarters of the way to its control points.
  const pull = reach / 0.75;
  return svg("path", {
    d: `M${a.x},${a.y} H0 C${pull},${a.y} ${pull},${b.y} 0,${b.y} H${b.x}`,
    "stroke-width": width,
    "data-level": flow.level,
    tip: () => [`${rate(flow.rate)} ${CROSSINGS.get(flow.level)}`, ["Between", from], ["and", to]],
  });
}

/** The heavier flow keeps its label where two would overlap. */
function arcLabels(arcs) {
  const { width, height } = LABEL;
  const overlaps = (a, b) => Math.abs(a.x - b.x) < width + 2 && Math.abs(a.y - b.y) < height + 2;
  const kept = [];
  for (const candidate of arcs) {
    if (!kept.some(({ apex }) => overlaps(apex, candidate.apex))) kept.push(candidate);
  }
  return kept.map(({ apex: { x, y }, flow }) =>
    svg(
      "g.label",
      { "data-level": flow.level },
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: height / 2 }),
      svg("text", { x, y }, amount(flow.rate)),
    ),
  );
}
