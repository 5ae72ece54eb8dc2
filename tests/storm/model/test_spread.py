import json
from pathlib import Path

import pytest

from hgp_storm.model.conf import bears_on_placement, with_implied_keys
from hgp_storm.model.spread import Spread, read_spread
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, chain, nodes, snapshot

# The scheduler reads the same keys, and is tested on the same cases.
CASES = json.loads(
    (Path(__file__).parents[3] / "plugin/java/src/test/resources/spread-cases.json").read_text()
)


def snapshot_with(conf):
    kept = {k: v for k, v in with_implied_keys(conf, {}).items() if bears_on_placement(k)}
    return snapshot(nodes(), Job("job", chain(), conf=kept))


@pytest.mark.parametrize("case", CASES["readable"], ids=str)
def test_a_snapshot_keeps_the_owners_limits_and_the_fixed_ports(case):
    (topology,) = snapshot_with(case["conf"]).topologies
    expected = Spread(case.get("per_node"), case.get("racks", 1), frozenset(case.get("ports", ())))
    assert read_spread(topology) == expected


@pytest.mark.parametrize("conf", CASES["unreadable"], ids=str)
def test_a_limit_that_cannot_be_read_declines_the_topology(conf):
    (proposal,) = make_plan(snapshot_with(conf), Settings()).proposals
    assert f"{next(iter(conf))} must be" in proposal.declined
