"""What a first layout costs, beside DefaultScheduler's and the one before a redeploy."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean

import click

from benchmarks.redeploy.deployments import Deployment, deployed
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.workloads import WORKLOADS, Program
from hgp_storm.link import ClusterLink, connect
from hgp_storm.local import ClusterSpec, LocalCluster
from tests.support.daemons import RunningDaemon
from tests.support.moves import write_settings
from tests.support.timers import default_timers
from tests.support.waiting import wait_until

_UNSEEN = (
    "linear-2-acked",
    "yahoo-3",
    "diamond-3",
    "star-4",
    "perf-file-words",
    "starter-words-acked",
)
_REDEPLOYED = "linear-2-acked", "yahoo-3"
_SETTINGS = {
    "deciding": {"cooldown_secs": 0},
    "moving": {"warmup_secs": 3, "verify_secs": 3},
}
# The rounds in which the daemon may still restart workers.
_ROUNDS = 5

Deploy = Callable[[Program], AbstractContextManager[Deployment]]


def _program(name: str) -> Program:
    (program,) = WORKLOADS[name].programs
    return program


def _with_conf(program: Program, conf: dict[str, object]) -> Program:
    return replace(program, conf={**program.conf, **conf})


def _settle(link: ClusterLink, deployment: Deployment) -> None:
    """Returns once the daemon has learnt some windows, and has no move under way."""
    name = link.nimbus.info(deployment.id).name

    def windows() -> int:
        return next((profile.windows for profile in link.store.profiles([name]).values()), 0)

    enough = windows() + _ROUNDS
    wait_until(lambda: windows() >= enough and not link.store.unfinished_moves(), 300, every=1)


def _redeploy(link: ClusterLink, deploy: Deploy, program: Program, last: float) -> list[str]:
    name, shape, executors = program.arguments
    doubled = replace(program, arguments=(name, shape, str(2 * int(executors))))
    cells = []
    for version in (program, doubled):
        with deploy(version) as deployment:
            pids, price = deployment.pids(), deployment.price()
            _settle(link, deployment)
            peer = last if version is program else price.planned
            cells += [f"{price.measured:.1f} ÷ {peer:.1f} = {_ratio(price.measured, peer):.2f}"]
            cells += [str(len(pids - deployment.pids()))]
    return cells


def _ratio(cost: float, peer: float) -> float:
    return cost / peer if peer else 1.0 if not cost else float("inf")


def _measure(link: ClusterLink, deploy: Deploy, name: str) -> tuple[float, list[str]]:
    program = _program(name)
    with deploy(_with_conf(program, {"topology.hgp.managed": False})) as deployment:
        default, topology_name = deployment.price().measured, link.nimbus.info(deployment.id).name
    # Windows that ended with the topology may still be on their way to its profile.
    ended_at = link.clock.time()
    wait_until(lambda: (saved := link.store.evidence()) and saved.taken_at > ended_at, 60)
    link.store.forget_name(topology_name)
    with deploy(program) as deployment:
        unseen = deployment.price().measured
        (placement,) = (
            move
            for move in link.store.history()
            if move.topology_id == deployment.id and move.kind == "placement"
        )
        assert "its graph" in placement.detail
        if name in _REDEPLOYED:
            _settle(link, deployment)
            last = deployment.price().measured
    later = _redeploy(link, deploy, program, last) if name in _REDEPLOYED else [""] * 4
    return _ratio(unseen, default), [
        name,
        f"{unseen:.1f} ÷ {default:.1f} = {_ratio(unseen, default):.2f}",
        *later,
    ]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(_UNSEEN))
def main(names: tuple[str, ...]) -> None:
    names, ratios = names or _UNSEEN, []
    click.echo(
        "| Workload | Never seen ÷ Default | Redeployed ÷ last | Restarts "
        "| Doubled ÷ fresh plan | Restarts |\n" + "| --- " * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        jars = Jars(folder, list(map(_program, names)))
        # The hook's own period only sets how short a window can be.
        conf = default_timers() | {"hgp.hook.report.secs": 1}
        spec = ClusterSpec(storm_conf=conf, extra_jars=[jars.ours])
        with LocalCluster(folder / "cluster").temporary(spec) as cluster:
            config = write_settings(cluster, folder / "hgp.yaml", **_SETTINGS)
            with (
                connect(cluster.settings) as link,
                RunningDaemon(config, folder / "daemon.log", "--apply") as daemon,
            ):
                daemon.says("now start in hgp's layout")
                for name in names:
                    ratio, cells = _measure(link, partial(deployed, cluster, link, jars), name)
                    ratios.append(ratio)
                    click.echo(f"| {' | '.join(cells)} |")
    click.echo(f"\nNever seen ÷ Default: mean {mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
