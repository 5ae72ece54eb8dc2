"""The calls that hgp makes to Nimbus."""

import json
import math
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any, TypeVar

from thriftpy2.thrift import TApplicationException

from hgp_storm.errors import NimbusError
from hgp_storm.model import Status
from hgp_storm.nimbus import views
from hgp_storm.nimbus.leader import LeaderFinder, explain
from hgp_storm.nimbus.structure import Structure, read_structure
from hgp_storm.nimbus.views import Leader, SupervisorSummary, TopologyInfo, TopologySummary
from hgp_storm.nimbus.wire import ThriftConnection, idl
from hgp_storm.sasl import LoginError
from hgp_storm.settings import NimbusSettings

T = TypeVar("T")

_CHUNK_BYTES = 300 * 1024
# Nimbus may wait a minute for its standbys to copy a new topology.
_REPLICATION_SECONDS = 60
_RETRY_SECONDS = 0.1
_NO_COMPONENT = "hgp-only-checks-its-rights"
_TOPOLOGY_NAME = re.compile(r"[\w -]+")  # it becomes part of the keys in Nimbus's blob store


class TopologyGoneError(NimbusError):
    """No such topology runs: it was killed, or never submitted."""


class MissingRightError(NimbusError):
    """Nimbus knows who asks, and does not allow it."""


class _ConnectionLostError(NimbusError):
    """The call may or may not have taken effect."""


class Nimbus:
    """A client of whichever Nimbus leads. Threads may share it, and there is nothing to close.

    Every call ends within `settings.timeout_secs`, and fails with `NimbusError` alone. A question
    is asked again if its connection breaks; an order never takes effect twice. As in Storm,
    questions take a topology's id and orders take its name.
    """

    def __init__(self, settings: NimbusSettings) -> None:
        self.settings = settings
        self._finder = LeaderFinder(settings)

    def leader(self) -> Leader:
        connection, leader = self._finder.connect(self._deadline())
        connection.close()
        return leader

    def supervisors(self) -> list[SupervisorSummary]:
        raw = self._ask("list the supervisors", lambda calls: calls.getClusterInfo())
        return sorted(map(views.read_supervisor, raw.supervisors), key=lambda each: each.host)

    def topologies(self) -> list[TopologySummary]:
        raw = self._ask("list the topologies", lambda calls: calls.getClusterInfo())
        return sorted(map(views.read_summary, raw.topologies), key=lambda each: each.name)

    def cluster_conf(self) -> dict[str, Any]:
        """The leader's storm.yaml over Storm's defaults. It may hold secrets."""
        return json.loads(self._ask("show its settings", lambda calls: calls.getNimbusConf()))

    def status(self, topology_id: str) -> Status | None:
        """None if the topology is gone. It reads no statistics."""
        try:
            raw = self._ask(
                f"describe {topology_id!r}", lambda calls: calls.getTopologySummary(topology_id)
            )
        except TopologyGoneError:
            return None
        return views.read_summary(raw).status

    def info(self, topology_id: str) -> TopologyInfo:
        options = idl.InfoOptions(idl.ErrorsWanted.NONE)  # errors cost reads of ZooKeeper
        return views.read_info(
            self._ask(
                f"describe {topology_id!r}",
                lambda calls: calls.getTopologyInfoWithOpts(topology_id, options),
            )
        )

    def structure(self, topology_id: str) -> Structure:
        topology, conf = self._ask(
            f"describe {topology_id!r}",
            lambda calls: (calls.getTopology(topology_id), calls.getTopologyConf(topology_id)),
        )
        return read_structure(topology, json.loads(conf))

    def conf(self, topology_id: str) -> dict[str, Any]:
        """The topology's settings. They may hold secrets."""
        return json.loads(
            self._ask(f"describe {topology_id!r}", lambda calls: calls.getTopologyConf(topology_id))
        )

    def user(self) -> str | None:
        """As whom hgp logs in with SASL."""
        login = self._finder.login
        with _as_nimbus_error():
            return login.user(self._deadline()) if login else None

    def login_secs_left(self) -> float:
        """Until a ticket expires that hgp cannot renew."""
        login = self._finder.login
        with _as_nimbus_error():
            return login.secs_left(self._deadline()) if login else math.inf

    def require_control(self, name: str) -> None:
        """Raises `MissingRightError` unless hgp may give orders for this topology.

        Nimbus cannot be asked that. But it checks the right to rebalance before the request, so
        this sends one that it must refuse either way.
        """
        if not (self.settings.sasl or self.settings.tls):
            return  # Nimbus cannot tell its clients apart

        def try_in_vain(calls: Any) -> None:
            with suppress(idl.Invalid):
                calls.rebalance(name, idl.RebalanceOptions(executors={_NO_COMPONENT: 0}))

        self._order("let hgp move", name, try_in_vain)

    def activate(self, name: str) -> None:
        self._order("activate", name, lambda calls: calls.activate(name))

    def deactivate(self, name: str) -> None:
        self._order("deactivate", name, lambda calls: calls.deactivate(name))

    def kill(self, name: str, wait_secs: int = 0) -> None:
        options = idl.KillOptions(wait_secs)
        self._order("kill", name, lambda calls: calls.killTopologyWithOpts(name, options))

    def rebalance(
        self,
        name: str,
        *,
        wait_secs: int = 0,
        workers: int | None = None,
        executors: Mapping[str, int] | None = None,
        conf: Mapping[str, Any] | None = None,
    ) -> None:
        """`executors` is by component. `conf` overrides settings, and restarts every worker."""
        options = idl.RebalanceOptions(
            wait_secs,
            workers,
            dict(executors) if executors else None,
            _to_json(conf) if conf else None,
        )
        self._order("rebalance", name, lambda calls: calls.rebalance(name, options))

    def submit(self, name: str, jar: bytes, topology: Any, conf: Mapping[str, Any]) -> str:
        """Upload `jar`, start the Thrift structure `topology`, and return its id.

        The timeout holds for each piece of the upload.
        """
        if not _TOPOLOGY_NAME.fullmatch(name) or not name.strip():
            raise NimbusError(
                f"{name!r} cannot name a topology: use letters, digits, spaces, - and _."
            )
        json_conf = _to_json(conf)
        connection, _ = self._finder.connect(self._deadline())

        def send(calls: Any) -> str:
            location = calls.beginFileUpload()
            for start in range(0, len(jar), _CHUNK_BYTES):
                connection.deadline = self._deadline()
                calls.uploadChunk(location, jar[start : start + _CHUNK_BYTES])
            calls.finishFileUpload(location)
            connection.deadline = self._deadline() + _REPLICATION_SECONDS
            options = idl.SubmitOptions(idl.InitialStatus.ACTIVE)
            calls.submitTopologyWithOpts(name, location, json_conf, topology, options)
            for started in calls.getClusterInfo().topologies:
                if started.name == name:
                    return started.id
            raise idl.NotAlive()

        return _run(connection, f"start {name!r}", send)

    def _ask(self, what: str, call: Callable[[Any], T]) -> T:
        deadline = self._deadline()
        try:
            return _run(self._finder.connect(deadline)[0], what, call)
        except _ConnectionLostError:
            if time.monotonic() >= deadline:
                raise
        return _run(self._finder.connect(deadline)[0], what, call)

    def _order(self, verb: str, name: str, call: Callable[[Any], None]) -> None:
        """A new leader lists a topology before it knows the name, and denies it meanwhile."""
        what, deadline = f"{verb} {name!r}", self._deadline()
        while time.monotonic() < deadline:
            try:
                return _run(self._finder.connect(deadline)[0], what, call)
            except TopologyGoneError:
                if all(topology.name != name for topology in self.topologies()):
                    raise
            time.sleep(_RETRY_SECONDS)
        raise NimbusError(f"Nimbus could not {what}: it is still taking over as the leader.")

    def _deadline(self) -> float:
        return time.monotonic() + self.settings.timeout_secs


def _run(connection: ThriftConnection, what: str, call: Callable[[Any], T]) -> T:
    failure = "Nimbus at {}:{} could not ".format(*connection.address) + what
    try:
        with closing(connection):
            return call(connection.calls)
    except idl.NotAlive:
        raise TopologyGoneError(f"{failure}: no such topology is running.") from None
    except idl.AlreadyAlive:
        raise NimbusError(f"{failure}: a topology of that name is already running.") from None
    except idl.Invalid as error:
        raise NimbusError(f"{failure}: {error.msg}") from None
    except idl.Forbidden as error:
        raise MissingRightError(f"{failure}: {explain(error)}.") from None
    except TApplicationException:
        raise NimbusError(
            f"{failure}, and only its log says why. The usual causes are a topology that is "
            "rebalancing or being killed, an invalid setting, and a change of leader."
        ) from None
    except Exception as error:  # a broken answer can break the decoder in any way
        raise _ConnectionLostError(f"{failure}: {explain(error)}.") from error


@contextmanager
def _as_nimbus_error() -> Iterator[None]:
    try:
        yield
    except LoginError as error:
        raise NimbusError(f"hgp cannot log in to Nimbus: {error}") from error


def _to_json(conf: Mapping[str, Any]) -> str:
    try:
        return json.dumps(dict(conf), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise NimbusError(f"A topology's settings must be JSON: {error}.") from None
