"""The placements under comparison. The real agent enforces each, on the same running JVMs."""

import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from hgp_storm.link import ClusterLink
from hgp_storm.model import Hardware, Snapshot
from hgp_storm.pinning import core_plans_due
from hgp_storm.store import CorePlan, Lease

UNPINNED, CONTROL, RANDOM, PLANNED = "unpinned", "unpinned again", "at random", "by plan"
ARMS = (UNPINNED, CONTROL, RANDOM, PLANNED)

_ENFORCING_SECS = 30


@contextmanager
def pinning_agent(config_file: Path, folder: Path) -> Iterator[None]:
    content = yaml.safe_load(config_file.read_text())
    # At peak load the agent would widen every mask, and then all arms would be the same.
    content["agent"] |= {"state_dir": str(folder), "poll_secs": 0.4, "saturation_secs": 10**6}
    (config := folder / "agent.yaml").write_text(yaml.safe_dump(content))
    command = [sys.executable, "-m", "hgp_cli", "agent", "--pin", "--config", str(config)]
    with (folder / "agent.out").open("w") as log:
        agent = subprocess.Popen(command, stderr=log)
    try:
        yield
    finally:
        agent.terminate()
        agent.wait()


class Arms:
    def __init__(
        self, link: ClusterLink, lease: Lease, measured: Snapshot, hardware: Hardware
    ) -> None:
        self.planned = core_plans_due(measured, {}, link.settings, link.clock.time())
        self._store = link.store
        self._lease = lease
        self._hardware = hardware
        self._chance = random.Random(0)
        if len(self.planned) != len(hardware.sockets):
            raise SystemExit("There is no core plan. Has the agent published the hardware?")

    def enforce(self, arm: str) -> None:
        """Returns when the kernel shows that every executor has the arm's mask."""
        plans = {PLANNED: self.planned, RANDOM: self._at_random()}.get(arm)
        for plan in plans or self.planned:
            if plans:
                self._store.publish_cores(self._lease, plan)
            else:
                self._store.withdraw_cores(self._lease, plan.topology_id)
        deadline = time.monotonic() + _ENFORCING_SECS
        while not all(self._is_enforced(plan, bool(plans)) for plan in plans or self.planned):
            if time.monotonic() > deadline:
                raise SystemExit(f"The agent did not enforce {arm!r} in {_ENFORCING_SECS} s.")
            time.sleep(0.1)

    def _at_random(self) -> list[CorePlan]:
        """As even as the plan, a socket for each worker and as many executors on every core."""
        plans = []
        in_order = sorted(self.planned, key=lambda plan: (len(plan.topology_id), plan.topology_id))
        for plan, socket in zip(in_order, self._hardware.sockets, strict=True):
            (worker,) = plan.workers
            cores = [socket.cores[n % len(socket.cores)].id for n in range(len(worker.executors))]
            self._chance.shuffle(cores)
            pinned = worker.model_copy(update={"socket": socket.id, "cores": tuple(cores)})
            plans.append(plan.model_copy(update={"workers": (pinned,)}))
        return plans

    def _is_enforced(self, plan: CorePlan, pinned: bool) -> bool:
        cpus = {c.id: set(c.cpus) for socket in self._hardware.sockets for c in socket.cores}
        (worker,) = plan.workers
        core_of = dict(zip(worker.executors, worker.cores or (), strict=True))
        executors = [e for s in self._store.samples(plan.topology_id)[0] for e in s.executors]
        return bool(executors) and all(
            e.thread_id
            and os.sched_getaffinity(e.thread_id)
            == (cpus[core_of[e.first_task]] if pinned else os.sched_getaffinity(0))
            for e in executors
        )
