from dataclasses import replace

import pytest

from hgp_storm.model import ACKER
from hgp_storm.model.profile import MOST_COMPONENTS, MOST_STREAMS
from hgp_storm.profiles.expecting import ExpectedTraffic
from hgp_storm.profiles.learning import expired, learn, summarise
from tests.support.snapshots import Job, Stage, ad_pipeline, chain, nodes, snapshot

DAY = 24 * 3600
KEYED = (
    Stage("spout", 2, emits=1000),
    Stage("a", 4, {"spout": "fields"}),
    Stage("same", 4, {"a": "same_key"}),
    Stage("other", 4, {"same": "fields"}),
    Stage("every", 3, {"other": "all"}),
)


def topology(stages, **fields):
    return snapshot(nodes(), Job("job", stages, **fields)).topologies[0]


def totals(measurement):
    return {(f.stream.source, f.stream.target): sum(f.rates) for f in measurement.flows}


def test_the_usual_is_a_mean_and_the_peak_lasts_a_week():
    profile = None
    for at, rate in ((0, 100), (60, 900), (120, 200)):
        profile = learn(profile, topology(chain(2, rate=rate)), at)
    assert (profile.windows, profile.peak.at) == (3, 60)
    assert (profile.usual.data_rate, profile.peak.data_rate) == pytest.approx((400, 900))
    assert profile.peak.cpu == pytest.approx({"s0": 0.009, "s1": 0.009})
    peaks = []
    for day in range(1, 12):
        profile = learn(profile, topology(chain(2, rate=300)), day * DAY)
        peaks.append(round(profile.peak.data_rate))
    assert peaks == [900] * 7 + [300] * 4


def test_a_profile_of_a_huge_graph_keeps_the_heaviest():
    stages = [Stage("spout", 1, emits=1000)]
    stages += [Stage(f"b{k}", 1, {"spout": "shuffle"}, secs=k * 1e-6) for k in range(450)]
    summary = summarise(topology(tuple(stages)), 0)
    assert (len(summary.streams), len(summary.cpu)) == (MOST_STREAMS, MOST_COMPONENTS)
    assert "b449" in summary.cpu


def test_profiles_expire_by_age_and_by_number():
    assert expired({"old": 0, "new": 2 * DAY}, 31 * DAY) == ["old"]
    assert expired({str(at): at for at in range(1002)}, 2000) == ["1", "0"]


def test_totals_stay_when_the_parallelism_changes_and_a_broadcast_grows():
    known = summarise(topology(KEYED, acked=True), 0)
    doubled = topology(tuple(replace(s, executors=2 * s.executors) for s in KEYED))
    expected = ExpectedTraffic(doubled, known).measurement()
    assert totals(expected) == pytest.approx(totals(doubled.measurement))
    assert totals(expected)["other", "every"] == pytest.approx(6000)
    pairs = {flow.stream.target: len(flow.rates) for flow in expected.flows}
    assert (pairs["same"], pairs["other"]) == (8, 64)


def test_a_new_component_is_estimated_from_those_around_it():
    known = summarise(topology(ad_pipeline(), acked=True), 0)
    extra = Stage("audit", 2, {"filter": "shuffle"}), Stage("store", 1, {"audit": "global"})
    grown = topology((*ad_pipeline()[:4], *extra), acked=True)
    traffic = ExpectedTraffic(grown, known)
    rates = totals(traffic.measurement())
    for pair in (("filter", "audit"), ("audit", "store"), ("store", ACKER)):
        assert rates[pair] == pytest.approx(3300)
    assert traffic.cpu()["audit"] == pytest.approx(3300 * 1e-5)
    assert "join" not in traffic.cpu()


def test_a_cycle_has_a_finite_guess():
    loop = topology(chain(3, 2))
    back = loop.streams[-1].model_copy(update={"source": "s2", "target": "s1"})
    loop = loop.model_copy(update={"streams": (back, *loop.streams)})
    assert list(totals(ExpectedTraffic(loop, None).measurement()).values()) == [1000] * 3


def test_no_executor_is_expected_to_use_more_than_its_one_thread():
    known = summarise(topology(chain(2, 8, secs=6e-4)), 0)
    assert ExpectedTraffic(topology(chain(2, 2)), known).cpu() == {"s0": 2, "s1": 2}
