import socket
import uuid

import pytest


@pytest.fixture
def connections(zookeeper):
    """Settings for a lone ZooKeeper, and for a Nimbus that refuses every call."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield {
            "zookeeper": {"servers": [zookeeper.address], "root": f"/{uuid.uuid4().hex}"},
            "nimbus": {"seeds": [f"127.0.0.1:{reserved.getsockname()[1]}"], "timeout_secs": 1},
        }
