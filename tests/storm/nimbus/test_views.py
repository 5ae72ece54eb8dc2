from hgp_storm.nimbus.views import read_info
from hgp_storm.nimbus.wire import idl


def windows(all_time):
    return {"600": dict.fromkeys(all_time, 10**6), ":all-time": all_time}


def counts_of(**role):
    stats = idl.ExecutorStats(windows({}), windows({}), idl.RoleStats(**role))
    executor = idl.ExecutorSummary(idl.TaskRange(1, 1), "it", "host", 6700, 5, stats)
    return read_info(idl.TopologyInfo("id", "name", 5, [executor], "ACTIVE")).executors[0].counts


def test_a_bolts_busy_time_weighs_each_input_by_its_tuples():
    def by_source(first, second):
        return windows({idl.StreamId("a", "default"): first, idl.StreamId("b", "default"): second})

    counts = counts_of(bolt=idl.BoltStats({}, {}, by_source(100, 10), by_source(0.5, 3.0)))
    assert counts.executed == {("a", "default"): 100, ("b", "default"): 10}
    assert counts.busy_ms == 80


def test_a_spouts_latency_weighs_each_stream_by_its_acks():
    acked, latency = windows({"a": 30, "b": 10}), windows({"a": 2.0, "b": 10.0})
    assert counts_of(spout=idl.SpoutStats(acked, {}, latency)).complete_latency_ms == 4


def test_latency_is_unknown_rather_than_zero_before_the_first_ack():
    assert counts_of(spout=idl.SpoutStats({}, {}, {})).complete_latency_ms is None
