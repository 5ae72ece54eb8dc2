"""Which hosts are cordoned."""

from collections.abc import Iterable

from hgp_storm.model import Node
from hgp_storm.model.cluster import Cordon


def cordons_by_host(nodes: Iterable[Node], stored: Iterable[Cordon] | None) -> dict[str, Cordon]:
    """Those in ZooKeeper, if they were read: they are newer, and cover hosts that are stopped."""
    if stored is None:
        return {node.host: node.cordon for node in nodes if node.cordon}
    spelled = {node.host.lower(): node.host for node in nodes}
    return {spelled.get(cordon.host.lower(), cordon.host): cordon for cordon in stored}
