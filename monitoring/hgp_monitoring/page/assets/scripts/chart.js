// Cost over time, with moves and resubmissions marked.

import { fill, html, onResize, svg } from "./dom.js";
import { toneOfMove } from "./history.js";
import { largest } from "./lists.js";
import { card, empty } from "./parts.js";
import { amount, moment } from "./words.js";

const CHART = { leastWidth: 200, left: 44, right: 12, top: 24, bottom: 24 };
const LABEL_WIDTH = 76;

/** No daemon ran if so many of the usual intervals passed between two rounds. */
const INTERVALS_IN_A_GAP = 5;

export function chartCard({ timeline: points, moves, resubmitted_at }) {
  const title = "Cost over time";
  if (points.filter(({ cost }) => cost != null).length < 2) {
    return card("timeline", title, null, empty("The line begins with the second measured round."));
  }
  const marks = [
    ...moves.map((m) => ({
      at: m.started_at,
      secs: m.pause_secs,
      label: m.kind,
      tone: toneOfMove(m),
    })),
    ...resubmitted_at.map((at) => ({ at, label: "resubmitted", tone: "info" })),
  ].sort((one, other) => other.at - one.at);
  const [time, measured, planned] = [html("time"), html("b"), html("b")];
  const key = html(
    "p.key",
    time,
    html("span", html("i.stroke.measured"), "measured", measured),
    html("span", html("i.stroke.planned"), "best plan", planned),
  );
  const cursor = svg("circle.cursor", { r: 4.5 });
  let [index, axes] = [points.length - 1, null];

  /** The key gives the figures of the round that the pointer or the arrow keys have chosen. */
  const select = (wanted) => {
    index = Math.max(0, Math.min(points.length - 1, wanted));
    const { at, cost, planned_cost } = points[index];
    fill(time, moment(at));
    fill(measured, amount(cost));
    fill(planned, amount(planned_cost));
    chart.setAttribute("aria-valuenow", index + 1);
    chart.setAttribute(
      "aria-valuetext",
      `${moment(at)}: cost ${amount(cost)}, best plan ${amount(planned_cost)}`,
    );
    if (axes) cursor.setAttribute("transform", `translate(${axes.x(at)} ${axes.y(cost ?? 0)})`);
  };
  const onpointermove = ({ clientX }) => {
    const wanted = clientX - chart.getBoundingClientRect().left;
    const distances = points.map(({ at }) => Math.abs(axes.x(at) - wanted));
    select(distances.indexOf(Math.min(...distances)));
  };
  const onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!step || event.altKey) return;
    event.preventDefault();
    select(index + step);
  };
  const chart = html("div.chart", {
    role: "slider",
    tabindex: 0,
    "aria-label": "Round",
    "aria-valuemin": 1,
    "aria-valuemax": points.length,
    "data-key": "chart",
    onpointermove,
    onpointerdown: onpointermove,
    onkeydown,
  });
  const draw = () => {
    axes = axesFor(points, Math.max(chart.clientWidth, CHART.leastWidth), chart.clientHeight);
    const size = { width: axes.width, height: axes.height };
    fill(chart, svg("svg", size, grid(axes), lines(points, axes), markLines(marks, axes), cursor));
    select(index);
  };
  select(index);
  return card("timeline", title, key, onResize(chart, draw));
}

function axesFor(points, width, height) {
  const { left, right, top, bottom } = CHART;
  const [start, end] = [points[0].at, points.at(-1).at];
  const ticks = roundTicks(largest(points.flatMap((p) => [p.cost, p.planned_cost])) || 1);
  const x = (at) => left + ((width - left - right) * (at - start)) / (end - start || 1);
  const y = (cost) => height - bottom - ((height - top - bottom) * cost) / ticks.at(-1);
  return { width, height, start, end, ticks, x, y };
}

/** From zero to past `highest`, in about four steps of 1, 2 or 5 times a power of ten. */
function roundTicks(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / 4));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= highest / 5);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
}

function grid({ width, height, start, end, ticks, x, y }) {
  const precision = end - start < 900 ? "medium" : "short";
  const timeLabel = (anchor, step) => {
    const at = start + ((end - start) * step) / 2;
    return svg("text", { x: x(at), y: height - 6, "text-anchor": anchor }, moment(at, precision));
  };
  return [
    ticks.map((tick) => [
      svg("path.grid", { d: `M${CHART.left},${y(tick)}H${width - CHART.right}` }),
      svg("text", { x: CHART.left - 8, y: y(tick) + 4, "text-anchor": "end" }, amount(tick)),
    ]),
    ["start", "middle", "end"].map(timeLabel),
  ];
}

function lines(points, { x, y }) {
  const line = (run, key) =>
    `M${run.map((point) => `${x(point.at)},${y(point[key])}`).join("L")}h0`;
  const area = (run) => `${line(run, "cost")}V${y(0)}H${x(run[0].at)}z`;
  return [
    runsWith("cost", points).map((run) => svg("path.area", { d: area(run) })),
    runsWith("planned_cost", points).map((run) =>
      svg("path.planned", { d: line(run, "planned_cost") }),
    ),
    runsWith("cost", points).map((run) => svg("path.measured", { d: line(run, "cost") })),
  ];
}

/** The stretches of points that have a value: a round without one, or a gap, breaks the line. */
function runsWith(key, points) {
  const intervals = points.map((point, i) => point.at - (points[i - 1] ?? point).at);
  const usual = intervals.toSorted((a, b) => a - b)[Math.floor(points.length / 2)];
  const runs = [[]];
  points.forEach((point, i) => {
    if (point[key] == null || intervals[i] > INTERVALS_IN_A_GAP * usual) runs.push([]);
    if (point[key] != null) runs.at(-1).push(point);
  });
  return runs.filter((run) => run.length);
}

/** A line where each began, and a band for as long as it held the topology paused. */
function markLines(newestFirst, { start, end, width: whole, x, y }) {
  let lastLabel = Infinity;
  const inRange = newestFirst.filter(({ at }) => start <= at && at <= end);
  return inRange.map(({ at, secs, label, tone }) => {
    const left = x(at);
    const width = x(Math.min(end, at + (secs ?? 0))) - left;
    const middle = Math.min(left, whole - LABEL_WIDTH / 2);
    const hasRoom = lastLabel - middle > LABEL_WIDTH * 0.75;
    if (hasRoom) lastLabel = middle;
    return svg(
      "g.mark",
      { "data-tone": tone },
      svg("rect", { x: left, y: CHART.top, width, height: y(0) - CHART.top }),
      svg("path", { d: `M${left},${CHART.top - 2}V${y(0)}` }),
      svg("circle", { cx: left, cy: CHART.top - 2, r: 3.5 }),
      hasRoom && svg("text", { x: middle, y: CHART.top - 11, "text-anchor": "middle" }, label),
    );
  });
}
