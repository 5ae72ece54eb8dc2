"""The steps of `hgp drain`, and what stands in its way."""

from typing import Any

from hgp_cli.terminal import say
from hgp_cli.views.plan import restart_lines, restart_notes
from hgp_storm.model import Snapshot
from hgp_storm.planning.evacuation import Evacuation
from hgp_storm.wording import plural


def evacuation_as_json(evacuation: Evacuation) -> dict[str, Any]:
    obstacles = [obstacle._asdict() for obstacle in evacuation.obstacles]
    return {"proposals": evacuation.proposals, "obstacles": obstacles}


def print_evacuation(snapshot: Snapshot, evacuation: Evacuation, *, err: bool = False) -> None:
    for name, workers, cause, remedy in evacuation.obstacles:
        say(f"{name}: {plural(workers, 'worker')} cannot be moved: {cause}.", "red", err=err)
        say(f"  {remedy}", err=err)
    for proposal in evacuation.proposals:
        say(f"{proposal.topology_name}:", "bold", err=err)
        for line in restart_lines(proposal, snapshot):
            say(f"  {line}", err=err)
        for note in restart_notes(proposal):
            say(f"  Note: {note}", "yellow", err=err)
    if not (evacuation.proposals or evacuation.obstacles):
        say("No worker runs there.", err=err)
