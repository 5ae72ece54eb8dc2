// Holds the view, draws it, and keeps it current if a daemon serves the page.

const POLL_MS = 3000;
const PATIENCE_MS = 10000;

let view = JSON.parse(byId("view").textContent);
let unreachable = false;
let clockSkewSecs = 0;
const focus = { topology: null, component: null };

/** The one in the address; else the costliest, which then stays though costs change. */
function selectTopology() {
  const linked = view.topologies.find(
    ({ name }) => `#${encodeURIComponent(name)}` === location.hash,
  );
  const earlier = view.topologies.find(({ name }) => name === focus.topology);
  const selected = linked ?? earlier ?? view.topologies[0];
  focus.topology = selected?.now.cost == null ? null : selected.name;
  return selected;
}

function topologyPage(topology) {
  const colours = componentColours(topology.components);
  const isOwn = (entry) => entry.topology_name === topology.name;
  const moves = view.moves.filter(isOwn);
  const history = () => movesCard(moves, view.steerings.filter(isOwn));
  return [
    heading(topology),
    verdict(topology),
    figures(topology),
    placementCard(topology, view, colours, focus),
    html("div.pair", streamsCard(topology, colours), view.daemon && timelineCard(topology, moves)),
    view.daemon && html("div.pair", decisionsCard(topology, view.topologies), history()),
  ];
}

function drawStatus() {
  fill(byId("status"), statusLine(view, Date.now() / 1000 + clockSkewSecs));
  document.body.classList.toggle("stale", unreachable || Boolean(view.daemon?.stale));
  // A screen reader announces each change of the alerts, so equal ones are left alone.
  const next = html("div", alerts(view, unreachable));
  if (next.textContent !== byId("alerts").textContent) fill(byId("alerts"), [...next.children]);
}

function drawList() {
  fill(byId("topologies"), topologyLinks(view.topologies, selectTopology(), byId("filter").value));
}

function draw() {
  const selected = selectTopology();
  const main = document.querySelector("main");
  document.title = selected ? `${selected.name} · hgp` : "hgp";
  document.querySelector("nav").hidden = view.topologies.length < 2;
  byId("filter").hidden = view.topologies.length < 10 && !byId("filter").value;
  byId("tip").hidden = true;
  drawStatus();
  drawList();
  const lists = () => [...main.querySelectorAll(".journal")];
  const scrolled = lists().map((list) => list.scrollTop);
  fill(main, selected ? topologyPage(selected) : nothingToShow(view));
  if (scrolled.some(Boolean)) lists().forEach((list, i) => (list.scrollTop = scrolled[i] ?? 0));
}

async function fetchNews(knownTag) {
  const response = await fetch("api/state", { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const skew = (Date.parse(response.headers.get("Date")) - Date.now()) / 1000;
  clockSkewSecs = Math.abs(skew) > 2 ? skew : 0;
  const tag = response.headers.get("ETag");
  return tag && tag === knownTag ? null : { tag, text: await response.text() };
}

async function poll(knownTag) {
  const news = await fetchNews(knownTag).catch(() => undefined);
  unreachable = news === undefined;
  setTimeout(poll, POLL_MS, news?.tag ?? knownTag);
  const next = news && JSON.parse(news.text);
  if (next && JSON.stringify(next) !== JSON.stringify(view)) {
    view = next;
    draw();
  } else {
    drawStatus();
  }
}

function switchTheme() {
  const root = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)").matches;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : prefersDark;
  root.dataset.theme = isDark ? "light" : "dark";
}

byId("theme").addEventListener("click", switchTheme);
byId("filter").addEventListener("input", drawList);
addEventListener("pointermove", followWithTip);
addEventListener("hashchange", () => {
  Object.assign(focus, { topology: null, component: null });
  draw();
});
draw();
if (view.daemon) poll(null);
