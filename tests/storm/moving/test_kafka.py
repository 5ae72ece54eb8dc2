"""One move of a topology that reads Kafka. tests/storm/kafka has the long scenarios."""

import pytest

from hgp_storm.link import connect
from tests.support.kafka.records import SPOUTS, running_records

pytestmark = pytest.mark.faults


def test_restarted_kafka_spouts_neither_lose_nor_repeat_a_record(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("records-")
    with connect(cluster.settings) as link, running_records(cluster, link, folder) as records:
        records.move(SPOUTS)
        records.assert_each_record_arrived_once()
