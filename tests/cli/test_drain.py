"""What `hgp drain` checks before it changes anything."""

from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from hgp_cli.commands import drain
from hgp_core import InputError


def test_a_mistyped_topology_is_refused_before_the_host_is_cordoned(monkeypatch, tmp_path):
    link, config = Mock(), tmp_path / "hgp.yaml"
    config.write_text("version: 1")
    link.nimbus.topologies.return_value = [SimpleNamespace(name="orders")]
    monkeypatch.setattr(drain, "open_link", lambda *_, **__: nullcontext(link))
    arguments = ["host7", "--topology", "ordrs", "--config", str(config)]
    with pytest.raises(InputError, match="Did you mean 'orders'"):
        drain.command.main(arguments, standalone_mode=False)
    assert link.store.mock_calls == []
