"""Findings about one host."""

from collections.abc import Iterator

from hgp_monitoring.findings.finding import Finding, Severity, command
from hgp_storm.model import Node
from hgp_storm.model.cluster import Cordon
from hgp_storm.wording import plural


def host_findings(
    host: str, node: Node | None, cordon: Cordon | None, load: float | None, workers: int
) -> Iterator[Finding]:
    """Without a `node`, its supervisor is not running."""
    if node and load is not None and load > node.cores:
        yield Finding(
            Severity.PROBLEM,
            f"Needs {load:.1f} cores, and has {node.cores:g}",
            remedy="Move one of its topologies, or give the cluster another host.",
            commands=("hgp plan",),
        )
    if node and node.blacklisted:
        yield Finding(
            Severity.WARNING,
            "Blacklisted by Storm",
            "Its supervisor or its slots kept failing, so Storm keeps new workers off it.",
            remedy="Read its supervisor's log. The blacklisting ends by itself.",
        )
    if cordon:
        yield _cordoned(host, cordon, node is not None, workers)


def _cordoned(host: str, cordon: Cordon, running: bool, workers: int) -> Finding:
    who = f"Cordoned by {cordon.actor}" + (f": {cordon.reason}" if cordon.reason else "")
    detail = f"{who.removesuffix('.')}. No new worker starts there."
    if workers:
        return Finding(
            Severity.WARNING,
            f"Cordoned, but still runs {plural(workers, 'worker')}",
            detail,
            remedy="Before you stop it, move them off:",
            commands=(command("hgp drain", host),),
        )
    return Finding(
        Severity.NOTE,
        "Cordoned and empty, so it can be stopped" if running else "Cordoned and stopped",
        detail,
        remedy="When it is ready for work again:",
        commands=(command("hgp uncordon", host),),
    )
