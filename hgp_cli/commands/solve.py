"""`hgp solve`: the partitioner on a file."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, get_args

import click

from hgp_cli import solve_flags
from hgp_cli.solve_report import SolveReport
from hgp_core import (
    Bound,
    Change,
    Engine,
    GraphFormat,
    Hierarchy,
    InputError,
    Preset,
    Solution,
    TaskGraph,
    read_graph,
    read_placement,
    solve,
    trade_off,
    write_placement,
)

_FILE = click.Path(dir_okay=False)
_POSITIVE = click.FloatRange(0, min_open=True)


def _choice(literal: Any) -> click.Choice[str]:
    return click.Choice(get_args(literal), case_sensitive=False)


@click.command(context_settings={"show_default": True})
@click.argument("graph_file", metavar="GRAPH", type=_FILE)
@click.option("--format", type=_choice(GraphFormat), help="GRAPH's format, if its name hides it.")
@click.option("--demands", type=_FILE, help="A CSV file: task, demand and further resources.")
@click.option("--weight", metavar="NAME", help="The column or attribute of the edges' weights.")
@click.option("--unweighted", is_flag=True, help="Count each edge as 1, whatever GRAPH says.")
@click.option("--tree", metavar="SPEC", help="A regular hierarchy, such as rack=2,node=4,core=8.")
@click.option("--costs", metavar="LIST", help="What it costs to differ at each level: 100,30,1.")
@click.option("--capacity", metavar="N", help="The capacity of every leaf, or a list of each's.")
@click.option("--leaf-cost", type=float, help="What an edge within one leaf costs, if not 0.")
@click.option("--limit", metavar="LEVEL:NAME=N", multiple=True, help="Such as node:memory=64.")
@click.option("--hierarchy", type=_FILE, help="A YAML or JSON file, in place of the five above.")
@click.option("--pin", metavar="TASK=LEAF", multiple=True, help="Keep a task on a leaf.")
@click.option("--apart", metavar="LEVEL:A,B", multiple=True, help="Keep tasks in different groups.")
@click.option("--occupy", metavar="LEVEL", help="Leave no group of this level empty.")
@click.option("--engine", type=_choice(Engine), default="multilevel", help="The method.")
@click.option("--preset", type=_choice(Preset), default="default", help="How hard to search.")
@click.option("--epsilon", type=_POSITIVE, help="Run the paper's theorem as stated. It overloads.")
@click.option("--bound", type=_choice(Bound), default="cheap", help="Effort on the lower bound.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The same gives the same answer.")
@click.option("--time-limit", metavar="SECONDS", type=_POSITIVE, help="Return the best by then.")
@click.option("--threads", type=click.IntRange(1), help="By default, one for each core.")
@click.option("--start", metavar="MAP", type=_FILE, help="Improve this placement.")
@click.option("--change-price", type=click.FloatRange(0), help="What a unit of change must save.")
@click.option("--change-cap", type=click.IntRange(0), help="The most units of change.")
@click.option("--change-level", metavar="LEVEL", help="Count touched groups, not moved tasks.")
@click.option("--trade-off", "listing", is_flag=True, help="List what each further change gains.")
@click.option("--out", metavar="MAP", type=_FILE, help="A leaf a line; names if .csv or .json.")
@click.option("--plot", type=_FILE, help="Draw the placement, as .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(**options: Any) -> None:
    """Map a graph file on a hierarchy, so that heavy edges stay low in it.

    GRAPH is a METIS, Scotch, Matrix Market, GraphML or CSV file, perhaps gzipped. An edge costs its
    weight times the cost of the topmost level at which its two leaves differ.

    \b
    hgp solve app.graph --tree node=4,core=8 --costs 30,1 --capacity 1000 --out app.map
    """
    began = time.monotonic() - time.process_time()
    _check_combination(options)
    with _interruptible():
        hierarchy = _hierarchy(options)
        graph = _graph(options, hierarchy)
        solutions = _solve(options, graph, hierarchy, began)
    if options["out"]:
        write_placement(options["out"], solutions[-1])
    if options["plot"]:
        from hgp_core import write_plot

        write_plot(options["plot"], graph, solutions[-1])
    report = SolveReport(
        solutions,
        engine=options["engine"],
        epsilon=options["epsilon"],
        change_level=options["change_level"],
        lists_steps=options["listing"],
        lists_placement=not options["out"],
    )
    text = report.as_json() if options["as_json"] else report.as_text()
    click.echo(text, err=options["out"] in ("/dev/stdout", "/dev/fd/1"))


def _check_combination(options: Mapping[str, Any]) -> None:
    def given(*names: str) -> list[str]:
        return [f"--{name}" for name in names if options[name.replace("-", "_")] not in (None, ())]

    regular = given("tree", "costs", "capacity", "leaf-cost", "limit")
    if options["hierarchy"] and regular:
        raise click.UsageError(f"{regular[0]} cannot go with --hierarchy, whose file says it all.")
    if not options["hierarchy"] and len(given("tree", "costs", "capacity")) < 3:
        raise click.UsageError("Give all of --tree, --costs and --capacity, or else --hierarchy.")
    changes = given("change-price", "change-cap", "change-level")
    if (changes or options["listing"]) and not options["start"]:
        raise click.UsageError(f"{(*changes, '--trade-off')[0]} needs --start.")
    if options["epsilon"] and (options["engine"] != "paper" or options["start"]):
        raise click.UsageError("--epsilon needs --engine paper, and cannot go with --start.")
    if options["plot"] and not options["plot"].lower().endswith((".png", ".svg", ".pdf")):
        raise click.UsageError("The name of a --plot must end in .png, .svg or .pdf.")
    for output, source in product(("out", "plot"), ("graph_file", "demands", "hierarchy")):
        paths = options[output], options[source]
        if all(path and os.path.isfile(path) for path in paths) and os.path.samefile(*paths):
            raise click.UsageError(f"--{output} would overwrite the input {paths[1]}.")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Python handles a signal only between kernels. Nothing is written yet, so just die of it."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _hierarchy(options: Mapping[str, Any]) -> Hierarchy:
    if options["hierarchy"]:
        from hgp_core import read_hierarchy

        return read_hierarchy(options["hierarchy"])
    capacities = solve_flags.numbers(options["capacity"], "--capacity")
    return Hierarchy.regular(
        options["tree"],
        solve_flags.numbers(options["costs"], "--costs"),
        capacities if len(capacities) > 1 else capacities[0],
        limits=solve_flags.limits(options["limit"]),
        leaf_cost=options["leaf_cost"] or 0,
    )


def _graph(options: Mapping[str, Any], hierarchy: Hierarchy) -> TaskGraph:
    graph = read_graph(
        options["graph_file"],
        format=options["format"],
        demands=options["demands"],
        resources=hierarchy.resources,
        weight=options["weight"],
        unweighted=options["unweighted"],
    )
    if not len(graph.tasks):
        raise InputError(f"{options['graph_file']}: the graph has no tasks")
    for name in hierarchy.resources:
        if name not in graph.resources:
            click.echo(f"{name!r} is limited, but no file says what tasks take of it", err=True)
    return graph


def _solve(
    options: Mapping[str, Any], graph: TaskGraph, hierarchy: Hierarchy, began: float
) -> Sequence[Solution]:
    arguments = {name: options[name] for name in ("occupy", "engine", "preset", "seed", "threads")}
    arguments["pinned"] = solve_flags.pins(options["pin"], graph, hierarchy)
    arguments["apart"] = solve_flags.separations(options["apart"], graph)
    if options["start"]:
        arguments["start"] = read_placement(options["start"], graph, hierarchy)
        arguments["change"] = Change(
            price=options["change_price"] or 0,
            cap=options["change_cap"],
            level=options["change_level"],
        )
    if limit := options["time_limit"]:
        # Starting and reading count against the limit, but never starve the search.
        arguments["time_limit"] = max(limit - (time.monotonic() - began), limit / 2)
    if options["listing"]:
        return trade_off(graph, hierarchy, **arguments)
    return [
        solve(graph, hierarchy, epsilon=options["epsilon"], bound=options["bound"], **arguments)
    ]
