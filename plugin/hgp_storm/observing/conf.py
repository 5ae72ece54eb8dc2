"""What hgp reads from a topology's own configuration."""

from collections.abc import Mapping
from typing import Any

from hgp_storm.jar import HOOK_CLASS
from hgp_storm.model.conf import is_true

HOOKS_KEY = "topology.auto.task.hooks"
MANAGED_KEY = "topology.hgp.managed"

Conf = Mapping[str, Any]


def hooks(conf: Conf) -> list[str]:
    listed = conf.get(HOOKS_KEY)
    return listed if isinstance(listed, list) else []


def has_hook(conf: Conf) -> bool:
    return HOOK_CLASS in hooks(conf)


def opted_in(conf: Conf) -> bool:
    return is_true(conf.get(MANAGED_KEY))


def number(conf: Conf, key: str, default: float) -> float:
    value = conf.get(key)
    return float(value) if isinstance(value, int | float) else default


def message_timeout_secs(conf: Conf) -> float:
    return number(conf, "topology.message.timeout.secs", 30)
