"""Times in Chromium, in milliseconds by the page's own clock."""

from playwright.sync_api import Browser

# The task that a frame's callback queues runs once that frame is painted.
_WATCH = """window.painted = new Promise((done) => {
  const check = () => document.querySelector("main .figures")
    ? setTimeout(() => done(performance.now()))
    : requestAnimationFrame(check);
  requestAnimationFrame(check);
});"""

_TYPE = """async (text) => {
  const box = document.querySelector("input");
  box.focus();
  let slowest = 0;
  for (const letter of text) {
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const began = performance.now();
    box.value += letter;
    box.dispatchEvent(new Event("input"));
    document.body.offsetHeight;
    slowest = Math.max(slowest, performance.now() - began);
  }
  const results = document.querySelector("#options, nav #topologies");
  if (!results.textContent.includes(text)) throw new Error("nothing was found");
  return slowest;
}"""


def load_and_search_ms(browser: Browser, url: str, query: str) -> tuple[float, float]:
    """Until the page is painted, and for the slowest keystroke to be answered and laid out."""
    with browser.new_context(viewport={"width": 1440, "height": 1000}) as context:
        page = context.new_page()
        page.add_init_script(_WATCH)
        page.goto(url, wait_until="commit")
        return page.evaluate("window.painted"), page.evaluate(_TYPE, query)
