"""What hgp reads from a topology's own configuration."""

from collections.abc import Collection, Mapping
from typing import Any

from hgp_storm.jar import HOOK_CLASS
from hgp_storm.model.conf import WORKER_LIMITS, is_true, worker_limits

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


def as_launched(conf: Conf, owners_keys: Collection[str], launch_confs: Collection[Conf]) -> Conf:
    """Nimbus's own storm.yaml only suggests a worker's limits. Its supervisor's sets them."""
    if not launch_confs:
        return conf
    kept = {k: v for k, v in conf.items() if k not in WORKER_LIMITS or k in owners_keys}
    return worker_limits(launch_confs) | kept


def number(conf: Conf, key: str, default: float) -> float:
    value = conf.get(key)
    return float(value) if isinstance(value, int | float) else default


def message_timeout_secs(conf: Conf) -> float:
    return number(conf, "topology.message.timeout.secs", 30)
