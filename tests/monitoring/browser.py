"""Reading the page as a person would, in Chromium."""

from playwright.sync_api import expect

PHONE = {"width": 390, "height": 800}

LEAST_CONTRAST = """() => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  const luminance = (colours) => {
    for (const colour of colours) {
      pen.fillStyle = colour;
      pen.fillRect(0, 0, 1, 1);
    }
    const linear = (c) => (c <= 10 ? c / 3294 : ((c / 255 + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(linear);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const style = getComputedStyle;
  const behind = (e) => (e ? [...behind(e.parentElement), style(e).backgroundColor] : []);
  const hasText = (e) => [...e.childNodes].some((n) => n.nodeType === 3 && n.data.trim());
  const ratios = [...document.querySelectorAll("body :not(script, svg *)")]
    .filter((e) => hasText(e) && e.checkVisibility())
    .map((e) => luminance([style(e).color]) / luminance(behind(e)));
  return Math.min(...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}"""

CUT_TEXT = """async () => {
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  const [range, cut] = [document.createRange(), []];
  while (walker.nextNode()) {
    const parent = walker.currentNode.parentElement;
    if (!parent.checkVisibility() || parent.closest("svg")) continue;
    range.selectNode(walker.currentNode);
    let edge = document.documentElement.clientWidth;
    for (let e = parent; e; e = e.parentElement) {
      const clips = e.matches("section, .node") || getComputedStyle(e).overflowX !== "visible";
      if (clips) edge = Math.min(edge, e.getBoundingClientRect().right);
    }
    if (range.getBoundingClientRect().right > edge + 1) cut.push(walker.currentNode.data);
  }
  const root = document.documentElement;
  return root.scrollWidth > root.clientWidth ? [...cut, "the page itself"] : cut;
}"""


def drawn_layout(panel):
    """The components in each worker, by its host and port."""
    rows = panel.locator(".worker").evaluate_all(
        """(rows) => rows.map((row) => [
          decodeURIComponent(row.closest(".node").querySelector("a").hash.split("/").pop()),
          parseInt(row.querySelector(".port").textContent),
          [...row.querySelectorAll(".executor")].map((square) => square.dataset.component),
        ])"""
    )
    return {(host, port): sorted(components) for host, port, components in rows}


def true_layout(snapshot, topology, layout):
    hosts = {s.id: node.host for node in snapshot.nodes for s in node.supervisors}
    components = {e.first_task: e.component for e in topology.executors}
    return {(hosts[w.supervisor], w.port): sorted(map(components.get, w.executors)) for w in layout}


def visit(page, address, title):
    """Returns once the page at that address is drawn."""
    page.goto(address)
    expect(page.locator(".heading h1")).to_have_text(title)


def first_finding(page):
    return page.locator(".finding").first


def commands_of(finding):
    return finding.locator("code").all_text_contents()


def figure(page, label):
    return page.locator(".figure", has=page.get_by_role("heading", name=label, exact=True))


def rounds_in_chart(page):
    return int(page.locator(".chart").get_attribute("aria-valuemax"))
