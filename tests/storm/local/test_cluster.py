import ipaddress
import subprocess

import psutil
import pytest

from hgp_core.errors import InputError
from hgp_storm.local import ClusterError, ClusterSpec, LocalCluster
from hgp_storm.local.directory import place_daemons


def test_every_daemon_listens_on_loopback_alone(cluster):
    for daemon in cluster.directory.daemons:
        sockets = psutil.Process(cluster.pid(daemon.name)).net_connections()
        listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
        assert listening == {(daemon.host, daemon.port)}
        assert ipaddress.ip_address(daemon.host).is_loopback


@pytest.mark.parametrize(
    ("supervisors", "racks", "expected"),
    [(4, 2, "1122"), (3, 2, "112"), (1, 2, "1"), (2, 5, "12"), (5, 3, "11223")],
)
def test_supervisors_are_spread_over_the_racks_on_ports_of_their_own(supervisors, racks, expected):
    daemons = place_daemons(ClusterSpec(supervisors=supervisors, racks=racks))
    assert [d.rack for d in daemons if d.rack] == [f"rack-{rack}" for rack in expected]
    assert [d.host.split(".")[2] for d in daemons if d.rack] == list(expected)
    ports = [port for daemon in daemons for port in (daemon.port, *daemon.slots)]
    assert len(set(ports)) == len(ports)


@pytest.mark.parametrize("wrong", [{"supervisors": 0}, {"slots": 10**6}, {"scheduler": "even"}])
def test_an_impossible_spec_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        ClusterSpec(**wrong)


@pytest.mark.parametrize("name", ["hgp.yaml", "cluster.json", "data/precious", "logs/precious"])
def test_up_overwrites_nothing_that_is_not_its_own(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(ClusterError, match="would be overwritten"):
        LocalCluster(tmp_path).up()
    assert (tmp_path / name).read_text() == "mine"


def test_down_spares_a_process_that_only_works_in_the_folder(tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, cwd=tmp_path) as bystander:
        assert LocalCluster(tmp_path).down() == 0
        assert bystander.poll() is None


@pytest.mark.parametrize("record", [None, "", "{", "[]", '{"version": 2}', '{"version": 1}'])
def test_a_missing_or_damaged_record_says_how_to_go_on(tmp_path, record):
    if record is not None:
        (tmp_path / "cluster.json").write_text(record)
    with pytest.raises(ClusterError, match="hgp cluster up"):
        LocalCluster(tmp_path).pid("zookeeper")
