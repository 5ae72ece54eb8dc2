import uuid

import pytest
from kazoo.client import KazooClient

from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import Store


@pytest.fixture
def settings(zookeeper):
    return ZooKeeperSettings(servers=[zookeeper.address], root=f"/{uuid.uuid4().hex}")


@pytest.fixture
def store(settings):
    with Store(settings) as opened:
        yield opened


@pytest.fixture
def stranger(zookeeper):
    client = KazooClient(zookeeper.address)
    client.start()
    yield client
    client.stop()
    client.close()
