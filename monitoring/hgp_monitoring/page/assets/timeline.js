// Cost over time, with the moves marked.

const CHART = { leastWidth: 200, left: 44, right: 12, top: 22, bottom: 24 };

function timelineCard({ timeline }, moves) {
  const title = "Cost over time";
  if (timeline.filter(({ cost }) => cost != null).length < 2) {
    return card("timeline", title, null, empty("The line begins with the second measured round."));
  }
  const key = html(
    "p.key",
    html("span", html("i.stroke.measured"), "measured"),
    html("span", html("i.stroke.planned"), "best plan"),
  );
  const chart = html("div.chart");
  const draw = () => {
    const width = Math.max(chart.clientWidth, CHART.leastWidth);
    fill(chart, costChart(timeline, moves, width, chart.clientHeight));
  };
  return card("timeline", title, key, onResize(chart, draw));
}

function costChart(points, moves, width, height) {
  const { left, right, top, bottom } = CHART;
  const [start, end] = [points[0].at, points.at(-1).at];
  const highest = largest(points.flatMap((point) => [point.cost ?? 0, point.planned_cost ?? 0]));
  const ticks = roundTicks(highest || 1);
  const x = (at) => left + ((width - left - right) * (at - start)) / (end - start || 1);
  const y = (cost) => height - bottom - ((height - top - bottom) * cost) / ticks.at(-1);
  const line = (run, key) =>
    `M${run.map((point) => `${x(point.at)},${y(point[key])}`).join("L")}h0`;
  const area = (run) => `${line(run, "cost")}V${y(0)}H${x(run[0].at)}z`;
  const precision = end - start < 900 ? "medium" : "short";
  const timeLabel = (anchor, step) => {
    const at = start + ((end - start) * step) / 2;
    return svg("text", { x: x(at), y: height - 6, "text-anchor": anchor }, moment(at, precision));
  };
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": "Measured and planned cost over time" },
    ticks.map((tick) => [
      svg("path.grid", { d: `M${left},${y(tick)}H${width - right}` }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, amount(tick)),
    ]),
    ["start", "middle", "end"].map(timeLabel),
    runsWith("cost", points).map((run) => svg("path.area", { d: area(run) })),
    runsWith("planned_cost", points).map((run) =>
      svg("path.planned", { d: line(run, "planned_cost") }),
    ),
    runsWith("cost", points).map((run) => svg("path.measured", { d: line(run, "cost") })),
    points.map((point) => pointTarget(point, x, y, (width - left - right) / (points.length - 1))),
    moveMarks(moves, [start, end], x, y(0)),
  );
}

/** From zero to past `highest`, in about four steps of 1, 2 or 5 times a power of ten. */
function roundTicks(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / 4));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= highest / 5);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
}

/** The stretches of points that have a value: a round without one breaks the line. */
function runsWith(key, points) {
  const runs = [[]];
  for (const point of points) {
    if (point[key] == null) runs.push([]);
    else runs.at(-1).push(point);
  }
  return runs.filter((run) => run.length);
}

function pointTarget({ at, cost, planned_cost }, x, y, width) {
  return svg(
    "g.point",
    { tip: () => [moment(at), ["Measured", amount(cost)], ["Best plan", amount(planned_cost)]] },
    svg("rect", { x: x(at) - width / 2, y: CHART.top, width, height: y(0) - CHART.top }),
    cost != null && svg("circle", { cx: x(at), cy: y(cost), r: 4 }),
  );
}

/** A line where each move began, and a band for as long as it held the topology paused. */
function moveMarks(newestFirst, [start, end], x, floor) {
  let lastLabel = Infinity;
  const inRange = newestFirst.filter(({ started_at }) => start <= started_at && started_at <= end);
  return inRange.map((move) => {
    const at = x(move.started_at);
    const width = x(Math.min(end, move.started_at + (move.pause_secs ?? 0))) - at;
    const hasRoom = lastLabel - at > 56;
    if (hasRoom) lastLabel = at;
    const tip = () => [
      `${sentenceCase(move.kind)} at ${moment(move.started_at)}`,
      ["Outcome", sentenceCase(move.outcome)],
      ["Predicted", change(move.predicted_gain)],
      ["Measured", change(move.measured_gain)],
      move.pause_secs != null && ["Pause", duration(move.pause_secs)],
    ];
    return svg(
      "g.move",
      { tip, "data-tone": move.kind === "rollback" ? "bad" : OUTCOME_TONES[move.outcome] },
      svg("rect", { x: at, y: CHART.top, width, height: floor - CHART.top }),
      svg("path", { d: `M${at},${CHART.top - 2}V${floor}` }),
      svg("circle", { cx: at, cy: CHART.top - 2, r: 3.5 }),
      hasRoom && svg("text", { x: at, y: CHART.top - 10, "text-anchor": "middle" }, move.kind),
    );
  });
}
