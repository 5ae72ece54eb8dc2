"""python -m benchmarks.page: the time to load and search the page, beside the last release's."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
from playwright.sync_api import Browser, sync_playwright

from benchmarks.page.timing import load_and_search_ms
from benchmarks.release import ROOT, environment_with, install_release
from tests.monitoring.states import planned
from tests.support.snapshots import many_tenants

EXECUTORS_PER_HOST = 40
QUERY = "tenant12"


class SavedRound(NamedTuple):
    folder: Path
    costliest: str


def save_round(executors: int, folder: Path) -> SavedRound:
    latest = planned(many_tenants(executors, executors // EXECUTORS_PER_HOST), explain=False)
    folder.mkdir()
    (folder / "snapshot.json").write_text(latest.snapshot.model_dump_json())
    (folder / "plan.json").write_text(latest.plan.model_dump_json())
    (folder / "decisions.json").write_text(json.dumps([d.model_dump() for d in latest.decisions]))
    return SavedRound(folder, max(latest.plan.proposals, key=lambda p: p.now.cost).topology_name)


@contextmanager
def serving(packages: list[Path], saved: SavedRound) -> Iterator[Callable[[], str]]:
    """Yields a function that starts a new round, and returns the page's address."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("server.py")), str(saved.folder)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment_with(packages), **pipes) as server:

        def new_round() -> str:
            print(file=server.stdin, flush=True)
            return server.stdout.readline().strip()

        server.stdout.readline()
        yield new_round


def trial(browser: Browser, url: str, costliest: str) -> dict[str, float]:
    first, _ = load_and_search_ms(browser, url, QUERY)
    again, search = load_and_search_ms(browser, url, QUERY)
    topology, _ = load_and_search_ms(browser, f"{url}/#{costliest}", QUERY)
    return {
        "Load": again,
        "Load, as the first visitor after a round": first,
        "Load a link to the costliest topology": topology,
        "Search: the slowest keystroke": search,
    }


@click.command(help=__doc__)
@click.option("--executors", default=20_000, show_default=True, type=click.IntRange(min=11_000))
@click.option("--trials", default=7, show_default=True, type=click.IntRange(min=1))
def main(executors: int, trials: int) -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, tenth = Path(name), executors // 10
        release, present = [install_release(folder)], [ROOT, ROOT / "plugin", ROOT / "monitoring"]
        small, large = save_round(tenth, folder / "small"), save_round(executors, folder / "large")
        arms = {
            f"Release, {tenth:,} executors": (release, small),
            f"Release, {executors:,}": (release, large),
            f"Now, {executors:,}": (present, large),
        }
        servers = {arm: stack.enter_context(serving(*parts)) for arm, parts in arms.items()}
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for _ in range(trials):
            for arm, (_, saved) in arms.items():
                for what, ms in trial(browser, servers[arm](), saved.costliest).items():
                    times[what][arm].append(ms)
    click.echo(f"| | {' | '.join(arms)} | Now ÷ the release at {tenth:,} |\n{'| --- ' * 5}|")
    for what, by_arm in times.items():
        medians = [median(each) for each in by_arm.values()]
        cells = " | ".join(f"{ms:,.{1 if ms < 20 else 0}f} ms" for ms in medians)
        click.echo(f"| {what} | {cells} | {medians[-1] / medians[0]:.2f} |")


if __name__ == "__main__":
    main()
