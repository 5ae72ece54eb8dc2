import itertools
from contextlib import suppress

from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.submit import submit_python, wait_until_running
from tests.support.waiting import wait_until

AD_ANALYTICS = "hgp_topologies.ad_analytics:AdAnalytics"
LEDGER = "hgp_topologies.ledger:Ledger"
WORD_COUNT = "hgp_topologies.word_count:WordCount"

_numbers = itertools.count(1)


class Submitter:
    """Submits streamparse topologies to a local cluster, and kills them when its block ends."""

    def __init__(self, cluster):
        self._cluster = cluster
        self._names = set()

    def __call__(self, target, conf=None, *, name=None, wait=True):
        """Returns the topology's `TopologyInfo`; with `wait`, once tuples flow."""
        nimbus = self._cluster.nimbus
        name = name or f"test-{next(_numbers)}"
        self._names.add(name)
        topology_id = submit_python(nimbus, target, name=name, conf=conf)
        return wait_until_running(nimbus, topology_id) if wait else nimbus.info(topology_id)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        kill_topologies(self._cluster, self._names)


def kill_topologies(cluster, names):
    """Returns when Nimbus has forgotten them, and their workers have ended."""
    nimbus = cluster.nimbus
    ids = {topology.id for topology in nimbus.topologies() if topology.name in names}
    for name in names:
        with suppress(TopologyGoneError):
            nimbus.kill(name)
    wait_until(lambda: not any(topology.id in ids for topology in nimbus.topologies()))
    wait_until(lambda: not any(worker.topology_id in ids for worker in cluster.workers()))
