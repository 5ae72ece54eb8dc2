// The heaviest flows, as arcs beside the workers' rows, where they hide no executor.

const MOST_ARCS = 24;
const MOST_LABELS = 6;

/** Both sides share `heaviest`, so that a thinner arc is less traffic. */
function drawFlows(map, { workers, flows }, heaviest) {
  const canvas = map.querySelector(".flows");
  const frame = canvas.getBoundingClientRect();
  const rows = new Map([...map.querySelectorAll(".worker")].map((row) => [+row.dataset.index, row]));
  const anchorOf = (index) => {
    const { right, top, height } = rows.get(index).getBoundingClientRect();
    return { x: right - frame.left, y: top + height / 2 - frame.top };
  };
  const ends = flows.map((flow) => flow.workers.map(anchorOf));
  const longest = largest(ends.map(([a, b]) => Math.abs(a.y - b.y)));
  const thickest = parseFloat(getComputedStyle(canvas).getPropertyValue("--thickest"));
  const arcs = flows.map((flow, rank) => {
    const [a, b] = ends[rank];
    const reach = (frame.width - 26) * (0.2 + 0.8 * (Math.abs(a.y - b.y) / longest) ** 0.9);
    const width = Math.max(1, (thickest * flow.rate) / heaviest);
    return { flow, rank, apex: { x: reach, y: (a.y + b.y) / 2 }, path: arc(flow, a, b, reach, width, workers) };
  });
  const labels = arcLabels(arcs.slice(0, MOST_LABELS));
  fill(canvas, arcs.map(({ path }) => path).reverse(), labels);

  const pickOut = (index) => {
    for (const { flow, rank, path } of arcs) {
      const touches = flow.workers.includes(index);
      path.classList.toggle("spare", rank >= MOST_ARCS && !touches);
      path.classList.toggle("faded", index != null && !touches);
    }
    for (const label of labels) label.classList.toggle("faded", index != null);
  };
  for (const [index, row] of rows) {
    row.onpointerenter = () => pickOut(index);
    row.onpointerleave = () => pickOut(null);
  }
  pickOut(null);
}

function arc(flow, a, b, reach, width, workers) {
  const [from, to] = flow.workers.map((index) => workerName(workers[index]));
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
  const kept = [];
  const overlaps = (a, b) => Math.abs(a.x - b.x) < 40 && Math.abs(a.y - b.y) < 18;
  for (const candidate of arcs) {
    if (!kept.some(({ apex }) => overlaps(apex, candidate.apex))) kept.push(candidate);
  }
  return kept.map(({ apex: { x, y }, flow }) =>
    svg(
      "g.label",
      { "data-level": flow.level },
      svg("rect", { x: x - 20, y: y - 8, width: 40, height: 16, rx: 8 }),
      svg("text", { x, y }, amount(flow.rate)),
    ),
  );
}
