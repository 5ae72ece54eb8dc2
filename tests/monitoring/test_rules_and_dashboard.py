import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from hgp_monitoring import serve
from hgp_storm.model import Reason
from tests.monitoring.prometheus import DASHBOARD, MONITORING, RULES, dashboard_queries, scraping
from tests.monitoring.states import FakeDaemon, aged, busy_state, planned

pytestmark = pytest.mark.tools

ALERTS = yaml.safe_load(RULES.read_text(encoding="utf-8"))["groups"][0]["rules"]
RULE_TESTS = Path(__file__).parent / "data" / "alerts_test.yaml"


@pytest.fixture(scope="module")
def prometheus(two_topologies, tmp_path_factory):
    """It scrapes a leader and a standby, whose settings differ: the standby knows of no racks."""
    leader, standby = FakeDaemon(), FakeDaemon()
    leader.update(**busy_state(two_topologies), window_secs=3600)
    nodes = tuple(n.model_copy(update={"rack": "one"}) for n in two_topologies.snapshot.nodes)
    own = planned(two_topologies.snapshot.model_copy(update={"nodes": nodes}))
    waiting = tuple(d.model_copy(update={"reason": Reason.STANDBY}) for d in own.decisions)
    latest = aged(replace(own, decisions=waiting))
    standby.update(**vars(leader.state) | {"leader": False, "latest": latest})
    with (
        serve("127.0.0.1:0", leader) as one,
        serve("127.0.0.1:0", standby) as other,
        scraping([one, other], tmp_path_factory.mktemp("prometheus")) as prometheus,
    ):
        yield prometheus


def test_promtool_accepts_the_rules_and_their_tests():
    subprocess.run(["promtool", "check", "rules", RULES], check=True)
    subprocess.run(["promtool", "test", "rules", RULE_TESTS], check=True)


@pytest.mark.parametrize("rule", ALERTS, ids=lambda rule: rule["alert"])
def test_an_alert_has_a_test_and_a_runbook_entry(rule):
    path, anchor = rule["annotations"]["runbook_url"].split("#")
    assert anchor == rule["alert"].lower()
    assert f"\n## {rule['alert']}\n" in (MONITORING.parent / path).read_text(encoding="utf-8")
    assert f"- alertname: {rule['alert']}\n" in RULE_TESTS.read_text(encoding="utf-8")


def test_alerts_use_only_series_that_the_daemon_serves(prometheus):
    selectors = {s for rule in ALERTS for s in re.findall(r"hgp_\w+(?:\{.*?\})?", rule["expr"])}
    assert selectors
    assert [selector for selector in selectors if not prometheus.query(selector)] == []


def test_a_rollback_raises_one_alert_from_two_daemons(prometheus, wait_until):
    alerts = wait_until(lambda: prometheus.query('ALERTS{alertname="HgpMoveRolledBack"}'))
    assert [alert["metric"]["alertstate"] for alert in alerts] == ["firing"]


@pytest.mark.parametrize("topology", [".+", "(ads|words)"])
def test_every_dashboard_query_has_data(prometheus, topology):
    for query in dashboard_queries(topology):
        values = prometheus.values(query)
        assert values, query
        assert all(0 <= value < float("inf") for value in values), query


def test_the_dashboard_counts_a_cost_once_and_follows_its_variable(prometheus, two_topologies):
    for proposal in two_topologies.plan.proposals:
        cost_query = dashboard_queries(proposal.topology_name)[0]
        assert prometheus.values(cost_query) == [pytest.approx(proposal.now.cost)]


def test_the_dashboard_counts_a_cordon_once_and_shows_each_headroom(prometheus, two_topologies):
    def values(metric, topology):
        (query,) = [query for query in dashboard_queries(topology) if metric in query]
        return prometheus.values(query)

    assert values("hgp_node_cordoned", ".+") == [1]
    for proposal in two_topologies.plan.proposals:
        headroom = proposal.saturation_now.headroom
        assert values("hgp_headroom_ratio", proposal.topology_name) == [pytest.approx(headroom)]


def test_a_second_daemon_adds_no_series_and_changes_no_sum(prometheus):
    def answer(query, at):
        found = prometheus.api("query", query=query, time=at)["result"]
        return {str(each["metric"]): float(each["value"][1]) for each in found}

    at = prometheus.query("up")[0]["value"][0]
    about_the_cluster = [q for q in dashboard_queries(".+") if re.search("topology|node", q)]
    assert about_the_cluster
    for query in about_the_cluster:
        selected = re.sub(r"(hgp_\w+)(?:\{(.*?)\})?", r'\1{pod="hgp-0",\2}', query)
        both, leader_alone = answer(query, at), answer(selected, at)
        assert both.keys() == leader_alone.keys(), query
        if re.match(r"(round\()?(sum|count)", query) and not re.search("bound|increase", query):
            assert both == pytest.approx(leader_alone), query


def test_no_query_counts_on_daemons_differing_only_in_their_instance():
    queries = dashboard_queries(".+") + [rule["expr"] for rule in ALERTS]
    assert [query for query in queries if "without" in query] == []


def test_the_dashboard_has_its_variables(prometheus):
    source, topology = DASHBOARD["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", topology["query"]).groups()
    panels = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]

    assert prometheus.api(f"label/{label}/values", **{"match[]": metric}) == ["ads", "words"]
    assert {panel["datasource"]["uid"] for panel in panels} == {f"${{{source['name']}}}"}
