"""Checks of hgp's login and rights, and of the hook's secret."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from hgp_core import HgpError
from hgp_storm.doctor.check import Check
from hgp_storm.link import ClusterLink
from hgp_storm.model import Topology
from hgp_storm.model.conf import is_true
from hgp_storm.nimbus.client import MissingRightError, TopologyGoneError
from hgp_storm.observing.conf import Conf
from hgp_storm.sasl import LoginError
from hgp_storm.sasl.kerberos_errors import TicketRejectedError

_USUAL_SKEW_LIMIT_SECS = 300
_HOOK_SECRET_KEY = "hgp.hook.secret.file"
_MOUNT_KEYS = ("storm.oci.readonly.bindmounts", "storm.oci.readwrite.bindmounts")
_CONTAINER_MANAGERS = ("DockerManager", "RuncLibContainerManager")


def failed_connection(subject: str, error: HgpError, remedy: str) -> Check:
    """A failed login knows a better remedy."""
    if isinstance(cause := error.__cause__, LoginError):
        return Check("failed", subject, cause.finding, cause.remedy)
    return Check("failed", subject, str(error), remedy)


def nimbus_clock(link: ClusterLink, error: HgpError) -> Iterator[Check]:
    """Nimbus gives no reason when it rejects a ticket, but its scheduler dates what it writes."""
    if not isinstance(error.__cause__, TicketRejectedError):
        return
    with suppress(HgpError):
        cluster, written = link.store.cluster(), link.store.session.stat("cluster")
        ahead_secs = (cluster.time_ms - written.mtime) / 1000 if cluster and written else 0
        if abs(ahead_secs) > _USUAL_SKEW_LIMIT_SECS:
            side = "ahead of" if ahead_secs > 0 else "behind"
            finding = f"clock skew: its clock is {abs(ahead_secs):.0f} s {side} ZooKeeper's"
            yield Check("failed", "Nimbus", finding, "Set the clock, and keep it right with NTP.")


def login(link: ClusterLink) -> Iterator[Check]:
    if (user := link.nimbus.user()) is None:
        return
    if math.isinf(secs_left := link.nimbus.login_secs_left()):
        yield Check("ok", "Login", f"Nimbus knows hgp as {user}")
    else:
        finding = (
            f"Nimbus knows hgp as {user}, whose ticket lasts {secs_left / 60:.0f} more minutes"
        )
        yield Check("ok", "Login", finding, "A daemon needs nimbus.sasl.keytab to outlast that.")


def missing_read_right(link: ClusterLink, topology: Topology) -> Check | None:
    if topology.components:
        return None  # it has been read
    try:
        link.nimbus.conf(topology.id)
    except MissingRightError as denial:
        remedy = "Until then hgp only keeps clear of its slots."
        subject = f"Rights on {topology.name}"
        return Check("failed" if topology.managed else "warning", subject, str(denial), remedy)
    except TopologyGoneError:
        pass
    return None


def control_right(link: ClusterLink, topology: Topology) -> Iterator[Check]:
    if not topology.managed:
        return
    try:
        link.nimbus.require_control(topology.name)
    except MissingRightError as denial:
        remedy = "A dry run needs no more than it has. Every move is refused."
        yield Check("warning", f"Rights on {topology.name}", str(denial), remedy)
    except TopologyGoneError:
        pass


def hook_secret(storm_conf: Conf) -> Iterator[Check]:
    """By Nimbus's storm.yaml, since no supervisor shows its own."""
    file, plugin = (
        storm_conf.get(_HOOK_SECRET_KEY),
        storm_conf.get("storm.resource.isolation.plugin"),
    )
    is_isolated = is_true(storm_conf.get("storm.resource.isolation.plugin.enable"))
    if not (file and is_isolated and str(plugin).endswith(_CONTAINER_MANAGERS)):
        return
    mounts = [mount for key in _MOUNT_KEYS for mount in _as_list(storm_conf.get(key))]
    if _is_under(file, mounts):
        yield Check("ok", "Containers", f"the hook's secret, {file}, is mounted in them")
    else:
        remedy = (
            f"Unless it lies in Storm's home, add it to {_MOUNT_KEYS[0]} on every supervisor. "
            "Without it no worker is measured."
        )
        yield Check("warning", "Containers", f"no bind mount holds the hook's {file}", remedy)
    if _is_under(own := storm_conf.get("hgp.scheduler.secret.file"), mounts):
        finding = f"a bind mount holds hgp's own {own}, with which a worker could write plans"
        remedy = "Mount the hook's file alone, and keep hgp's where no worker can read it."
        yield Check("warning", "Containers", finding, remedy)


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value] if value else []


def _is_under(file: object, mounts: list[object]) -> bool:
    return bool(file) and any(PurePosixPath(str(file)).is_relative_to(str(m)) for m in mounts)
