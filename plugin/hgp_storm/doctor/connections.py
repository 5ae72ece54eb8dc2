"""Whether ZooKeeper takes as many connections from one host as its workers need."""

import math

from hgp_storm.doctor.check import Check
from hgp_storm.model import Node

_DEFAULT_LIMIT = 60
_OF_A_SUPERVISOR = 2
"""One more than usual, for the tokens of a secured cluster."""


def connections(
    nodes: tuple[Node, ...], limit: int | None, servers: int, *, shared_with_storm: bool
) -> Check:
    """`limit` is each server's maxClientCnxns, if known."""
    subject = "ZooKeeper's connections"
    if limit == 0:
        return Check("ok", subject, "maxClientCnxns sets no limit")
    needs = {node.host: _needed(node, shared_with_storm) for node in nodes}
    host = max(needs, key=needs.__getitem__)
    # Clients choose a server at random, and a bare majority of those may be left.
    at_a_server = math.ceil(needs[host] / (servers // 2 + 1))
    allowed = limit or f"{_DEFAULT_LIMIT} unless it was changed"
    finding = (
        f"with every slot in use, {host} needs about {at_a_server} to each server, "
        f"and maxClientCnxns is {allowed}"
    )
    if at_a_server <= (limit or _DEFAULT_LIMIT):
        return Check("ok", subject, finding)
    remedy = (
        f"The hook adds one for each worker. Set maxClientCnxns={needs[host]} or more in zoo.cfg."
    )
    if limit is None:
        remedy += " With `conf` in its 4lw.commands.whitelist, hgp can read the setting."
    return Check("warning", subject, finding, remedy)


def _needed(node: Node, shared_with_storm: bool) -> int:
    slots = sum(len(supervisor.ports) for supervisor in node.supervisors)
    own = slots + bool(node.hardware)  # the hooks and the agent
    return own + (slots + _OF_A_SUPERVISOR if shared_with_storm else 0)
